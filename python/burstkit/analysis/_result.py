"""What all results share: a one-line repr, a table in notebooks, and a form for JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from html import escape
from typing import Any

from burstkit._table import Table, cells, plain


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    def _summary(self) -> str:
        raise NotImplementedError

    def _columns(self) -> Mapping[str, Any]:
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The fields as lists, numbers and text, ready for JSON."""
        names = (field.name for field in fields(self) if not field.name.startswith("_"))
        return {name: plain(getattr(self, name)) for name in names}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"

    def _repr_html_(self) -> str:
        title = f"{type(self).__name__}: {self._summary()}"
        columns = {name: cells("{:.4g}".format, each) for name, each in self._columns().items()}
        return Table(title, columns).html() if columns else f"<p>{escape(title)}</p>"

"""What all results share: a one-line repr, a table in notebooks, and a form for JSON."""

from dataclasses import dataclass, fields
from html import escape
from typing import Any

from burstkit._table import Table, cells, plain
from burstkit.analysis._samples import Floats


def public_fields(result: Any) -> dict[str, Any]:
    return {f.name: getattr(result, f.name) for f in fields(result) if not f.name.startswith("_")}


def bounds(intervals: Floats) -> dict[str, Floats]:
    """Rows of (low, high) as two columns of a table."""
    return {"low": intervals[:, 0], "high": intervals[:, 1]}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    def _summary(self) -> str:
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        return {}

    def _headline(self) -> str:
        doubts = "".join(f"; {caveat}" for caveat in getattr(self, "caveats", ()))
        return f"{type(self).__name__}: {self._summary()}{doubts}"

    def to_dict(self) -> dict[str, Any]:
        """The fields as lists, numbers and text, ready for JSON."""
        return dict(plain(public_fields(self)))

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _repr_html_(self) -> str:
        title = self._headline()
        columns = {name: cells("{:.4g}".format, each) for name, each in self._columns().items()}
        return Table(title, columns).html() if columns else f"<p>{escape(title)}</p>"

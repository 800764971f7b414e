"""What all results share: a one-line repr, a table in notebooks, and a form for JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from html import escape
from typing import Any

import numpy as np

_NOTEBOOK_ROWS = 40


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
        title = f"<p><b>{type(self).__name__}</b>: {escape(self._summary())}</p>"
        columns = self._columns()
        if not columns:
            return title
        head = "".join(f"<th>{escape(name)}</th>" for name in columns)
        rows = list(zip(*(column[:_NOTEBOOK_ROWS] for column in columns.values()), strict=True))
        body = "".join(f"<tr>{''.join(f'<td>{v:.4g}</td>' for v in row)}</tr>" for row in rows)
        return f"{title}<table><tr>{head}</tr>{body}</table>"


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, where a number that is not finite is None."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""A model of columns while it is being fitted."""

from itertools import count
from typing import Any

from burstkit._checks import MAX_TIME_NS
from burstkit._core.models import Engine
from burstkit._rows import Rows
from burstkit.models._base.model import Model
from burstkit.models._base.synthesis import Reader
from burstkit.models._columns.context import Context

Part = dict[str, Any]

# An epoch as long as the trace keeps the keys' memory whole; a short one is quick to start in.
_LEAST_EPOCH, _MOST_EPOCH = 2**16, 2**19
_TRIAL_RUNS, _TRIAL_ROWS = 16, 2**19  # a trial ends at the first of these
_TRIAL_SEED = 2**63 + 2**33


class Draft:
    """The columns fitted so far, in the order that they are drawn.

    A column is fitted to the real rows, but drawn for synthetic ones, whose contexts are not quite
    as common. So each fit tries its column out, and corrects it.
    """

    def __init__(self, rows: Rows, base: Model, column_bytes: int) -> None:
        self.length, self.context, self.column_bytes = len(rows), Context(rows), column_bytes
        self.times_ns = rows.times_ns
        self._seeds = count(_TRIAL_SEED)
        self.epoch_rows = min(self._whole_traces(_LEAST_EPOCH), _MOST_EPOCH)
        self.parameters: dict[str, Any] = {
            "base": base._document(),
            "epoch_rows": self.epoch_rows,
            **self.context.scales,
            **{name: [] for name in ("columns", "keys", "categories", "numbers")},
        }

    def _whole_traces(self, least: int) -> int:
        return -(-least // self.length) * self.length

    @property
    def next_place(self) -> int:
        """The place that the next column will have."""
        return len(self.parameters["columns"])

    def add(self, section: str, part: Part, *columns: Part) -> None:
        """Keep a part of the model, and the descriptions of the columns that it draws."""
        self.parameters = self._with(section, part, columns)

    def trial(self, section: str, part: Part, *columns: Part) -> list[Any]:
        """The times, and the values of those columns, in a run of some whole traces' rows."""
        named = tuple({**column, "name": f"\0{i}"} for i, column in enumerate(columns))
        engine = Engine({"model": "columns", "parameters": self._with(section, part, named)}, 1.0)
        chunks = Reader(engine, next(self._seeds), 0).chunks(
            MAX_TIME_NS, min(_TRIAL_RUNS * self.length, self._whole_traces(_TRIAL_ROWS))
        )
        rows = next(chunks)
        return [rows.times_ns, *[each.values for each in rows.columns.values()][self.next_place :]]

    def _with(self, section: str, part: Part, columns: tuple[Part, ...]) -> dict[str, Any]:
        now = self.parameters
        return now | {section: [*now[section], part], "columns": [*now["columns"], *columns]}


def numbered_category(labels: int) -> Part:
    """The description of a category whose labels do not matter, for a trial."""
    return {"type": "category", "labels": [{"text": ""}] * labels}

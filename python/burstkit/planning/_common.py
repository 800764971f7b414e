"""What plans from captures and from series share: their fields, and how they are shown."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from burstkit._table import Table, plain
from burstkit._units import format_duration
from burstkit.planning._backtest import Backtest
from burstkit.queue._links import Floats
from burstkit.report import _html
from burstkit.report._common import Report, wrapped

_LIMITS = "What the plan cannot know"


@dataclass(frozen=True, eq=False, repr=False)
class BasePlan(Report):
    interval: tuple[float, float]
    confidence: float | None
    horizon: float
    growth: float
    needs: Floats
    baselines: dict[str, float]
    backtest: Backtest | None
    limits: tuple[str, ...]
    _level: float  # the confidence asked for
    _name: str

    def _sentences(self) -> list[str]:
        raise NotImplementedError

    def _table(self) -> Table:
        raise NotImplementedError

    @property
    def sentence(self) -> str:
        """The plan in plain words."""
        return " ".join(self._sentences())

    @property
    def _scope(self) -> str:
        load = f" at {self.growth:g} times the load" * (self.growth != 1)
        return format_duration(self.horizon) + load

    def _beside_baselines(
        self, unknown: str, answer: float, show: Callable[[float], str], names: Mapping[str, str]
    ) -> Table:
        answers = {"this plan": answer} | {names[k]: v for k, v in self.baselines.items()}
        shares = [np.mean(self.needs <= one) if one < np.inf else 0 for one in answers.values()]
        columns = {
            "sized by": list(answers),
            unknown: [show(one) for one in answers.values()],
            "suffices in": [f"{share:.0%}" for share in shares],
        }
        return Table(f"Beside simpler methods, on {len(self.needs)} futures", columns)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the words, ready for JSON: inf becomes None."""
        names = [name for name in self.__dataclass_fields__ if not name.startswith("_")]
        return {name: plain(getattr(self, name)) for name in ("sentence", *names)}

    def _text(self) -> str:
        tested = [wrapped(f"Backtest: {self.backtest}")] if self.backtest else []
        limits = [f"{_LIMITS}:", *(wrapped(one, "  - ") for one in self.limits)]
        parts = [*map(wrapped, self._sentences()), self._table().text(), *tested, "\n".join(limits)]
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return _html.bullets(self._sentences()) + self._table().html() + _html.bullets(self.limits)

    def _page_with(
        self, show: Callable[[float], str], trial: tuple[str, str], charts: Iterable[str]
    ) -> str:
        """`trial` heads the columns of the backtest's plans and needs."""
        tables = [self._table()]
        if (test := self.backtest) is not None:
            columns = {
                trial[0]: [show(one) for one in test.planned],
                trial[1]: [show(one) for one in test.needed],
                "held": ["yes" if held else "no" for held in test.planned >= test.needed],
            }
            tables.append(Table(f"Backtest: {test.held} of {len(test.planned)} held", columns))
        first, *others = map(escape, self._sentences())
        parts = [
            _html.block("answer", [f"<p>{first}</p>", *(f"<div>{one}</div>" for one in others)]),
            _html.caution(_LIMITS, self.limits),
            _html.block("tables", (_html.block("", [table.html()]) for table in tables)),
            *charts,
        ]
        subtitle = f"From {len(self.needs)} futures of {format_duration(self.horizon)} each."
        return _html.page(f"Plan for {self._name}", subtitle, parts)

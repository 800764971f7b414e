"""Real against synthetic traffic."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._table import Table, plain
from burstkit._trace import Trace
from burstkit.analysis._axes import Axes, axes
from burstkit.analysis._result import public_fields
from burstkit.models import Model, WithColumns, fit
from burstkit.queue._buffer_error import UTILIZATIONS
from burstkit.queue._traffic import Seeds, seed_list
from burstkit.report import _html
from burstkit.report._common import Report, wrapped
from burstkit.report._comparison import _page, _tables, _verdict
from burstkit.report._comparison._columns import named
from burstkit.report._comparison._scores import Scores
from burstkit.report._comparison._yardstick import Measures, Yardstick

SEEDS = range(1001, 1010)
_MOST_UTILIZATIONS = 16

Candidates = Model | str | Iterable[Model | str] | Mapping[str, Model | str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Scores, Report):
    """How well each model stands in for a trace. Print it for the verdict and the tables.

    Attributes
    ----------
    name
        What the trace is called.
    models, names, buffer_error, synthetic
        One entry per model, in the order given: the model, its label, its buffer error (1.0 is
        perfect; see `burstkit.queue.buffer_error`), and its `Measures` for each seed.
    real
        The trace's `Measures`.
    seeds
        Each model made one run per seed, as long as the trace.
    """

    __module__ = "burstkit.report"

    @property
    def verdict(self) -> str:
        """Which model to use, and how far off it is."""
        return _verdict.verdict(self)

    @property
    def limits(self) -> list[str]:
        """Where the best model should not be trusted."""
        return _verdict.limits(self)

    def plot(
        self, ax: Axes | None = None, *, kind: str = "loss", utilization: float | None = None
    ) -> Axes:
        """Draw the "loss" or the "wait" against the buffer, with bands over seeds.

        `utilization` is one of `utilizations`; by default, the nearest to 0.7.
        """
        _checks.choice("kind", kind, ("loss", "wait"))
        row = _tables.usual_load(self)
        if utilization is not None:
            matches = np.isclose(self.utilizations, _checks.number("utilization", utilization))
            if not matches.any():
                raise BurstkitError(f"utilization must be one of {self.utilizations.tolist()}")
            row = int(matches.argmax())
        ax = axes(ax, "", "")
        _page.draw_queue(ax, self, kind, row)
        labels = ["real", *(self.names[index].replace("$", r"\$") for index in self.ranking)]
        ax.legend(ax.lines[-len(labels) :], labels, frameon=False)
        return ax

    def to_dict(self) -> dict[str, Any]:
        """Everything in plain types for JSON. A model's figures are those typical of its seeds."""
        yardstick = self._yardstick
        models = [
            {"name": name, "model": model.name, "buffer_error": error}
            | public_fields(runs._typical())
            | self._column_figures(runs._typical())
            for name, model, error, runs in zip(
                self.names, self.models, self.buffer_error, self.synthetic, strict=True
            )
        ]
        document = {
            "name": self.name,
            "verdict": self.verdict,
            "limits": self.limits,
            "best": self.names[self.ranking[0]],
            "buffer_error": self.buffer_error,
            "seeds": self.seeds,
            "utilizations": self.utilizations,
            "rates": yardstick.table.rates,
            "loss_targets": yardstick.table.losses,
            "buffers": self.buffers,
            "interval": yardstick.interval,
            "hurst_octaves": yardstick.hurst_octaves,
            "real": public_fields(self.real) | self._column_figures(self.real),
            "models": models,
        }
        return dict(plain(document))

    def _column_figures(self, measures: Measures) -> dict[str, Any]:
        figures = named(self._yardstick.trace, measures._columns)
        columns = {name: {f.key: value for f, value in figures[name].items()} for name in figures}
        return {"columns": columns} if columns else {}

    def _tables(self) -> list[Table]:
        return [_tables.ranked(self), _tables.loss_and_wait(self), *_tables.other_columns(self)]

    def _text(self) -> str:
        limits = [wrapped(limit, "  - ") for limit in self.limits]
        cautions = "\n".join([f"Where not to trust {self.names[self.ranking[0]]}:", *limits])
        tables = [table.text() for table in self._tables()]
        return "\n\n".join([wrapped(self.verdict), *tables, cautions])

    def _repr_html_(self) -> str:
        tables = "".join(table.html() for table in self._tables())
        return f"<p><b>{escape(self.verdict)}</b></p>{_html.bullets(self.limits)}{tables}"

    def _page(self) -> str:
        return _page.comparison_page(self)


def compare(
    trace: Trace | Series,
    models: Candidates = "auto",
    *,
    seeds: Seeds = SEEDS,
    utilizations: ArrayLike = UTILIZATIONS,
    name: str = "the trace",
    threads: int | None = None,
) -> Comparison:
    """Measure a trace and each model's traffic alike, in statistics and in a queue.

    Parameters
    ----------
    trace
        The real packets, or a series. A series is queued as fluid, without its missing rows and
        outages, and the models are compared with it at its own interval.
    models
        A list of models, or a mapping from labels to models. A model's name in place of a model
        fits it to the trace with its default options.
    seeds
        The seeds of each model's runs, or how many.
    utilizations
        The loads at which to queue: the trace's mean rate over the link's.
    name
        What to call the trace in the report.
    threads
        None is all processors. No result depends on it.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> trace = Trace(rng.exponential(0.001, 20_000).cumsum(), 1000)
    >>> report = compare(trace, [fit(trace, "lsystem")], seeds=3)
    >>> report.names, bool(report.buffer_error[0] < 1.2)
    (('lsystem',), True)
    """
    if not isinstance(trace, Trace | Series):
        raise BurstkitError(f"compare takes a Trace or a Series, not {type(trace).__name__}")
    if np.size(utilizations) > _MOST_UTILIZATIONS:
        raise BurstkitError(f"compare takes at most {_MOST_UTILIZATIONS} utilizations")
    chosen_seeds, threads = seed_list(seeds), _checks.thread_count(threads)
    labels, candidates = _checked(models)
    yardstick = Yardstick(trace, utilizations, threads)
    fitted = tuple(fit(trace, one) if isinstance(one, str) else one for one in candidates)
    measures = yardstick.over_runs("Comparing", fitted, chosen_seeds, yardstick.measure)
    synthetic = tuple(map(Measures._stack, measures))
    return Comparison(
        str(name),
        fitted,
        _distinct(list(map(_name, labels, fitted))),
        np.array([yardstick.table.error(runs.buffers_needed) for runs in synthetic]),
        synthetic,
        yardstick.measure(trace),
        chosen_seeds,
        yardstick,
    )


def _checked(models: Candidates) -> tuple[list[str], list[Model | str]]:
    """The labels, empty for a model that was given none, and the candidates."""
    given = models.values() if isinstance(models, Mapping) else models
    candidates = [given] if isinstance(given, str) or not isinstance(given, Iterable) else [*given]
    if not candidates:
        raise BurstkitError("compare needs at least one model")
    for candidate in candidates:
        if not isinstance(candidate, Model | str):
            raise BurstkitError(
                f"compare takes models or their names, not {type(candidate).__name__}"
            )
    if isinstance(models, Mapping):
        return [str(label) for label in models], candidates
    return [one if isinstance(one, str) else "" for one in candidates], candidates


def _name(label: str, model: Model) -> str:
    name = (model.base if isinstance(model, WithColumns) else model).name
    return f"auto ({name})" if label == "auto" else label or name


def _distinct(labels: list[str]) -> tuple[str, ...]:
    """Number the labels that occur more than once."""
    totals, seen, names = Counter(labels), Counter[str](), []
    for label in labels:
        seen[label] += 1
        names.append(f"{label} {seen[label]}" if totals[label] > 1 else label)
    return tuple(names)

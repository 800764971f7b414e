"""A trace's other columns, real against synthetic: figures, cautions and charts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from burstkit._core.models import reuse_depths
from burstkit._errors import printable
from burstkit._series import Series
from burstkit._table import percent
from burstkit._trace import Trace
from burstkit.analysis._links import rank_links
from burstkit.analysis._samples import Floats
from burstkit.report._charts import POINTS, Chart, Run

_SHOWN_LABELS = 6
_CACHES = (16, 1024)


def _plain(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _hundredths(value: float) -> str:
    return f"{value:.2f}".replace("-0.00", "0.00")


@dataclass(frozen=True)
class _Figure:
    key: str  # in JSON
    title: str
    style: Callable[[float], str] = _hundredths
    notable: float = 0.1  # a miss worth a caution
    is_relative: bool = False


_DISTANCE = _Figure("distance", "distance from the real values", notable=0.05)
_FIGURES = {
    "number": [
        _Figure("mean", "mean", _plain, 0.25, True),
        _Figure("p99", "99th percentile", _plain, 0.25, True),
        _DISTANCE,
        *(
            _Figure(f"with_{x}", f"rank correlation with the {x}")
            for x in ("gap", "size", "previous")
        ),
    ],
    "category": [_DISTANCE, _Figure("repeats", "share equal to the previous", percent)],
    "key": [
        _Figure("distinct", "count of different keys", _plain, 0.25, True),
        _Figure("heavy", "share of the busiest 1% of keys", percent),
        *(_Figure(f"hits_{n}", f"hit ratio of a cache of {n:,} keys", percent) for n in _CACHES),
    ],
}


def named(real: Trace | Series, values: Floats) -> dict[str, dict[_Figure, float]]:
    """What `measure` gave, by column and figure."""
    kinds, each = real.kinds if isinstance(real, Trace) else {}, iter(values.tolist())
    return {name: {figure: next(each) for figure in _FIGURES[kinds[name]]} for name in kinds}


def measure(real: Trace | Series, run: Trace | Series) -> Floats:
    """NaN for a column that the run lacks."""
    if not isinstance(real, Trace) or not isinstance(run, Trace):
        return np.zeros(0)
    values: list[float] = []
    for name, kind in real.kinds.items():
        has_it = len(run) > 1 and run.kinds.get(name) == kind
        values += _of_column(real, run, name) if has_it else [math.nan] * len(_FIGURES[kind])
    return np.array(values, np.float64)


def _of_column(real: Trace, run: Trace, name: str) -> list[float]:
    from scipy.stats import ks_2samp

    values = run._rows.columns[name].values
    if real.kinds[name] == "number":
        distance = ks_2samp(real.columns[name], values, method="asymp").statistic
        links = rank_links(run, [name])[2, [0, 1, 5]]
        return [values.mean(), np.quantile(values, 0.99), distance, *links]
    if real.kinds[name] == "category":
        wanted, got = _shares(real, name), _shares(run, name)
        distance = sum(max(share - got.get(label, 0), 0) for label, share in wanted.items())
        return [distance, np.mean(values[1:] == values[:-1])]
    busiest = _busiest_shares(run, name)
    return [
        len(busiest),
        busiest[max(len(busiest) // 100 - 1, 0)],
        *hit_ratios(run, name, _CACHES),
    ]


def _shares(trace: Trace, name: str) -> dict[object, float]:
    labels, places = trace._rows.columns[name].compacted()
    return dict(zip(labels, np.bincount(places, None, len(labels)) / len(trace), strict=True))


def _busiest_shares(trace: Trace, name: str) -> Floats:
    """The share of the rows that the busiest key has, the busiest two, and so on."""
    uses = np.unique(trace._rows.columns[name].values, return_counts=True)[1]
    return np.asarray(np.sort(uses)[::-1].cumsum() / len(trace))


def hit_ratios(trace: Trace, name: str, capacities: ArrayLike) -> Floats:
    """Of caches that drop the least recently used key."""
    depths = reuse_depths(np.unique(trace._rows.columns[name].values, return_inverse=True)[1])
    return np.asarray(np.searchsorted(np.sort(depths[depths >= 0]), capacities) / len(trace))


def misses(trace: Trace | Series, real: Floats, typical: Floats) -> Iterator[str]:
    """A caution for each column that the model lacks, and each figure far from the real."""
    made = named(trace, typical)
    for name, figures in named(trace, real).items():
        for figure, wanted in figures.items():
            if math.isnan(got := made[name][figure]):
                yield f"It does not make the column {name}."
                break
            if abs(got - wanted) > figure.notable * (abs(wanted) if figure.is_relative else 1):
                shown = f"{figure.style(got)}, against {figure.style(wanted)} in the trace"
                yield f"In the column {name}, the {figure.title} is {shown}."


def column_charts(real: Trace | Series) -> list[Chart]:
    if not isinstance(real, Trace):
        return []
    return [chart for name in real.columns for chart in _charts(real, name)]


def _charts(real: Trace, name: str) -> list[Chart]:
    def chart(title: str, at: Floats, of: Callable[[Trace], ArrayLike], **look: object) -> Chart:
        def curve(run: Run) -> ArrayLike:
            has_it = len(run.trace) and run.trace.kinds.get(name) == real.kinds[name]
            return of(run.trace) if has_it else []

        return Chart(f"{name}: {title}", at, curve, {"x": _plain, "y": percent} | look)

    if real.kinds[name] == "category":
        shares = _shares(real, name)
        labels = sorted(shares, key=lambda label: -shares[label])[:_SHOWN_LABELS]
        x = np.arange(len(labels), dtype=np.float64)
        ticks = [printable(str(label))[:8].replace("$", r"\$") for label in labels]

        def of_labels(trace: Trace) -> list[float]:
            return list(map(_shares(trace, name).get, labels, [0] * len(labels)))

        look = {"xticks": x, "xticklabels": ticks, "ylim": (0, 1), "ylabel": "share of rows"}
        return [chart("commonest values", x, of_labels, x=None, **look)]

    if real.kinds[name] == "key":
        x = np.unique(np.geomspace(1, 2 * len(_busiest_shares(real, name)), POINTS).round())

        def of_busiest(trace: Trace) -> Floats:
            return _busiest_shares(trace, name).take(x.astype(np.int64) - 1, mode="clip")

        hits = partial(hit_ratios, name=name, capacities=x)
        by_keys = partial(chart, xscale="log", ylim=(0, 1.02))
        return [
            by_keys("popularity", x, of_busiest, xlabel="busiest keys", ylabel="share of rows"),
            by_keys("reuse", x, hits, xlabel="keys in an LRU cache", ylabel="hit ratio"),
        ]

    low, middle, high = np.quantile(real.columns[name], [0.001, 0.5, 0.999])
    is_wide = low > 0 and high > 20 * middle
    x = (np.geomspace if is_wide else np.linspace)(low, high + (high == low), 2 * POINTS)
    lengths = np.exp2(np.arange(max((len(real) // 16).bit_length(), 1), dtype=np.float64))

    def up_to(trace: Trace) -> Floats:
        return np.searchsorted(np.sort(trace.columns[name]), x, "right") / len(trace)

    def deviations(trace: Trace) -> list[float]:
        sums = np.append(0, np.cumsum(trace.columns[name], dtype=np.float64))
        return [np.diff(sums[:: int(n)]).std() / n or math.nan for n in lengths if n < len(sums)]

    scale = "log" if is_wide else "linear"
    charts = [
        chart("values", x, up_to, xlabel="value", ylabel="share up to this value", xscale=scale)
    ]
    if np.ptp(real.columns[name]):
        look = {"xlabel": "rows averaged", "ylabel": "deviation of the mean", "xscale": "log"}
        charts.append(chart("bursts", lengths, deviations, y=_plain, yscale="log", **look))
    return charts

"""Score predictions of traffic that was not seen, on real traces and on stationary models."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench.fidelity import block_bootstrap
from bench.pages import make_tables, markdown_table
from bench.sources import HARD, MAIN, SET_ASIDE, Sources, real_trace
from burstkit.models import FGN, MMPP, Forecast, MarkovChain, MGInfinity, OnOff, OnOffLevel, Poisson
from burstkit.models._forecast.doubt import Prior

Floats = NDArray[np.float64]
Runs = Callable[[float, int], bk.Trace]  # traffic of a duration, for a seed
Method = Callable[[bk.Trace], Runs]

SEEDS = range(1, 20)  # the range of nineteen runs is a 90% interval
PARTS = 8
FEWEST_PACKETS = 500
CANDIDATES = 8


def figures(traffic: bk.Trace, capture: bk.Trace, largest: int) -> Floats:
    """The logs of the mean rate, and of the rates for 1% and 0.1% loss with three buffers."""
    log_rates = math.log(capture.bit_rate) + np.linspace(-3, 8.5, 40)
    if len(traffic) < 2:
        return np.full(7, log_rates[0])
    buffers = np.maximum(capture.mean_size * np.array([[10], [100], [1000]]), 2 * largest)
    losses = bk.simulate(traffic, rate=np.exp(log_rates), buffer=buffers).loss_ratio
    rarities = -np.log(np.minimum.accumulate(losses, axis=1) + 1e-5)
    needs = [np.interp(np.log([100, 1000]), rarity, log_rates) for rarity in rarities]
    return np.array([math.log(traffic.bit_rate), *np.ravel(needs)])


@dataclass(frozen=True)
class Case:
    """A capture, and the figures of the traffic that is to be predicted from it."""

    capture: bk.Trace
    duration: float
    largest: int
    truth: Floats

    @classmethod
    def of(cls, capture: bk.Trace, future: bk.Trace) -> "Case":
        largest = int(max(capture.sizes.max(), future.sizes.max()))
        return cls(capture, future.duration, largest, figures(future, capture, largest))

    def predicted(self, method: Method) -> Floats:
        runs = method(self.capture)
        made = (runs(self.duration, seed) for seed in SEEDS)
        return np.array([figures(run, self.capture, self.largest) for run in made])


@cache
def cases(name: str) -> list[Case]:
    """Each eighth of a trace as the capture, and the other seven joined as the future."""
    trace = real_trace(name)
    length_ns = int(trace.times_ns[-1]) // PARTS
    part = trace.times_ns // length_ns
    found = []
    for number in range(PARTS):
        inside = part == number
        if inside.sum() >= FEWEST_PACKETS:
            seen = trace.times_ns[inside]
            rest = (trace.times_ns - length_ns * (part > number))[~inside]
            capture = bk.Trace.from_ns(seen - seen[0], trace.sizes[inside])
            found.append(Case.of(capture, bk.Trace.from_ns(rest, trace.sizes[~inside])))
    return found


def scores(name: str, method: Method | None) -> Floats:
    """Error, cover and short, as the page of scores defines them. No method means a replay."""
    rows = []
    for case in cases(name):
        replay = figures(case.capture, case.capture, case.largest)
        runs = np.sort(case.predicted(method) if method else [replay, replay], axis=0)
        # The fair CRPS (Ferro, "Fair scores for ensemble forecasts"), from the sorted runs.
        ranks = 2 * np.arange(len(runs)) + 1 - len(runs)
        crps = np.abs(runs - case.truth).mean(0) - ranks @ runs / (len(runs) * (len(runs) - 1))
        inside = (runs[0] <= case.truth) & (case.truth <= runs[-1])
        rows.append([crps, np.abs(replay - case.truth), inside, case.truth > runs[-1]])
    crps, replay_error, cover, short = np.mean(rows, axis=(0, 2))
    return np.array([crps / replay_error, cover, short])


def pooled(each: Sequence[Floats] | Floats) -> Floats:
    error, cover, short = np.transpose(each)
    return np.array([math.exp(np.log(error).mean()), cover.mean(), short.mean()])


def _cell(score: Floats) -> str:
    return " / ".join(f"{figure:.2f}" for figure in score)


def forecast(capture: bk.Trace) -> Runs:
    return bk.forecast(capture).generate


def forecast_with(prior: Prior) -> Method:
    return lambda capture: Forecast(_joint(capture), capture, prior).generate


_fits: dict[int, bk.Model] = {}


def _joint(capture: bk.Trace) -> bk.Model:
    return _fits.get(id(capture)) or _fits.setdefault(id(capture), bk.fit(capture, "joint"))


METHODS: dict[str, Method | None] = {
    "Replay": None,
    "Block bootstrap": lambda seen: lambda duration, seed: block_bootstrap(seen, seed, duration),
    "`fit`, `joint`": lambda seen: _joint(seen).generate,
    "`forecast`": forecast,
}


def trace_table(sources: Sources) -> str:
    found = {name: [scores(name, method) for method in METHODS.values()] for name in sources}
    found["**All**"] = [pooled(column) for column in zip(*found.values(), strict=True)]
    rows = ([name, *map(_cell, row)] for name, row in found.items())
    return markdown_table(["Trace", *METHODS], rows)


def _shortfall(score: Floats) -> float:
    """What a choice of constants should lower: the error, with a price on too narrow a range."""
    error, cover, short = score
    return float(error + max(0.865 - cover, 0) + max(short - 0.09, 0))


def leave_out_table() -> str:
    """Each trace, with the constants that do best on the other eleven.

    The candidates are drawn at random, each constant from half to twice its value. The values in
    use, which all twelve traces helped to choose, are not among them.
    """
    factors = 2 ** np.random.default_rng(1).uniform(-1, 1, (CANDIDATES, len(astuple(Prior()))))
    priors = [Prior(*row) for row in (factors * astuple(Prior())).tolist()]
    names = list(MAIN | HARD)
    found = np.array([[scores(name, forecast_with(prior)) for name in names] for prior in priors])
    rows, kept = [], []
    for place, name in enumerate(names):
        others = [_shortfall(pooled(np.delete(each, place, axis=0))) for each in found]
        kept.append(found[np.argmin(others), place])
        rows.append([name, _cell(kept[-1]), _range(found[:, place])])
    for label, part in ("main", slice(len(MAIN))), ("hard", slice(len(MAIN), None)):
        each = np.array([pooled(one[part]) for one in found])
        rows.append([f"**The {label} traces**", _cell(pooled(kept[part])), _range(each)])
    return markdown_table(["Trace left out", "Its score", "Range over the candidates"], rows)


def _range(each: Floats) -> str:
    ends = zip(each.min(axis=0), each.max(axis=0), strict=True)
    return " / ".join(f"{low:.2f} to {high:.2f}" for low, high in ends)


def stationary_models() -> Iterator[tuple[str, bk.Model]]:
    yield "Poisson", Poisson(400, 500)
    chain = MarkovChain([[0.8, 0.2], [0.4, 0.6]], [150, 900])
    yield "MMPP, two states", MMPP(chain, 500, interval=0.05)
    yield "fGn, H = 0.7", FGN(400, 0.7, 0.4, 500, interval=0.05)
    yield "fGn, H = 0.85", FGN(400, 0.85, 0.3, 500, interval=0.05)
    yield "M/G/infinity, H = 0.8", MGInfinity(20, 0.8, sizes=500, interval=0.05)
    level = OnOffLevel(min_on=0.05, shape=1.5, mean_off=0.6)
    yield "ON/OFF, 20 sources", OnOff(20, level, peak_rate=4e5, sizes=500)


def stationary_table(runs: int = 60, seconds: float = 20) -> str:
    """How often the next seven lengths of a run fall inside the intervals of its forecast."""
    rows, everything = [], []
    for label, model in stationary_models():
        below = []
        for seed in range(runs):
            capture = model.generate(seconds, seed, start=seconds)
            case = Case.of(capture, model.generate(7 * seconds, seed, start=2 * seconds))
            below.append((case.predicted(forecast) < case.truth).sum(axis=0))
        everything += below
        rows.append([label, *_covered(np.array(below))])
    rows.append(["**All**", *_covered(np.array(everything))])
    header = ["Model", "Mean rate, 50%", "90%", "Needed rates, 50%", "90%"]
    return markdown_table(header, rows)


def _covered(below: NDArray[np.int64]) -> list[str]:
    """Nineteen runs cut the line into twenty equally likely parts."""
    distance = np.abs(below - 9.5)
    return [
        f"{(d < most).mean():.0%}" for d in (distance[:, 0], distance[:, 1:]) for most in (5, 9)
    ]


TABLES: dict[str, Callable[[], str]] = {
    "main": lambda: trace_table(MAIN),
    "hard": lambda: trace_table(HARD),
    "set-aside": lambda: trace_table(SET_ASIDE),
    "stationary": stationary_table,
    "leave-out": leave_out_table,
}


def main() -> None:
    make_tables("docs/background/forecast-scores.md", __doc__, TABLES)


if __name__ == "__main__":
    main()

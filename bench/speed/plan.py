"""A plan from a million packets, beside making every packet of its futures."""

import warnings
from collections.abc import Iterator
from functools import partial

import burstkit as bk
from bench.harness import Row, best_seconds
from bench.plans import BUFFER_PACKETS, LOSS
from bench.sources import real_trace

SEEDS = 119  # as many as the plan tries


def rows() -> Iterator[Row]:
    trace = real_trace("pAug gaps")
    plan = partial(bk.plan, trace, loss=LOSS, buffer=BUFFER_PACKETS * trace.mean_size)
    future = bk.forecast(trace)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)  # the long horizon has no confidence
        near, far, one_future = best_seconds(
            partial(plan, 10 * trace.duration),
            partial(plan, 1000 * trace.duration),
            lambda: sum(map(len, future.stream(1, 10 * trace.duration))),
            repeats=1,
        )
    path = "`plan` from a million packets for {:,} times their span, with its backtest".format
    beside = f"only making the packets of {SEEDS} futures"
    yield Row(path(10), beside, near, SEEDS * one_future, "s", "amount", 10)
    yield Row(path(1000), "10 times their span", far, near, "s", "time", 3)

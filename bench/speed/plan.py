"""A plan from a million packets, beside making every packet of its futures."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import cast

import burstkit as bk
from bench.forecast import LEARNED_FROM
from bench.harness import Row, best_seconds, data_dir
from bench.plans import BUFFER_PACKETS, LOSS

SEEDS = 119  # as many as the plan tries


def rows() -> Iterator[Row]:
    file, how = LEARNED_FROM["pAug gaps"]
    trace = cast(bk.Trace, bk.read(data_dir() / file, **how))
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

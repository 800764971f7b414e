from datetime import timedelta

import numpy as np
import pytest

import burstkit as bk

LENGTHS = [timedelta(seconds=2), np.timedelta64(2 * 10**9, "ns"), np.timedelta64(2000, "ms")]


@pytest.mark.parametrize("length", LENGTHS)
def test_a_timedelta_serves_wherever_seconds_do(length):
    assert bk.Series([1, 2], length).interval == 2
    model = bk.models.Poisson(100)
    trace = model.generate(length, start=length, seed=1)
    assert trace == model.generate(2, start=2, seed=1)
    assert len(trace.between(length, 2 * length).bin(length)) == 1
    assert bk.Trace([0 * length, length], 60) == bk.Trace([0, 2], 60)
    assert bk.read({"count": [1, 2]}, interval=length).duration == 4
    assert bk.queue.servers_for_delay(
        trace, length, work=1e-4, quantile=0.5
    ) == bk.queue.servers_for_delay(trace, 2, work=1e-4, quantile=0.5)


def test_a_long_timedelta_keeps_its_nanoseconds():
    assert bk.Series([1], np.timedelta64(10**18 + 1, "ns")).interval_ns == 10**18 + 1


@pytest.mark.parametrize(
    "length", [np.timedelta64(1, "M"), np.timedelta64("NaT", "s"), -LENGTHS[0]]
)
def test_a_timedelta_that_is_no_length_is_refused(length):
    with pytest.raises(bk.BurstkitError, match=r"fixed length|above zero"):
        bk.Series([1], length)


def test_timedeltas_are_not_taken_for_whole_numbers():
    with pytest.raises(bk.BurstkitError, match="not timedeltas"):
        bk.Trace([0], np.array([60], "m8[s]"))

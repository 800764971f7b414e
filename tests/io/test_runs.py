"""Separate runs of measurement in one file."""

from io import BytesIO

import numpy as np
import pytest

import burstkit as bk
from burstkit.io._runs import Runs

HOUR, DAY = 3600, 86400


def table(starts, length, packets):
    generator = np.random.default_rng(1)
    times = np.concatenate([s + np.sort(generator.uniform(0, length, packets)) for s in starts])
    return BytesIO(b"time,size\n" + b"".join(b"%.6f,100\n" % time for time in times))


@pytest.mark.parametrize(
    ("starts", "length", "packets"),
    [([0, 10 * DAY], 4, 10), ([0, 3 * DAY], 8 * HOUR, 70_000), ([0, DAY, 2 * DAY], 600, 200)],
)
def test_runs_far_apart_are_named_and_stop_keeps_the_first(starts, length, packets):
    message = rf"holds {len(starts)} separate runs.* first has {packets:,} .*--stop"
    for reader in bk.read, bk.io.summarize:
        with pytest.warns(bk.BurstkitWarning, match=message):
            reader(table(starts, length, packets))
    assert len(bk.read(table(starts, length, packets), stop=length)) == packets


@pytest.mark.parametrize(
    ("starts", "length", "packets"),
    [([0, DAY, 2 * DAY], 8 * HOUR, 500), ([0], 300 * DAY, 300), ([0, 2 * HOUR], 1000, 500)],
    ids=["office hours", "rare events", "a pause"],
)
def test_ordinary_silences_are_traffic(starts, length, packets):
    assert len(bk.read(table(starts, length, packets))) == len(starts) * packets


def test_a_stray_first_stamp_is_not_sent_to_an_option_that_counts_from_it():
    rows = b"time,size\n400000000,60\n" + b"".join(b"%.2f,60\n" % (n / 7) for n in range(30))
    with pytest.warns(bk.BurstkitWarning) as caught:
        bk.read(BytesIO(rows))
    assert "packet 1 of" in str(caught[-1].message)
    assert "remove it from the file" in str(caught[-1].message)


def test_runs_are_found_in_any_order_and_across_blocks():
    seconds = np.concatenate([np.arange(500), 30 * DAY + np.arange(700)])
    runs = Runs()
    for block in np.array_split(np.random.default_rng(1).permutation(seconds) * 10**9, 7):
        runs.add(block, in_order=False)
    assert (runs.first_ns, runs.last_ns) == (0, seconds[-1] * 10**9)
    with pytest.warns(bk.BurstkitWarning, match="2 separate runs.* first has 500 "):
        runs.warn_if_far_apart("it")

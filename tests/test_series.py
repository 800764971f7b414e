"""A series' place on the calendar, and the rows that were not measured."""

import pickle

import numpy as np
import pytest

import burstkit as bk

NOON = 1_700_049_600 * 10**9

# Series([3, 0, 5], 0.5), as release 0.1 pickled it.
RELEASED_PICKLE = bytes.fromhex(
    "8004954a010000000000008c0862757273746b6974948c065365726965739493942981947d94288c0c5f696e7465"
    "7276616c5f6e73944a0065cd1d8c075f636f756e7473948c166e756d70792e5f636f72652e6d756c746961727261"
    "79948c0c5f7265636f6e7374727563749493948c056e756d7079948c076e6461727261799493944b008594430162"
    "9487945294284b014b038594680a8c0564747970659493948c02693894898887945294284b038c013c944e4e4e4a"
    "ffffffff4affffffff4b00749462894318030000000000000000000000000000000500000000000000947494628c"
    "065f6279746573944e8c075f6f726967696e948c1062757273746b69742e5f736572696573948c064f726967696e"
    "9493942981947d94288c077370616e5f6e73944e8c0d7265736f6c7574696f6e5f6e73944b018c0b73697a655f63"
    "6f756e7473944e8c03746370944e756275622e"
)


def test_the_calendar_and_the_gaps_survive_aggregating_and_pickling():
    missing = [False, False, True, False, True]
    series = bk.Series([1, 2, 0, 4, 0], 60, start_ns=NOON, timezone="Asia/Tokyo", missing=missing)
    coarse = pickle.loads(pickle.dumps(series)).aggregate(2)
    assert (coarse.start_ns, coarse.timezone) == (NOON, "Asia/Tokyo")
    assert coarse.missing.tolist() == [False, True]
    assert "2 missing" in repr(series)


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 2 wrote the pickle")
def test_a_released_pickle_has_no_calendar_and_no_gaps():
    series = pickle.loads(RELEASED_PICKLE)
    assert series.counts.tolist() == [3, 0, 5]
    assert (series.start_ns, series.timezone, series.missing.any()) == (None, None, False)
    assert series.aggregate(3).counts.tolist() == [8]


def test_bins_begin_at_their_place_in_a_dated_trace():
    dated = bk.Trace([130.0, 200.0], 100, start_ns=NOON)
    assert dated.bin(60).start_ns == NOON + 120 * 10**9
    assert bk.Series.from_chunks([dated], 60).start_ns == NOON + 120 * 10**9
    assert bk.Trace([130.0, 200.0], 100).bin(60).start_ns is None


def test_bins_of_a_log_keep_the_zone_that_it_was_read_in(tmp_path):
    (log := tmp_path / "log.csv").write_text(
        "time,size\n2024-01-01 09:00:01,5\n2024-01-01 09:03:07,9\n"
    )
    trace, chunks = (read(log, timezone="Asia/Tokyo") for read in (bk.read, bk.read_chunks))
    assert trace.between(0, 100).bin(60).timezone == "Asia/Tokyo"
    assert bk.Series.from_chunks(chunks, 60).timezone == "Asia/Tokyo"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Mars/Olympus"}, "no time zone named"),
        ({"timezone": 3}, "no time zone named"),
        ({"missing": [True]}, "each of the 2 intervals"),
        ({"missing": np.array([0, 1])}, "True or False"),
        ({"start_ns": 0.5}, "start_ns"),
    ],
)
def test_a_bad_calendar_or_mask_is_named(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.Series([1, 2], 60, **options)

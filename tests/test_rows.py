import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from burstkit._rows import Rows, rechunked

KINDS = {"tokens": "number", "op": "category", "user": "key", "block": "key"}
records = st.lists(
    st.tuples(
        st.integers(0, 20),
        st.integers(0, 1500),
        st.integers(-5, 5) | st.floats(-1, 1),
        st.sampled_from(["get", "put", ""]),
        st.text("ab", max_size=3),
        st.integers(-(2**63), 2**63 - 1),
    ),
    max_size=12,
).map(lambda rows: sorted(rows, key=lambda row: row[0]))


def trace_of(rows):
    times, sizes, *others = zip(*rows, strict=True) if rows else [[]] * 6
    return bk.Trace(times, sizes, columns=dict(zip(KINDS, others, strict=True)), kinds=KINDS)


def records_of(trace):
    arrays = [trace.times, trace.sizes, *trace.columns.values()]
    return list(zip(*(array.tolist() for array in arrays), strict=True))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(records, min_size=1, max_size=4), st.integers(1, 7))
def test_rows_stay_whole_as_tuples_in_a_list_do(parts, length):
    everything = [row for part in parts for row in part]
    rows = [trace_of(part)._rows for part in parts]
    assert records_of(bk.Trace._of(Rows.join(iter(rows)))) == everything
    merged = bk.Trace._of(Rows.merge(rows))
    assert records_of(merged) == sorted(everything, key=lambda row: row[0])
    assert merged.kinds == KINDS

    chunks = [bk.Trace._of(chunk) for chunk in rechunked(merged._rows.slices(3), length)]
    assert all(len(chunk) == length for chunk in chunks[:-1])
    assert [row for chunk in chunks for row in records_of(chunk)] == records_of(merged)
    assert not chunks or bk.Trace.concatenate(chunks) == merged
    window = [(time - 5, *rest) for time, *rest in records_of(merged) if 5 <= time < 12]
    assert records_of(merged.between(5, 12)) == window
    assert pickle.loads(pickle.dumps(merged)) == merged


def test_columns_are_sorted_with_their_rows_and_copied():
    tokens = np.array([1, 2, 3])
    with pytest.warns(bk.BurstkitWarning, match="out of order"):
        trace = bk.Trace([2, 0, 1], 1, columns={"tokens": tokens, "op": ["a", "b", "a"]})
    tokens[:] = 0
    assert records_of(trace) == [(0, 1, 2, "b"), (1, 1, 3, "a"), (2, 1, 1, "a")]
    assert repr(trace).endswith("with tokens, op>")


def test_kinds_are_inferred():
    many = [f"user{i}" for i in range(300)]
    columns = {"n": np.ones(300), "op": ["a"] * 300, "ok": [True] * 300, "user": many}
    kinds = bk.Trace(np.arange(300), 1, columns=columns).kinds
    assert kinds == {"n": "number", "op": "category", "ok": "category", "user": "key"}


def test_equality_sees_values_and_kinds():
    def trace(values, kind):
        return bk.Trace([0, 1], 1, columns={"x": values}, kinds={"x": kind})

    assert trace([6, 17], "category") == trace([6, 17], "category")
    assert trace([6, 17], "category") != trace([17, 6], "category")
    assert trace([6, 17], "category") != trace([6, 17], "key")
    assert trace([6, 17], "key") != bk.Trace([0, 1], 1)


def test_keys_that_turn_from_numbers_to_text_are_joined():
    parts = [
        bk.Trace([time] * 2, 1, columns={"k": keys}, kinds={"k": "key"})
        for time, keys in enumerate([[5, 5], ["a", "b"], [5, 6]])
    ]
    assert bk.Trace.concatenate(parts).columns["k"].tolist() == [5, 5, "a", "b", 5, 6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"x": [1]}}, "2 times but 1 values of 'x'"),
        ({"columns": {"x": [1, np.nan]}}, "'x' must be finite"),
        ({"columns": {"x": ["a", None]}}, "holds None"),
        ({"columns": {"x": [[1], [2]]}}, "one-dimensional"),
        ({"columns": {"x": ["a", "b"]}, "kinds": {"x": "number"}}, "'x' must be numbers"),
        ({"columns": {"x": [1, 2]}, "kinds": {"x": "text"}}, "number, category, key"),
        ({"columns": {"x": [1, 2]}, "kinds": {"y": "key"}}, "kinds names 'y'"),
        ({"columns": {3: [1, 2]}}, "name must be text"),
        ({"columns": ["tokens"]}, "mapping"),
    ],
)
def test_bad_columns_are_refused(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.Trace([0, 1], 1, **options)


def test_chunks_with_different_columns_are_not_joined():
    with pytest.raises(bk.BurstkitError, match="different columns"):
        bk.Trace.concatenate([bk.Trace([0], 1, columns={"x": [1]}), bk.Trace([1], 1)])


def test_a_trace_pickled_by_the_first_release_loads():
    stored = Path(__file__).parent / "compatibility" / "version-1" / "pickled-trace.pickle"
    trace = pickle.loads(stored.read_bytes())
    assert trace == bk.Trace([0.25, 1.0], [1500, 40])
    assert (trace.start_ns, trace.kinds) == (500_000_007, {})

"""Fits that take a trace in pieces: long ones, and chunks that are more than memory holds."""

import tracemalloc
from functools import cache

import numpy as np
import pytest

import burstkit as bk
from burstkit._rows import Rows
from burstkit.models._auto import judge
from burstkit.models._families.joint import survey
from burstkit.models._fitting import passing
from burstkit.queue import buffer_error
from support.fitted import fitted
from support.traffic import bursty_trace

pytestmark = pytest.mark.filterwarnings("ignore:the fit may describe")


@pytest.fixture(autouse=True)
def small_memory(monkeypatch):
    """The limits of a fit, shrunk so that a short trace passes them all."""
    fitted("joint")  # which other tests share, so it must not be fitted within these limits
    monkeypatch.setattr(passing, "_MOST_HELD", 20_000)
    monkeypatch.setattr(passing, "_HEAD_PACKETS", 5000)
    monkeypatch.setattr(passing, "_MOST_BINS", 2**11)
    monkeypatch.setattr(survey, "_SEGMENT_PACKETS", 2**14)
    monkeypatch.setattr(survey, "_OUTLINE_ATOMS", 2**12)


def stream(trees=3, chunk_size=7000):
    return fitted("joint").stream(1, trees * bursty_trace().duration, chunk_size)


@cache
def whole():
    return bk.Trace.concatenate(stream())


def chunks_of(trace):
    return (bk.Trace._of(rows) for rows in trace._rows.slices(7000))


def test_a_fit_of_one_pass_is_a_faithful_model_of_packets():
    model, trace = bk.fit(stream()), whole()
    assert model.name == "joint"
    assert "scored on intervals of" in model.fit_info["auto"]["summary"]
    assert model.fit_info["trace"] == {
        "packets": len(trace), "bytes": trace.total_bytes, "duration": trace.duration,
    }  # fmt: skip
    runs = [model.generate(trace.duration, seed) for seed in range(5)]
    assert buffer_error(trace, runs) < 1.15  # from 1.04 to 1.10 for other seeds of the stream
    assert set(runs[0].sizes) == set(trace.sizes)


def test_the_chunks_lengths_do_not_matter():
    first, second = (bk.fit(stream(1, size), "joint", symbols=50) for size in (999, 50_000))
    assert first.parameters == second.parameters


def test_a_sample_stands_for_every_scale_and_part_of_the_trace():
    # The traffic changes for good after the first segments have been sampled.
    sizes = np.repeat(np.uint32([100, 1000]), [30_000, 120_000])
    rows = Rows(np.cumsum(np.random.default_rng(1).integers(1, 1000, len(sizes))), sizes)
    found = survey.Survey(survey.segments([rows]), 0)
    terminals = found.terminals.stretch
    packets = found.terminal_weights * terminals.packets
    assert packets.sum() == pytest.approx(len(rows), rel=0.01)
    assert packets[terminals.first_size == 100].sum() == pytest.approx(30_000, rel=0.04)
    # The stretches that are cut from above a length to below it share out the trace.
    for length in (8, 50, 400, 600, 5000, 100_000):
        crossing = (found.wholes.packets[:, None] > length) & (found.parts.packets <= length)
        covered = found.split_weights @ (found.parts.packets * crossing).sum(axis=1)
        assert covered == pytest.approx(len(rows), rel=0.1)


def test_memory_does_not_grow_with_the_stream():
    def peak(trees):
        tracemalloc.start()
        survey.Survey(survey.segments(chunk._rows for chunk in stream(trees)), 0)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    fitted("joint")
    # The sample has a fixed size at each scale, and a longer trace has a few more scales.
    assert peak(16) < 1.5 * peak(4)


def test_chunks_that_can_be_held_are_fitted_as_one_trace():
    trace = bursty_trace().between(0, 20)
    trace = bk.Trace.from_ns(trace.times_ns, trace.sizes)
    assert bk.fit(chunks_of(trace), "poisson").parameters == bk.fit(trace, "poisson").parameters


def test_options_reach_a_fit_of_one_pass():
    coarse = bk.Trace.from_ns(whole().times_ns // 10**7 * 10**7, whole().sizes)
    model = bk.fit(chunks_of(coarse), "joint", symbols=50, spread=True, packet_size=99)
    run = model.generate(50, seed=1)
    assert set(run.sizes) == {99}
    assert np.mean(np.diff(run.times_ns) == 0) < 0.01


def test_columns_come_from_the_first_rows():
    trace = whole()
    trace = bk.Trace(
        trace.times, trace.sizes, columns={"op": np.where(trace.sizes > 500, "r", "w")}
    )
    with pytest.warns(bk.BurstkitWarning, match="first 5,000 rows"):
        model = bk.fit(chunks_of(trace), "joint", symbols=50)
    run = model.generate(20, seed=1)
    assert np.mean((run.columns["op"] == "r") == (run.sizes > 500)) > 0.95


@pytest.mark.parametrize(
    ("chunks", "model", "complaint"),
    [
        (lambda: fitted("joint").stream(1), "auto", "endless"),
        (stream, "lsystem", "Series.from_chunks"),
        (lambda: list(stream())[::-1], "auto", "time order"),
        (lambda: iter([]), "auto", "empty"),
        (lambda: [bk.Trace(np.zeros(30_000), 1)], "auto", "span no time"),
    ],
)
def test_chunks_that_cannot_be_fitted_are_refused(chunks, model, complaint):
    with pytest.raises(bk.BurstkitError, match=complaint):
        bk.fit(chunks(), model)


def test_a_very_long_trace_is_scored_alike_in_chunks(monkeypatch):
    def score():
        return judge.Judge(bursty_trace(), None, 1).score(fitted("lsystem"), [1, 2])

    exact = score()
    monkeypatch.setattr(judge, "_VERY_LONG_TRACE", 1000)
    assert score().buffer_error == pytest.approx(exact.buffer_error, rel=0.03)
    assert score().scaling_error == pytest.approx(exact.scaling_error)
    assert {each["model"] for each in bk.fit(bursty_trace()).fit_info["auto"]["candidates"]} == {
        "joint"
    }

import runpy

import numpy as np
import pytest

import burstkit as bk
from burstkit.queue import buffer_error, buffer_table
from support.queueing import cut, pareto_trace, poisson_trace

REAL = pareto_trace(3000)


def naive_log_buffers(trace, real, utilizations, losses):
    grid = np.geomspace(float(real.sizes.max()), real.total_bytes, 96)
    drain = real.total_bytes / real.duration / np.array(utilizations)[:, None]
    backlog, lost = np.zeros((2, len(drain), len(grid)))
    for gap, size in zip(np.diff(trace.times, prepend=0), trace.sizes, strict=True):
        backlog = np.maximum(backlog - gap * drain, 0)
        fits = backlog + size <= grid
        backlog, lost = backlog + fits * size, lost + ~fits
    curves = np.minimum.accumulate(lost / len(trace), axis=1)
    return np.array([np.interp(losses, curve[::-1], np.log(grid)[::-1]) for curve in curves])


def test_against_a_naive_version():
    options = {"utilizations": [0.2, 0.95], "losses": [0.1001, 0.0101]}
    others = [pareto_trace(3000, 2), pareto_trace(2500, 3), poisson_trace(3000, 700)]
    needed = [naive_log_buffers(trace, REAL, **options) for trace in (REAL, *others)]
    expected = np.exp(np.abs(np.median(needed[1:], axis=0) - needed[0]).mean())
    assert buffer_error(REAL, others, **options) == pytest.approx(expected, rel=1e-9)
    assert expected > 1.05


def test_against_the_independent_score(data_dir, paug_100k):
    pytest.importorskip("numba")
    script = data_dir.parent / "tools" / "buffer_error.py"
    if not script.is_file():
        pytest.skip("the independent score is not beside the data")
    score = runpy.run_path(str(script))
    gaps, random = np.diff(paug_100k.times_ns), np.random.default_rng(1)
    shuffled = [
        bk.Trace.from_ns(np.cumsum(random.permutation(gaps.reshape(-1, run))), paug_100k.sizes[1:])
        for run in (1, 100, 5000)
    ]
    expected = score["buffer_error"](score["arrays"](paug_100k), [*map(score["arrays"], shuffled)])
    assert buffer_error(paug_100k, shuffled) == pytest.approx(expected, rel=1e-9)


def test_a_copy_is_perfect_and_a_table_can_be_reused():
    table, other = buffer_table(REAL), poisson_trace(3000, 700)
    assert buffer_error(table, [cut(REAL, 500)]) == 1
    assert buffer_error(table, iter([other]), threads=2) == buffer_error(REAL, other) > 2
    assert table.needed_by(other).shape == table.buffers.shape == (4, 4)
    assert "0.3% loss" in repr(table)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: buffer_error(REAL, []), "at least one"),
        (lambda: buffer_error(REAL, 3), "must be traces"),
        (lambda: buffer_error(REAL, [bk.Trace([], [])]), "empty"),
        (lambda: buffer_error(bk.Trace([0], 100), [REAL]), "no mean rate"),
        (lambda: buffer_error(REAL.times, [REAL]), "must be a Trace"),
        (lambda: buffer_error(REAL, [REAL], utilizations=[0]), "utilizations"),
        (lambda: buffer_error(buffer_table(REAL), [REAL], losses=[0.1]), "its own"),
        (lambda: buffer_table(REAL).error([np.ones(4)]), "shape"),
    ],
)
def test_errors(ask, message):
    with pytest.raises(bk.BurstkitError, match=message):
        ask()

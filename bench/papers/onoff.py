"""Jou and Baras measured on DirecPC, which is not to be had; their summary of it is."""

from collections.abc import Iterator

import numpy as np

import burstkit as bk
from bench.papers import Result
from burstkit.analysis import logscale_diagram
from burstkit.models import OnOff

PAPER = 'Jou and Baras, "A Multilevel ON/OFF Model for Multifractal Internet Traffic"'
_NO_TRACE = "No DirecPC trace."
_RUNS = "The paper's parameters with 1,500 B packets; the median of nine runs of an hour."


def results() -> Iterator[Result]:
    yield from _estimators()
    yield from _synthesis()
    yield Result("Logscale diagram of real and synthetic", "almost the same", None, _NO_TRACE)
    yield Result("Multifractal spectrum of real and synthetic", "the same shape", None, _NO_TRACE)
    yield Result(
        "Queue tails at utilizations 0.6 to 0.9",
        "alike under heavy load; overstated past 50 kB under light load",
        None,
        _NO_TRACE,
    )


def _estimators() -> Iterator[Result]:
    model = OnOff.from_statistics(
        mean=513.98,
        variance=9.899e5,
        correlation=0.3519,
        interval=0.001,
        rtt=0.130,
        session_time=4.896,
        session_shape=1.35,
        burst_shape=1.77,
    )
    session, burst = model.session, model.burst
    assert burst is not None
    note = "From the paper's statistics of its trace."
    yield Result("Shortest session, K11", "1.27 s", f"{session.min_on:.2f} s", note)
    yield Result("Shortest burst, K21", "0.54 ms", f"{1e3 * burst.min_on:.2f} ms", note)
    yield Result("Pause between bursts", "128.75 ms", f"{1e3 * burst.mean_off:.2f} ms", note)
    yield Result("Peak rate, B", "1926 B/ms", f"{model.peak_rate / 8e3:.0f} B/ms", note)
    yield Result(
        "Rest between sessions",
        "167.55 s",
        f"{session.mean_off:.2f} s",
        "The paper's value gives a mean rate 1.7% above its trace's.",
    )


def _synthesis() -> Iterator[Result]:
    figures = []
    for seed in range(1, 10):
        amounts = OnOff.preset().generate(3600, seed).bin(0.001).bytes
        fine = logscale_diagram(amounts, wavelet="db5").fit(4, 10).slope
        hurst = bk.hurst(amounts, (12, 18), wavelet="db5", warn=False).value
        figures.append((amounts.mean(), amounts.var(), fine, hurst))
    mean, variance, fine, hurst = np.median(figures, axis=0)
    yield Result("Mean rate", "513.98 B/ms", f"{mean:.0f} B/ms", _RUNS)
    yield Result("Variance of the bytes in 1 ms", "9.90e+05", f"{variance:.2e}", _RUNS)
    yield Result("Slope over octaves 4 to 10", "0.23", f"{fine:.2f}", _RUNS)
    yield Result("H above the knee at octave 11", "0.823", f"{hurst:.2f}", _RUNS)

"""ON/OFF traffic against theory and against a plain simulation of each source."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import burstkit as bk
from burstkit.analysis import logscale_diagram
from burstkit.models import OnOff, OnOffLevel


def packets_a_second(rate):
    return {"peak_rate": 8 * rate, "sizes": 1}


def periods(rng, level, duration):
    """Starts and ends of ON periods, from long enough ago for light tails to have forgotten."""
    count = int(4 * duration / (level.mean_on + level.mean_off)) + 200
    on = level.min_on * (1 + rng.pareto(level.shape, count))
    ends = np.cumsum(on + rng.exponential(level.mean_off, count)) - duration
    return ends - on, ends


def plain_counts(rng, sources, session, burst, rate, duration, interval):
    """Each source's sending time up to every interval's edge, cut into whole packets."""

    def time_on(level, until):
        starts, ends = level
        total = np.cumsum(ends - starts)
        values = np.column_stack([total - (ends - starts), total]).ravel()
        return np.interp(until, np.column_stack([starts, ends]).ravel(), values)

    edges = np.arange(round(duration / interval) + 1) * interval
    counts = np.zeros(len(edges) - 1)
    for _ in range(sources):
        # Bursts that run on the sessions' own clock are cut at its ends, as the model's are.
        open_time = time_on(periods(rng, session, duration), edges)
        sending = time_on(periods(rng, burst, duration), open_time - open_time[0])
        counts += np.diff(np.floor(rate * sending + rng.random()))
    return counts


def test_the_diagram_is_that_of_sources_simulated_one_by_one():
    session, burst = OnOffLevel(0.6, 3.5, 2.0), OnOffLevel(0.006, 3.0, 0.05)
    model = OnOff(12, session, burst, **packets_a_second(300), interval=0.004)
    plain = plain_counts(np.random.default_rng(1), 12, session, burst, 300, 2000, 0.004)
    ours = model.counts(len(plain), seed=1)
    assert ours.mean() == pytest.approx(plain.mean(), rel=0.03)
    a, b = (logscale_diagram(counts, wavelet="haar") for counts in (ours, plain))
    margin = 4 * np.sqrt(a.variances + b.variances) + 0.04
    assert (np.abs(a.log_moments - b.log_moments) < margin)[:13].all()


@pytest.mark.parametrize("inner", [False, True])
def test_one_source_has_pareto_on_and_exponential_off_periods(inner):
    level = OnOffLevel(0.01, 1.6, 5.0)
    levels = (OnOffLevel(1e9, 2, 1e-3), level) if inner else (level,)
    times = OnOff(1, *levels, **packets_a_second(20_000)).generate(15_000, seed=2).times
    pauses = np.flatnonzero(np.diff(times) > 51e-6)
    on = times[pauses[1:]] - times[pauses[:-1] + 1] + 50e-6
    assert stats.kstest(on, stats.pareto(1.6, scale=0.01).cdf).pvalue > 0.001
    assert stats.kstest(np.diff(times)[pauses], stats.expon(scale=5).cdf).pvalue > 0.001
    np.testing.assert_allclose(np.delete(np.diff(times), pauses), 50e-6, atol=2e-9)


def test_sources_in_session_are_binomial_from_the_start():
    # A source gives 10 packets an interval, and hardly ever switches within one.
    model = OnOff(10, OnOffLevel(1, 1.3, 6.5), **packets_a_second(1e5), interval=1e-4)
    at_start = [round(model.counts(1, seed)[0] / 10) for seed in range(3000)]
    observed = np.bincount(np.minimum(at_start, 8))
    expected = np.diff([0, *stats.binom(10, 0.4).cdf(range(8)), 1]) * len(at_start)
    assert stats.chisquare(observed, expected).pvalue > 0.001


@pytest.mark.parametrize("inner", [False, True])
def test_the_first_period_is_a_residual_one(inner):
    level = OnOffLevel(0.1, 1.4, 1e4 if not inner else 3.15)
    if inner:
        model = OnOff(1, OnOffLevel(1e9, 2, 1e-3), level, **packets_a_second(1000))
    else:
        model = OnOff(3000, level, **packets_a_second(1000))
    runs = 6000
    sending = np.array([model.counts(1000, seed) > 0 for seed in range(runs)])
    share = model.packet_rate / 1000 if inner else 1 - (1 - level.duty) ** 3000
    assert stats.binomtest(int(sending[:, 0].sum()), runs, share).pvalue > 0.001
    for lag, survival in (50, 1 - 0.05 / 0.35), (900, (0.1 / 0.9) ** 0.4 / 1.4):
        lasted = sending[sending[:, 0], : lag + 1].all(axis=1)
        assert lasted.mean() == pytest.approx(survival, abs=4 * 0.5 / np.sqrt(len(lasted)))


def test_the_rate_has_no_transient():
    preset = OnOff.preset()
    model = OnOff(10**6, preset.session, preset.burst, peak_rate=preset.peak_rate, sizes=1500)
    counts = np.mean([model.counts(2000, seed) for seed in range(6)], axis=0)
    expected = model.packet_rate * model.interval
    for part in counts[:10], counts[10:130], counts[130:1000], counts[1000:]:
        assert part.mean() == pytest.approx(expected, rel=0.04 if len(part) == 10 else 0.02)


@pytest.mark.parametrize("packets_a_burst", [0.05, 0.6, 1.1, 7.5])
def test_part_packets_carry_over(packets_a_burst):
    burst = OnOffLevel(0.75e-3, 4, 0.02)
    model = OnOff(400, OnOffLevel(0.1, 4, 0.4), burst, **packets_a_second(packets_a_burst * 1000))
    assert model.packet_rate == pytest.approx(100 * packets_a_burst / 0.021)
    assert model.generate(100, seed=1).packet_rate == pytest.approx(model.packet_rate, rel=0.02)


def test_the_preset_has_the_papers_rate_and_hurst_parameter():
    model = OnOff.preset()
    assert model.bit_rate / 8e3 == pytest.approx(513.98, rel=0.02)
    assert model.hurst == pytest.approx(0.825)
    traces = (model.generate(7200, seed) for seed in range(5))
    values = [bk.hurst(t.bin(0.128), (5, 12), wavelet="db5", warn=False).value for t in traces]
    assert np.mean(values) == pytest.approx(0.82, abs=0.05)


def test_idle_sources_and_silence_cost_nothing():
    # A step for each source or interval would never finish.
    model = OnOff(2**30, OnOffLevel(1e-3, 3, 1e15), OnOffLevel(1e-5, 3, 1e-5), peak_rate=1e9)
    sessions = np.count_nonzero(np.diff(model.generate(3e9, seed=1).times) > 1)
    assert sessions == pytest.approx(2**30 * 3e9 / 1e15, rel=0.07)


def test_a_huge_burst_streams_in_small_chunks():
    model = OnOff(1, OnOffLevel(1e4, 2, 1e8), **packets_a_second(1e9))
    chunks = model.stream(seed=1, chunk_size=100_000)
    assert set(np.diff(np.concatenate([next(chunks).times_ns for _ in range(3)]))) == {1}


def test_load_adds_sources_and_keeps_the_bursts():
    model = OnOff(3, OnOffLevel(0.01, 4, 1), **packets_a_second(1000))
    for load in 0.1, 1.5, 40:
        trace = model.generate(20_000 / load, seed=1, load=load)
        assert trace.packet_rate == pytest.approx(load * model.packet_rate, rel=0.02)
    assert np.median(np.diff(model.generate(1000, 1, load=0.1).times_ns)) == 10**6


def scale(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


levels = st.builds(OnOffLevel, scale(-9, 6), st.floats(1.001, 5), scale(-9, 9))


@settings(max_examples=150)
@given(scale(0, 4).map(round), levels, st.none() | levels, scale(-3, 9))
def test_any_parameters_are_refused_or_give_sorted_packets(sources, session, burst, rate):
    try:
        model = OnOff(sources, session, burst, **packets_a_second(rate))
    except bk.BurstkitError as error:
        if "mean rate" in str(error) or "over 1,000" in str(error):
            return
        raise
    duration = min(max(300 / model.packet_rate, 1e-8), 1e9)
    for chunk in model.stream(1, duration, 3000):
        assert (np.diff(chunk.times_ns) >= 0).all()
        assert 0 <= chunk.times[0] <= chunk.times[-1] <= duration + 1e-9
        break


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: OnOffLevel(1, 1.0, 1), "a mean only if"),
        (lambda: OnOffLevel(0, 1.5, 1), "min_on"),
        (lambda: OnOff(0, OnOffLevel(1, 2, 1), peak_rate=1e6), "sources"),
        (lambda: OnOff(1, (1, 2, 1), peak_rate=1e6), "must be an OnOffLevel"),
        (lambda: OnOff(1, OnOffLevel(1, 2, 1), peak_rate=1e6, sizes=0), "empty"),
        (lambda: OnOff(2**30, OnOffLevel(1, 2, 1), peak_rate=1e6), "at once"),
        (lambda: OnOff(1, OnOffLevel(1e-6, 2, 1), peak_rate=1e3), "1,000 bursts"),
        (lambda: OnOff(1, OnOffLevel(1, 2, 1), OnOffLevel(1, 2, 1e5), peak_rate=1e9), "without a"),
        (lambda: OnOff.preset().generate(1e-6, load=1e6), "lower the load"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(bk.BurstkitError, match=message):
        build()

"""Forecasts of a trace: honest doubt, and no blurring."""

import pickle

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from burstkit.models import FGN, MMPP, MarkovChain, MGInfinity, Poisson
from support.requests import requests
from support.traffic import bursty_trace, link_trace, short_gaps


@pytest.fixture(scope="module")
def future():
    return bk.forecast(link_trace())


def log_loads(model, duration, seeds, start=0):
    """Each future's packets over a span, relative to the model's rate."""
    edges_ns = round(start * 1e9), round((start + duration) * 1e9)
    counts = [model._engine.open(seed, edges_ns[0]).skip(edges_ns[1]) for seed in range(seeds)]
    return np.log(np.maximum(counts, 1) / (duration * model.packet_rate))


def spread(values):
    return stats.iqr(values, scale="normal")


def test_its_rates_are_the_datas_and_those_of_the_median_future(future):
    assert future.bit_rate == pytest.approx(link_trace().bit_rate, rel=1e-3)
    loads = log_loads(future, link_trace().duration, 300)
    assert abs(np.median(loads)) < 4 * 1.25 * spread(loads) / np.sqrt(300)
    assert spread(loads) > 0.03


def test_no_seed_makes_unbounded_traffic():
    rng = np.random.default_rng(1)
    wild = bk.Trace(np.cumsum(rng.pareto(0.7, 2000)), np.full(2000, 100))
    loads = log_loads(bk.forecast(wild), 20 * wild.duration, 300, start=100 * wild.duration)
    assert np.log(8) < loads.max() < np.log(17)


def test_sizes_fine_scales_and_the_peak_rate_stay_as_measured(future):
    capture = link_trace()
    # The rarest of these gaps come from a handful of patterns, so any fit has its own error there.
    fitted = short_gaps(future.base.generate(30 * capture.duration, 0))
    np.testing.assert_allclose(fitted, short_gaps(capture), rtol=0.25)
    for seed in range(12):
        run = future.generate(3 * capture.duration, seed)
        gaps_ns = np.diff(run.times_ns)
        assert stats.ks_2samp(run.sizes, capture.sizes).statistic < 0.02
        np.testing.assert_allclose(short_gaps(run), fitted, rtol=0.08)
        assert (gaps_ns + 1 >= 400 * 0.9999 * run.sizes[:-1]).all()


def test_growth_keeps_the_peak_rate(future):
    plain, grown = (future.generate(1000, seed=1, load=load) for load in (1, 2))
    assert len(grown) == pytest.approx(2 * len(plain), rel=0.05)
    assert (np.diff(grown.times_ns) + 1 >= 400 * 0.9999 * grown.sizes[:-1]).all()


def test_some_futures_have_bursts_beyond_any_seen(future):
    def busiest(trace):
        return trace.bin(0.5).bytes.max()

    capture, fit = link_trace(), bk.fit(link_trace(), "joint")
    seen, fitted, foreseen = (
        max(busiest(model.generate(3 * capture.duration, seed)) for seed in range(60))
        if model
        else busiest(capture)
        for model in (None, fit, future)
    )
    assert foreseen > 1.05 * max(seen, fitted)


def conversation(packets, shuffled=False):
    """Poisson arrivals whose sizes come in runs, or the same sizes in a random order."""
    rng = np.random.default_rng(1)
    sizes = np.repeat(rng.choice([60, 1200], packets // 5), 5)
    times = np.cumsum(rng.exponential(0.01, packets))
    return bk.Trace(times, rng.permutation(sizes) if shuffled else sizes)


def test_a_small_capture_of_few_senders_may_surge():
    def busiest(capture):
        """The 90th percentile of the highest load in six periods as long as the capture."""
        future, step = bk.forecast(capture), capture.duration
        return np.quantile(
            np.max([log_loads(future, step, 99, n * step) for n in range(6)], 0), 0.9
        )

    assert np.log(5) < busiest(conversation(2000)) < np.log(300)
    assert busiest(conversation(2000, shuffled=True)) < np.log(1.2)
    assert busiest(conversation(20_000)) < np.log(1.2)
    assert "may surge" in bk.forecast(conversation(2000)).summary()["futures"]


def test_a_pattern_of_sizes_on_a_steady_beat_does_not_surge():
    beat = bk.Trace(np.arange(2000) * 0.01, np.tile([60, 1200], 1000))
    assert np.abs(log_loads(bk.forecast(beat), 140, 99)).max() < 1 / np.sqrt(len(beat))


def test_a_horizon_of_hours_allows_for_the_time_of_day():
    def doubt(capture, seconds, steps_ahead):
        """The same packets are stretched to last so many seconds."""
        future = bk.forecast(bk.Trace(capture.times * (seconds / capture.duration), 500))
        return log_loads(future, seconds, 199, (steps_ahead - 1) * seconds).std()

    uneven, poisson = FGN(400, 0.7, 0.4, interval=0.05).generate(20, 1), conversation(8000)
    assert doubt(uneven, 3600, 12) > 3 * doubt(uneven, 10, 12)
    assert doubt(uneven, 3600, 12) > 3 * doubt(uneven, 3600, 24)  # the capture's own hour again
    assert doubt(poisson, 3600, 12) < 2 * np.sqrt(2 / len(poisson))


def test_poisson_gets_about_its_sampling_error():
    ratios = []
    for seed in range(5):
        capture = Poisson(1000).generate(10, seed)
        exact = np.sqrt((1 + 1 / 7) / len(capture))
        ratios.append(log_loads(bk.forecast(capture), 70, 100).std() / exact)
    assert 0.8 < np.median(ratios) < 1.5


@pytest.mark.parametrize("jitter", [0, 1e-5])
def test_a_constant_rate_stays_constant(jitter):
    times = np.arange(10_000) * 1e-3 + np.random.default_rng(1).uniform(0, jitter, 10_000)
    future = bk.forecast(bk.Trace(times, np.full(len(times), 500)))
    assert np.abs(log_loads(future, 70, 40)).max() < 0.3 / np.sqrt(len(times))
    for seed in range(5):
        gaps = np.diff(future.generate(70, seed).times)
        np.testing.assert_allclose(np.quantile(gaps, [0.001, 0.999]), 1e-3, rtol=0.03)


def test_intervals_cover_as_stated_on_stationary_models():
    chain = MarkovChain([[0.8, 0.2], [0.4, 0.6]], [50, 300])
    models = [Poisson(150), MMPP(chain, interval=0.02), FGN(150, 0.8, 0.4), MGInfinity(15, 0.75)]
    below = []
    for model in models:
        for seed in range(12):
            future = bk.forecast(model.generate(20, seed))
            truth = model.generate(140, seed, start=20).packet_rate / future.packet_rate
            below.append((log_loads(future, 140, 19) < np.log(truth)).sum())
    # Nineteen runs cut the line into twenty equally likely parts.
    distances = np.abs(np.array(below) - 9.5)
    for stated in 0.5, 0.9:
        error = np.sqrt(stated * (1 - stated) / len(distances))
        assert abs((distances < 10 * stated).mean() - stated) < 2.5 * error


def test_doubt_grows_with_the_distance():
    future = bk.forecast(FGN(1000, 0.9, 0.3, interval=0.02).generate(10, seed=1))
    near, far = (spread(log_loads(future, 10, 300, start)) for start in (0, 10_000))
    assert far > 1.2 * near


def test_doubt_shrinks_with_more_data():
    source = FGN(300, 0.7, 0.4, interval=0.05)
    short, long = (bk.forecast(source.generate(seconds, seed=1)) for seconds in (10, 320))
    assert spread(log_loads(long, 640, 100)) < 0.7 * spread(log_loads(short, 640, 100))


def test_it_learns_from_how_captures_differ():
    def doubt(rates):
        captures = [Poisson(rate).generate(10, seed) for seed, rate in enumerate(rates)]
        future = bk.forecast(captures)
        assert future.packet_rate == pytest.approx(np.mean(rates), rel=0.03)
        assert future.fit_info["forecast"]["duration"] == pytest.approx(40, rel=0.01)
        return spread(log_loads(future, 400, 200))

    rates = np.array([300, 700, 400, 600])
    of_the_mean = np.log(rates).std(ddof=1) / 2
    assert doubt([500] * 4) < 0.02
    assert 0.6 * of_the_mean < doubt(rates) < 2 * of_the_mean


def test_it_is_an_ordinary_model(future, tmp_path):
    whole = future.generate(1000, seed=1)
    assert future.seekable
    assert future.generate(1000, seed=1, threads=3) == whole
    windows = [future.generate(125, seed=1, start=start) for start in range(0, 1000, 125)]
    assert bk.Trace.concatenate(windows) == whole
    assert len(future.generate(1000, seed=1, start=100 * 365 * 86400)) > 0
    future.save(tmp_path / "future.json")
    for twin in bk.load(tmp_path / "future.json"), pickle.loads(pickle.dumps(future)):
        assert twin.generate(1000, seed=1) == whole
        assert twin.summary() == future.summary()


def test_rows_keep_their_columns():
    future = bk.forecast([requests().between(0, 150), requests().between(300, 450)])
    run = future.generate(600, seed=1)
    assert run.kinds == requests().kinds
    assert future.generate(200, seed=1, start=400).columns["tokens"].tolist() == (
        run.columns["tokens"][run.times >= 400].tolist()
    )
    reads = run.columns["op"] == "read"
    assert reads[run.sizes > 300].mean() > 2 * reads[run.sizes <= 300].mean()


def test_times_alone_can_be_given_a_size():
    sizeless = bk.Trace.from_ns(bursty_trace().times_ns[:3000], np.zeros(3000, int))
    assert set(bk.forecast(sizeless, packet_size=100).generate(10, seed=1).sizes) == {100}


def test_a_short_capture_works_and_says_that_it_is_short():
    capture = bk.Trace.from_ns(bursty_trace().times_ns[:70], bursty_trace().sizes[:70])
    with pytest.warns(bk.BurstkitWarning, match="only 70 packets"):
        future = bk.forecast(capture)
    assert spread(log_loads(future, 10 * capture.duration, 100)) > 1 / np.sqrt(70)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "not an empty list"),
        ("capture.pcap", {}, "not str"),
        ([bursty_trace(), bk.Series([1, 2], 1)], {}, "or one Series, not Series, Trace"),
        ([bursty_trace(), bk.Trace([0], [1])], {}, "capture 2 needs packets"),
        (bk.Trace([0, 1], [1, 1]), {}, "too short"),
        (bursty_trace(), {"hurst": 1}, "no option 'hurst'"),
        (bk.Series(np.arange(100), 1), {"hurst": 1}, "no option 'hurst'"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.forecast(data, **options)

"""The ON/OFF estimators."""

import warnings
from functools import cache

import numpy as np
import pytest

import burstkit as bk
from burstkit.analysis import logscale_diagram
from burstkit.models import OnOff, OnOffLevel
from burstkit.models._families.onoff.fit import flat_octave
from support.measured import measured
from support.traffic import bursty_trace

PAPER = {
    "mean": 513.98,
    "variance": 9.899e5,
    "correlation": 0.3519,
    "interval": 0.001,
    "rtt": 0.130,
    "session_time": 4.896,
    "session_shape": 1.35,
    "burst_shape": 1.77,
}


@cache
def preset_trace(seed=0):
    return OnOff.preset().generate(1800, seed)


def fit(data, **options):
    """The model, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = bk.fit(data, "onoff", **options)
    assert all(each.category is bk.BurstkitWarning for each in caught)
    return model, "\n".join(str(each.message) for each in caught)


def round_trip(model):
    return model.burst.mean_on + model.burst.mean_off


def test_the_estimators_give_the_papers_table():
    model = OnOff.from_statistics(**PAPER)
    assert model.sources == 1000
    assert model.session.min_on == pytest.approx(1.27, abs=0.005)
    assert model.burst.min_on == pytest.approx(0.54e-3, abs=0.005e-3)
    assert model.burst.mean_off == pytest.approx(128.75e-3, abs=0.01e-3)
    assert model.peak_rate / 8e3 == pytest.approx(1926, abs=0.5)
    assert model.session.mean_off == pytest.approx(170.5, abs=0.1)  # the table has 167.55
    assert model.bit_rate / 8e3 == pytest.approx(513.98)


def test_a_burst_longer_than_the_interval_has_the_correlation_asked_for():
    model = OnOff.from_statistics(**PAPER | {"correlation": 0.9})
    assert model.burst.min_on > 0.001
    assert 1 - 0.001 / model.burst.mean_on == pytest.approx(0.9)


def test_short_range_dependence_ends_where_the_appendix_says():
    assert flat_octave(1.24, octaves=20) == 4


@pytest.mark.parametrize(("method", "tolerance"), [("diagram", 0.12), ("paper", 0.2)])
def test_known_parameters_are_recovered(method, tolerance):
    # The preset's rare giant bursts hide its sessions' slope in half an hour, so these are milder.
    levels = OnOffLevel(1.27, 1.35, 300), OnOffLevel(0.002, 1.9, 0.126)
    truth = OnOff(1000, *levels, peak_rate=4e6, sizes=400)
    times = {"rtt": round_trip(truth), "session_time": truth.session.mean_on}
    traces = (truth.generate(1800, seed) for seed in range(3))
    fits = [fit(trace, interval=0.002, method=method, **times) for trace in traces]
    assert all("does not determine" in line for _, said in fits for line in said.splitlines())
    for figure in (
        lambda model: model.session.shape,
        lambda model: model.burst.shape,
        lambda model: model.burst.mean_on,
        lambda model: model.peak_rate,
        lambda model: model.session.mean_off,
    ):
        found = np.median([figure(model) for model, _ in fits])
        assert found == pytest.approx(figure(truth), rel=tolerance)
    for model, _ in fits:
        assert (round_trip(model), model.session.mean_on) == pytest.approx(tuple(times.values()))


@pytest.mark.parametrize("method", ["diagram", "paper"])
def test_the_knees_give_the_times_with_a_warning(method):
    fits = [fit(preset_trace(seed), method=method) for seed in range(3)]
    assert all("knees" in said and "set rtt and session_time" in said for _, said in fits)
    assert fits[0][0].fit_info["rtt_from"] == "diagram"
    found = np.median([(round_trip(model), model.session.mean_on) for model, _ in fits], axis=0)
    assert (np.abs(np.log2(found / [0.130, 4.896])) < 1.2).all()


def test_a_single_level_model_is_recovered():
    truth = OnOff(1000, OnOffLevel(0.05, 1.5, 30), peak_rate=8e5)
    model, _ = fit(truth.generate(1000, seed=1), levels=1)
    assert model.burst is None
    assert model.session.shape == pytest.approx(1.5, abs=0.12)
    assert model.session.mean_on == pytest.approx(0.15, rel=0.25)
    assert model.peak_rate == pytest.approx(8e5, rel=0.15)


def test_the_fit_has_the_diagram_of_a_real_trace(paug_100k):
    model, _ = fit(paug_100k)

    def energies(trace):
        return logscale_diagram(trace.bin(0.001).bytes, wavelet="haar").log_moments[:13]

    made = np.median([energies(model.generate(paug_100k.duration, s)) for s in range(5)], axis=0)
    assert np.abs(made - energies(paug_100k)).mean() < 0.25


def test_a_capture_gives_the_times(data_dir):
    trace = measured(data_dir, "traces/youtube-moving.pcap.gz")
    for data in trace, trace.bin(0.004):
        model, said = fit(data)
        assert round_trip(model) == pytest.approx(0.456, abs=0.02)
        assert model.session.mean_on == pytest.approx(trace.tcp.connection_durations.mean())
        assert model.fit_info["rtt_from"] == model.fit_info["session_time_from"] == "tcp"
        assert "knees" not in said
    assert round_trip(fit(trace, rtt=0.2)[0]) == pytest.approx(0.2)


def test_connections_that_do_not_explain_the_traffic_are_reported(data_dir):
    trace = measured(data_dir, "traces/youtube-tcp.pcap.gz")
    assert 'timing="diagram"' in fit(trace)[1]
    assert fit(trace, timing="diagram")[0].fit_info["diagram_error"] < 1.5
    assert "may be empty" in fit(trace, method="paper")[1]


@pytest.mark.parametrize("method", ["diagram", "paper"])
def test_a_slope_without_a_pareto_shape_is_reported(method):
    steps = np.random.default_rng(1).normal(size=2**13)
    for values in np.diff(steps), np.cumsum(steps):
        series = bk.Series(np.rint(5 * (values - values.min())), 0.01)
        model, said = fit(series, method=method)
        assert "no valid Pareto shape for the sessions" in said
        assert 1 < model.session.shape < 2


def test_given_shapes_sources_and_octaves_are_used():
    model, _ = fit(preset_trace(), session_shape=1.2, burst_shape=2.5, sources=77)
    assert (model.session.shape, model.burst.shape, model.sources) == (1.2, 2.5, 77)
    octaves = {"session_octaves": [9, 13], "burst_octaves": [2, 6]}
    model, _ = fit(preset_trace(), method="paper", interval=0.01, **octaves)
    diagram = logscale_diagram(preset_trace().bin(0.01), wavelet="db5")
    assert model.session.shape == pytest.approx(2 - diagram.fit(9, 13).slope, abs=1e-3)
    assert model.burst.shape == pytest.approx(2 - diagram.fit(2, 6).slope, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rtt": -1}, "rtt"),
        ({"session_shape": 0.9}, "session_shape"),
        ({"levels": 3}, "levels"),
        ({"levels": 1, "rtt": 0.1}, "no rtt"),
        ({"method": "best"}, "method"),
        ({"timing": "udp"}, "timing"),
        ({"session_octaves": [3]}, "pair"),
        ({"burst_octaves": [3, 99]}, "last octave"),
        ({"sources": 2}, "sources must be more"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(bk.BurstkitError, match=message):
        fit(preset_trace(), **options)


def test_statistics_that_allow_no_model_are_refused():
    with pytest.raises(bk.BurstkitError, match="shorter than the round-trip time"):
        OnOff.from_statistics(**PAPER | {"rtt": 0.001})
    with pytest.raises(bk.BurstkitError, match="correlation"):
        OnOff.from_statistics(**PAPER | {"correlation": 1})
    with pytest.raises(bk.BurstkitError, match="so smooth for its rate"):
        OnOff.from_statistics(**PAPER | {"variance": 1})


def test_a_fit_warns_when_its_runs_will_be_far_from_the_rate():
    options = {"levels": 1, "session_shape": 1.2, "session_time": 1, "method": "paper"}
    with pytest.warns(bk.BurstkitWarning, match="only in the long run"):
        bk.fit(bursty_trace(), "onoff", **options)

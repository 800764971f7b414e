"""What holds for every analysis: its input checks, its reprs and its plot."""

import json
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import burstkit as bk
from burstkit import analysis
from support.scaling import beta_cascade

SERIES = bk.Series(np.random.default_rng(1).poisson(20 * beta_cascade(10, 12)), 0.01)
CURVES = {
    name: getattr(analysis, name)
    for name in analysis.__all__
    if name.islower() and name not in ("caveats", "hurst")
}
CURVES["multiscale_diagram"] = partial(analysis.multiscale_diagram, warn=False)
CURVES["quantile_quantile"] = partial(analysis.quantile_quantile, second=SERIES)
CURVES["negative_order"] = partial(analysis.logscale_diagram, q=-2)
CURVES["boxes"] = partial(analysis.legendre_spectrum, method="boxes")
EVERY = CURVES | {
    method: partial(bk.hurst, method=method, warn=False)
    for method in ("wavelet", "whittle", "variance-time")
}


@pytest.mark.parametrize("name", EVERY)
def test_a_series_and_its_array_agree_and_describe_themselves(name):
    result, bare = EVERY[name](SERIES), EVERY[name](SERIES.counts.tolist())
    described = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    differing = {key for key, value in bare.to_dict().items() if described[key] != value}
    assert differing <= {"interval", "label"}
    assert repr(result).startswith(f"<{type(result).__name__}: ")
    assert type(result).__name__ in result._repr_html_()


@pytest.mark.parametrize("name", CURVES)
def test_plots_draw_on_the_axis_given(name):
    ax = Figure().subplots()
    assert CURVES[name](SERIES).plot(ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()


def test_octave_axes_show_seconds_too():
    ax = analysis.logscale_diagram(SERIES).plot(Figure().subplots())
    ticks = {t.get_text(): t.get_position()[0] for t in ax.child_axes[0].get_xticklabels()}
    assert 0.01 * 2 ** ticks["1 s"] == pytest.approx(1)


def test_plotting_without_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(bk.BurstkitError, match="'plot' extra"):
        analysis.variance_time(SERIES).plot()


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "too short"),
        ([1.0, np.nan] * 200, "NaN"),
        (np.ones((20, 20)), "one-dimensional"),
        ("counts.txt", "numbers"),
        (np.arange(400) * 1e200, "rescaled"),
        (bk.Trace([0], 60), "too short"),
    ],
)
def test_bad_input_is_named(name, data, message):
    with pytest.raises(bk.BurstkitError, match=message):
        EVERY[name](data)


@pytest.mark.parametrize("name", sorted(EVERY.keys() - {"distribution", "quantile_quantile"}))
def test_a_constant_series_is_refused(name):
    with pytest.raises(bk.BurstkitError, match="constant"):
        EVERY[name](np.full(1000, 7))


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 10**6]), min_size=1, max_size=70),
    st.integers(1, 40),
    st.integers(0, 500),
    st.integers(0, 500),
)
def test_degenerate_series_never_give_nan(pattern, repeats, before, after):
    values = np.pad(np.tile(pattern, repeats), (before, after))
    for function in [*EVERY.values(), analysis.caveats]:
        try:
            result = function(values)
        except bk.BurstkitError:
            continue
        for part in result if isinstance(result, list) else [result]:
            assert "nan" not in repr(part).split()
            assert "None" not in str([v for v in part.to_dict().values() if v is not None])
            assert getattr(part, "value", 0) is not None

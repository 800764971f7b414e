import numpy as np
import pytest
from scipy.special import polygamma

import burstkit as bk
from burstkit import analysis
from support.scaling import beta_cascade, binomial_cascade, cascade, exact_fgn, fgn

SHARES = np.array([[0.3], [0.7]])


def binomial_partition(q):
    return -np.log2((SHARES**q).sum(0))


@pytest.mark.parametrize(
    ("method", "wavelet", "tolerance"),
    [("boxes", "haar", 1e-9), ("coefficients", "haar", 1e-9), ("leaders", "haar", 0.06)],
)
def test_a_binomial_cascade_matches_its_closed_forms(method, wavelet, tolerance):
    masses = binomial_cascade(0.3, 16)
    partition = analysis.partition_function(masses, method=method, wavelet=wavelet)
    q = partition.orders
    np.testing.assert_allclose(partition.exponents, binomial_partition(q), atol=tolerance)
    spectrum = analysis.legendre_spectrum(masses, method=method, wavelet=wavelet)
    tilted = SHARES**q / (SHARES**q).sum(0)
    np.testing.assert_allclose(spectrum.alphas, -(tilted * np.log2(SHARES)).sum(0), atol=tolerance)
    entropy = -(tilted * np.log2(tilted)).sum(0)
    np.testing.assert_allclose(spectrum.dimensions, entropy, atol=2 * tolerance)


def test_default_leaders_follow_a_binomial_cascade_at_negative_orders_too():
    # Sides are drawn at random, or the extremes would lie at the ends, which db3 leaves out.
    rng = np.random.default_rng(1)
    shuffled = cascade(16, lambda masses: rng.choice([0.3, 0.7], len(masses)))
    partition = analysis.partition_function(shuffled)
    errors = partition.exponents - binomial_partition(partition.orders)
    assert (np.abs(errors) <= 0.05 * np.abs(partition.orders) + 1e-9).all()


def test_boxes_give_the_dimension_of_a_cantor_set():
    dust = np.ones(1)
    for _ in range(7):
        dust = np.kron(dust, [1, 0, 0, 1])
    moments = analysis.structure_function(dust, orders=[0], method="boxes").log_moments[0]
    np.testing.assert_allclose(moments[3::2] - moments[1:-2:2], 1)  # twice as full per 2 octaves


def test_fgn_has_a_straight_partition_function_and_a_narrow_spectrum():
    noise = fgn(0.8, 2**16)
    partition = analysis.partition_function(noise)
    np.testing.assert_allclose(partition.exponents, 0.8 * partition.orders - 1, atol=0.1)
    assert analysis.legendre_spectrum(noise).width < 0.06
    np.testing.assert_allclose(analysis.log_cumulants(noise).values, [0.8, 0, 0], atol=0.02)


def test_partition_intervals_match_the_spread_over_seeds():
    fits = [analysis.partition_function(x, orders=[-2, 2]) for x in exact_fgn(0.7, 2**13, 1, 60)]
    spread = np.std([fit.exponents for fit in fits], axis=0)
    claimed = np.mean([np.ptp(fit.intervals, axis=1) for fit in fits], axis=0) / 4
    np.testing.assert_allclose(claimed, spread, rtol=0.3)


def test_log_cumulants_of_a_beta_cascade():
    c1, c2 = (polygamma([0, 1], 5) - polygamma([0, 1], 10)) / -np.log(2)
    fits = [analysis.log_cumulants(beta_cascade(5, 15, seed), (4, 10)) for seed in range(12)]
    values = np.array([fit.values for fit in fits])
    np.testing.assert_allclose(values.mean(0)[:2], [c1, c2], atol=0.04)
    claimed = np.mean([np.ptp(fit.intervals[1]) for fit in fits]) / 4
    assert 0.5 < claimed / values[:, 1].std() < 2


@pytest.mark.parametrize("level", [0, 5])
@pytest.mark.parametrize("start", [20_000, 20_011, 20_029])
def test_a_flat_run_does_not_explode_the_spectrum(start, level):
    noise = fgn(0.8, 2**16) + 5
    noise[start : start + 6000] = level
    assert analysis.legendre_spectrum(noise).width < 0.25


@pytest.mark.parametrize("hurst", [0.5, 0.8, 0.95])
def test_fgn_is_seldom_called_multifractal(hurst):
    diagrams = [analysis.multiscale_diagram(x, warn=False) for x in exact_fgn(hurst, 2**13, 1, 50)]
    assert np.mean([diagram.multifractal for diagram in diagrams]) <= 0.1
    np.testing.assert_allclose(np.mean([d.exponents for d in diagrams], 0), hurst, atol=0.02)


@pytest.mark.parametrize("shape", [1, 3, 8])
def test_a_beta_cascade_is_called_multifractal(shape):
    cascades = (beta_cascade(shape, 15, seed) for seed in range(30))
    verdicts = [analysis.multiscale_diagram(x, warn=False).verdict for x in cascades]
    assert verdicts.count("multifractal") >= 27


@pytest.mark.parametrize("rate", [0.05, 0.7, 20])
def test_poisson_counts_are_not_called_multifractal(rate):
    counts = np.random.default_rng(1).poisson(rate, 2**16)
    assert not analysis.multiscale_diagram(counts).multifractal


def test_a_series_that_does_not_scale_still_has_a_legendre_transform():
    cycle = 1 + np.sin(np.arange(2**15) / 300) ** 2
    spectrum = analysis.legendre_spectrum(np.random.default_rng(1).poisson(20 * cycle**3), (3, 10))
    assert not spectrum.concave
    assert spectrum.dimensions.max() <= 1
    assert analysis.legendre_spectrum(beta_cascade(5, 15)).concave


def test_negative_orders_of_coefficients_are_refused():
    with pytest.raises(bk.BurstkitError, match="leaders"):
        analysis.partition_function(fgn(0.7, 1024), orders=[-1, 1], method="coefficients")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("series", [fgn(0.75, 2**16), beta_cascade(6, 16)], ids=["fgn", "cascade"])
def test_agreement_with_pymultifracs(series):
    peer = pytest.importorskip("pymultifracs")
    orders, octaves = np.array([-3.0, -1, 1, 2, 3]), (3, 11)
    coefficients = peer.wavelet_analysis(series, wt_name="db3").integrate(1)
    options = {"weighted": "Nj", "q": orders, "n_cumul": 2, "check_regularity": False}
    theirs = peer.mfa(coefficients.get_leaders(np.inf), [octaves], **options)

    partition = analysis.partition_function(series, octaves, orders=orders)
    difference = partition.exponents + 1 - theirs.structure.zeta.values.ravel()
    assert (np.abs(difference / orders) < 0.04).all()
    spectrum = analysis.legendre_spectrum(series, octaves, orders=orders)
    np.testing.assert_allclose(spectrum.alphas, theirs.spectrum.hq.values.ravel(), atol=0.05)
    ours = analysis.log_cumulants(series, octaves).values[:2]
    np.testing.assert_allclose(ours, theirs.cumulants.log_cumulants.values.ravel(), atol=0.02)
    their_energy = peer.mfa(coefficients, [octaves], **options).structure.zeta.values.ravel()[3]
    assert bk.hurst(series, octaves, warn=False).value == pytest.approx(their_energy / 2, abs=0.02)


@pytest.mark.parametrize("hurst", [0.3, 0.8])
def test_intervals_cover_on_fgn(hurst):
    truths = np.array([hurst, 0, 0, -4 * hurst - 1, 4 * hurst - 1, hurst, hurst])
    covered = []
    for x in exact_fgn(hurst, 2**16, 1, 24):
        results = (
            analysis.log_cumulants(x),
            analysis.partition_function(x, orders=[-4, 4]),
            analysis.multiscale_diagram(x, orders=[1, 4], warn=False),
        )
        low, high = np.vstack([result.intervals for result in results]).T
        covered.append((low < truths) & (truths < high))
        assert (high - low)[0] < 0.15
    assert np.mean(covered, axis=0).min() >= 0.83  # 20 of 24, which 95% reaches 99 times in 100


@pytest.mark.parametrize(("length", "count"), [(64, 1), (8, 1), (500, 1), (20, 30)])
@pytest.mark.parametrize("whole", [True, False])
def test_an_outage_does_not_pass_for_multifractality(length, count, whole):
    noise = 100 + 10 * fgn(0.8, 2**16)
    assert not analysis.multiscale_diagram(noise).caveats
    for start in 20_011 + 1300 * np.arange(count):
        noise[start : start + length] *= 0 if whole else 0.1
    with pytest.warns(bk.BurstkitWarning) as record:
        analysis.multiscale_diagram(noise)
    assert any("possible outage" in str(warning.message) for warning in record)
    for function in analysis.log_cumulants, analysis.partition_function, analysis.legendre_spectrum:
        assert "possible outage" in repr(function(noise))

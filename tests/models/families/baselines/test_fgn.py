import numpy as np
import pytest
from scipy import linalg, stats

import burstkit as bk
from burstkit._core import noise, random
from burstkit.models import FGN, fractional_gaussian_noise
from support.scaling import fgn, fgn_autocovariance


def assert_exact(runs, hurst):
    """Whitened by the true covariance, exact runs are independent standard normals."""
    count, length = runs.shape
    factor = linalg.cholesky(linalg.toeplitz(fgn_autocovariance(hurst, length)), lower=True)
    white = linalg.solve_triangular(factor, runs.T, lower=True)
    covariance = white @ white.T / count
    assert np.abs(np.diag(covariance) - 1).max() < 5 * np.sqrt(2 / count)
    assert np.trace(covariance) / length == pytest.approx(1, abs=4 * np.sqrt(2 / runs.size))
    if length > 1:
        others = covariance[np.triu_indices(length, 1)] * np.sqrt(count)
        assert np.abs(others).max() < 6
        assert np.mean(others**2) == pytest.approx(1, abs=5 * np.sqrt(4 / len(others)))
    assert stats.kstest(white.ravel()[:50_000], "norm").pvalue > 0.001


def gaussian_counts(hurst, length, seed=1):
    """The noise behind a model whose counts are never clipped and hardly rounded."""
    return (FGN(1e6, hurst, 0.1, interval=1).counts(length, seed) - 1e6) / 1e5


@pytest.mark.parametrize(
    ("hurst", "length"), [(0.95, 256), (0.9, 1024), (0.999, 100), (0.5, 5), (0.05, 33), (0.7, 1)]
)
def test_raw_noise_is_exact(hurst, length):
    assert_exact(fractional_gaussian_noise(length, hurst, seed=1, runs=4000), hurst)


@pytest.mark.parametrize("length", [4, 16, 2**14])
def test_the_transform_agrees_with_numpys_fft(length):
    size = 2 * length
    covariance = fgn_autocovariance(0.8, length + 1)
    eigenvalues = np.fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    reversed_bits = [int(f"{i:0{length.bit_length()}b}"[::-1], 2) for i in range(size)]
    normals = noise.normals(random.child_key(7, "noise", 0), size)[reversed_bits]
    spectrum = np.fft.fft(np.sqrt(eigenvalues / size) * normals)[:length]
    made = fractional_gaussian_noise(length, 0.8, seed=7)
    np.testing.assert_allclose(made, spectrum.real - spectrum.imag, atol=1e-6)


def test_a_long_raw_run_keeps_its_fine_structure_at_high_hurst():
    steps = np.diff(fractional_gaussian_noise(2**21, 0.99, seed=1))
    assert steps.var() == pytest.approx(2 - 2 * fgn_autocovariance(0.99, 2)[1], rel=0.005)


@pytest.mark.parametrize("hurst", [0.2, 0.95])
def test_a_block_of_the_stream_is_exact(hurst):
    model = FGN(1e6, hurst, 0.1, interval=1)
    blocks = np.array([model.counts(2048, seed) for seed in range(1500)])
    assert_exact((blocks[:, :400] - 1e6) / 1e5, hurst)
    assert_exact((blocks.reshape(-1, 128, 16).mean(axis=2) - 1e6) / 1e5 * 16 ** (1 - hurst), hurst)


def test_sums_are_exact_across_blocks():
    model = FGN(1e6, 0.85, 0.1, interval=1)
    sums = np.array(
        [model.counts(8192, seed).reshape(-1, 128).mean(axis=1) for seed in range(1000)]
    )
    assert_exact((sums - 1e6) / 1e5 * 128**0.15, 0.85)


@pytest.mark.parametrize("lag", [2**15, 2**22, 2**29])
def test_dependence_reaches_far_beyond_a_block(lag):
    model = FGN(1e6, 0.95, 0.1, interval=1)
    pairs = [[model.counts(1, seed, start=at)[0] for at in (0, lag)] for seed in range(2000)]
    expected = 0.95 * 0.9 * lag**-0.1
    assert np.corrcoef(np.transpose(pairs))[0, 1] == pytest.approx(expected, abs=0.07)


@pytest.mark.parametrize("hurst", [0.3, 0.6, 0.9])
def test_a_long_stream_has_its_hurst_parameter(hurst):
    estimate = bk.hurst(gaussian_counts(hurst, 2**21), (5, 16), warn=False)
    assert estimate.value == pytest.approx(hurst, abs=0.015)


@pytest.mark.parametrize("variation", [0.1, 0.13, 0.5, 1, 3, 10])
def test_mean_and_variation_hold_after_clipping(variation):
    counts = FGN(1000, 0.5, variation).counts(2**21, seed=1)
    assert counts.min() >= 0
    assert counts.mean() == pytest.approx(100, rel=4 * variation / np.sqrt(len(counts)))
    assert counts.std() == pytest.approx(100 * variation, rel=0.02)


@pytest.mark.parametrize("hurst", [0.3, 0.55, 0.7, 0.85])
def test_known_parameters_are_recovered(hurst):
    fitted = bk.fit(bk.Series(np.rint(1000 + 100 * fgn(hurst, 2**17)), 1), "fgn")
    assert fitted.hurst == pytest.approx(hurst, abs=0.015)
    assert fitted.variation == pytest.approx(0.1, rel=0.05)


def test_a_rate_that_single_runs_miss_is_reported():
    series = bk.Series(FGN(100, 0.7, 1.0).counts(4096, seed=1), 0.1)
    assert bk.fit(series, "fgn").last_seed is None
    with pytest.warns(bk.BurstkitWarning, match=r"a run of 6.83 min is typically [4-7]\d% off"):
        bk.fit(series, "fgn", hurst=0.95)


@pytest.mark.filterwarnings("ignore:.*only in the long run")
def test_a_trend_is_not_taken_for_a_hurst_parameter_of_one():
    series = bk.Series(np.random.default_rng(1).poisson(np.linspace(10, 1000, 4096)), 1)
    with pytest.warns(bk.BurstkitWarning, match="does not suit fgn"):
        assert bk.fit(series, "fgn").hurst == 0.95
    assert bk.fit(series, "fgn", hurst=0.6).hurst == 0.6


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fractional_gaussian_noise(10, 1), "hurst"),
        (lambda: fractional_gaussian_noise(0, 0.5), "length"),
        (lambda: fractional_gaussian_noise(2**20, 0.5, runs=2**30), "ask for fewer"),
        (lambda: FGN(1, 0.995, 1), "hurst must be from"),
        (lambda: FGN(1, 0.5, 101), "variation must be from"),
        (lambda: bk.fit(bk.Series(999 * np.eye(1, 20_000)[0], 1), "fgn"), "longer interval"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(bk.BurstkitError, match=message):
        build()

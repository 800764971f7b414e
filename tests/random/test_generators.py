"""The random layer against published answers, a naive implementation and theory."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import burstkit as bk
from burstkit._core import random

MASK = 2**32 - 1
KEYS = st.integers(0, 2**64 - 1)


# The known-answer vectors that Salmon, Moraes, Dror and Shaw publish for Philox4x32-10.
@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ([0, 0, 0, 0], 0, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([MASK] * 4, 2**64 - 1, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            0x299F31D0_A4093822,
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_the_published_answers(counter, key, expected):
    assert random.philox(counter, key) == expected


def xoshiro128pp(state, count):
    def rotate(x, bits):
        return (x << bits | x >> (32 - bits)) & MASK

    a, b, c, d = state
    for _ in range(count):
        yield (rotate((a + d) & MASK, 7) + a) & MASK
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 9 & MASK), rotate(d ^ b, 11)


def test_the_naive_xoshiro_gives_the_reference_answers():
    expected = [641, 1573767, 3222811527, 3517856514, 836907274, 4247214768]
    assert list(xoshiro128pp([1, 2, 3, 4], 6)) == expected


@given(KEYS)
def test_each_lane_is_a_xoshiro_seeded_by_philox(key):
    lanes = [list(xoshiro128pp(random.philox([lane, 0, 0, 1], key), 5)) for lane in range(16)]
    np.testing.assert_array_equal(random.words(key, 80), np.transpose(lanes).ravel())


def test_neighbouring_keys_give_unrelated_streams():
    keys = [random.child_key(s, p, i) for s in range(6) for p in ("a", "b") for i in range(6)]
    streams = np.array([random.words(key, 4096) for key in keys], float)
    pairs = np.corrcoef(streams)[np.triu_indices(len(keys), 1)] * math.sqrt(4096)
    assert stats.kstest(pairs, "norm").pvalue > 0.001


def test_exponentials_invert_their_words():
    words, draws = random.words(3, 10**6), random.fixed_exponentials(3, 10**6)
    exact = -np.log2((words >> 1 | 1) / 2**31)
    assert np.abs(draws / 2**22 - exact).max() < 1.5e-6
    assert draws.min() >= 1
    assert stats.kstest(draws / 2**22 * math.log(2), "expon").pvalue > 0.001


@given(KEYS, st.lists(st.sampled_from([0, 0.01, 0.3, 1, 2, 7]), min_size=2, max_size=40))
def test_alias_draws_follow_their_weights(key, weights):
    weights = np.array([*weights, 1, 1])
    seen = np.bincount(random.alias(key, 200_000, weights), minlength=len(weights))
    possible = weights > 0
    assert not seen[~possible].any()
    expected = 200_000 * weights[possible] / weights.sum()
    assert stats.chisquare(seen[possible], expected).pvalue > 1e-6


@pytest.mark.parametrize("weights", [[], [0, 0], [math.nan], [math.inf]])
def test_alias_refuses_weights_with_no_distribution(weights):
    with pytest.raises(bk.BurstkitError, match="weights"):
        random.alias(1, 1, weights)


@given(st.floats(1e-300, 1e300), st.floats(-700, 700))
def test_portable_log_and_exp_agree_with_libm(x, y):
    assert random.log(x) == pytest.approx(math.log(x), rel=1e-15, abs=1e-16)
    assert random.exp(y) == pytest.approx(math.exp(y), rel=1e-15, abs=0)

"""A model's parameters come back from its own sparse, heavy and short traffic, or it says so."""

import warnings

import numpy as np
import pytest

import burstkit as bk
from burstkit.models import (
    FGN,
    MMPP,
    MWM,
    Cascade,
    Grammar,
    LSystem,
    MarkovChain,
    MGInfinity,
    OnOff,
    OnOffLevel,
    Poisson,
)

# Packets in an interval of 0.1 s, and intervals.
KINDS = {"sparse": (0.2, 2**15), "heavy": (10**5, 2**13), "short": (30, 128)}
kinds = pytest.mark.parametrize("kind", KINDS)


def refit(data, name, **options):
    """The model, and the parameters that it calls undetermined, each of which it warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bk.BurstkitWarning)
        model = bk.fit(data, name, **options)
    doubts = model.fit_info.get("undetermined", {})
    assert sum("does not determine" in str(each.message) for each in caught) == len(doubts)
    return model, set(doubts)


def own_counts(truth, kind, seed=1):
    return bk.Series(truth.counts(KINDS[kind][1], seed), 0.1)


def rate(kind):
    return 10 * KINDS[kind][0]


@kinds
def test_poisson(kind):
    model, doubts = refit(own_counts(Poisson(rate(kind)), kind), "poisson")
    assert model.packet_rate == pytest.approx(rate(kind), rel=4 / np.prod(KINDS[kind]) ** 0.5)
    assert not doubts


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("hurst", "variation"), [(0.8, 0.3), (0.6, 0.8)])
@kinds
def test_fgn(kind, hurst, variation, seed):
    model, doubts = refit(own_counts(FGN(rate(kind), hurst, variation), kind, seed), "fgn")
    assert doubts == ({"hurst"} if kind == "short" else set())
    if not doubts:
        assert model.hurst == pytest.approx(hurst, abs=0.1 if kind == "sparse" else 0.04)
        assert model.variation == pytest.approx(variation, rel=0.25)


def test_fgn_that_rounding_hides_is_not_guessed():
    model, doubts = refit(bk.Series(FGN(2, 0.8, 0.01).counts(1024, 1), 0.1), "fgn")
    assert (model.hurst, doubts) == (0.5, {"hurst"})
    assert model.variation < 0.2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("mean", "slots", "levels", "spread"),
    [(1, 2**16, 4, 1.0), (1, 2**16, 0, 1.0), (10**4, 2**13, 4, 0.3), (25, 2**10, 2, 0.8)],
)
def test_mginf(mean, slots, levels, spread, seed):
    truth = MGInfinity(mean, 0.8, levels=levels, spread=spread)
    model, doubts = refit(bk.Series(truth.counts(slots, seed), 0.1), "mginf")
    if levels or "levels" not in doubts:  # a mild cascade splits as chance does
        assert model.spreads == pytest.approx(truth.spreads, abs=0.06)
    assert "hurst" in doubts or model.hurst == pytest.approx(0.8, abs=0.125)


def test_mginf_names_the_levels_that_very_sparse_slots_leave_open():
    counts = MGInfinity(0.1, 0.8, levels=6).counts(2**16, 0)
    assert "levels" in refit(bk.Series(counts, 0.1), "mginf")[1]


@pytest.mark.parametrize("name", ["cascade", "mwm"])
@kinds
def test_multipliers(kind, name):
    scales = KINDS[kind][1].bit_length() - 1
    # A beta of shape 12 and a share of variance 0.01 both give a multiplier of variance 0.04.
    truth = (
        MWM(rate(kind), [12] * scales) if name == "mwm" else Cascade(rate(kind), [0.01] * scales)
    )
    model, doubts = refit(own_counts(truth, kind), name)
    found = model.multiplier_variances if name == "mwm" else 4 * model.variances
    assert bool(doubts) == (kind == "sparse")
    for scale in range(5 if doubts else 0, scales - 4):
        splits = 2 ** (scales - scale - 1)
        assert found[scale] == pytest.approx(0.04, rel=4 * np.sqrt(3 / splits) + 0.3 * bool(doubts))


@kinds
def test_lsystem(kind):
    rules = [[1, 0, 0], [0.1, 0.8, 0.1], [0, 0, 1]]
    arrivals = Grammar(np.arange(3) * rate(kind), rate(kind), rules, [3])
    model, doubts = refit(own_counts(LSystem(arrivals), kind), "lsystem", ranges=[3])
    assert model.packet_rate == pytest.approx(rate(kind), rel=0.03)
    assert bool(doubts) == (kind == "sparse")
    if not doubts:
        middle = np.abs(model.arrivals.alphabet - rate(kind)).argmin()
        error = np.sqrt(0.16 / (0.7 * KINDS[kind][1]))
        assert model.arrivals.rules[0, middle, middle] == pytest.approx(0.8, abs=4 * error)


@kinds
def test_mmpp(kind):
    """The states of a mixture are seldom unique, so what must return is the variance by scale."""
    rates = np.array([0.5, 2.5]) * rate(kind)
    series = own_counts(MMPP(MarkovChain([[0.9, 0.1], [0.3, 0.7]], rates)), kind)
    counts = refit(series, "mmpp")[0].counts(2**17, seed=2)
    mean = KINDS[kind][0]
    for block in (1, 4, 16):
        lags = np.abs(np.subtract.outer(np.arange(block), np.arange(block)))
        theory = block * mean + 0.75 * mean**2 * (0.6**lags).sum()
        error = np.sqrt(8 * block / len(series))
        found = counts.reshape(-1, block).sum(axis=1).var()
        assert abs(np.log(found / theory)) < 0.1 + 3 * error


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("duration", [30, 900])
def test_onoff_says_when_a_session_shape_is_not_to_be_trusted(duration, seed):
    model, doubts = refit(OnOff.preset().generate(duration, seed), "onoff")
    assert "session_shape" in doubts or model.session.shape == pytest.approx(1.35, abs=0.1)


@pytest.mark.parametrize("peak_rate", [8e4, 2e6], ids=["sparse", "heavy"])
def test_onoff_has_no_doubt_of_a_shape_that_many_sessions_show(peak_rate):
    truth = OnOff(1000, OnOffLevel(0.05, 1.5, 30), peak_rate=peak_rate)
    model, doubts = refit(truth.generate(600, seed=1), "onoff", levels=1, interval=0.01)
    assert (model.session.shape, doubts) == (pytest.approx(1.5, rel=0.15), set())


@pytest.mark.parametrize(("packets", "gap"), [(5000, 3600), (5000, 1e-7), (100, 0.01)], ids=KINDS)
def test_joint_keeps_the_totals(packets, gap):
    random = np.random.default_rng(1)
    trace = bk.Trace(
        np.cumsum(random.pareto(1.5, packets)) * gap, random.choice([40, 1500], packets)
    )
    run = refit(trace, "joint")[0].generate(trace.duration, seed=1)
    assert len(run) == packets
    assert run.total_bytes == pytest.approx(trace.total_bytes, rel=0.1)

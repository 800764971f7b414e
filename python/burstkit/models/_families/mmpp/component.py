"""One chain while it is being fitted: its states, its moves between them, and their pace."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstkit.models._base.arrays import Floats, Integers
from burstkit.models._families.mmpp.mixture import Mixture

_MAX_PAIRS = 2**15
_CYCLE_WINDOW = 256
_CYCLE_PERIODS = (1.99, 24)  # in intervals
_CYCLE_PROMINENCE = 3  # a peak's height over the spectrum around it
_CYCLE_SHARE = 0.05  # of the variance


@dataclass(frozen=True)
class Component:
    """`pace` is how many of `moves` the chain makes an interval; above 1, it forgets sooner."""

    states: Mixture
    moves: Floats
    pace: float = 1.0

    @property
    def transitions(self) -> Floats:
        if self.pace <= 1:
            return self.pace * self.moves + (1 - self.pace) * np.eye(len(self.moves))
        return self.moves / self.pace + (1 - 1 / self.pace) * self.states.shares


def joint_means(components: Sequence[Component]) -> Floats:
    """The mean count of each joint state, in Kronecker order and clipped at zero."""
    means = np.zeros(1)
    for component in components:
        means = np.add.outer(means, component.states.means).ravel()
    return np.asarray(np.maximum(means, 0))


def counted_moves(sums: Integers, block: int, background: Floats, states: Mixture) -> Floats:
    """Transition probabilities from block to block (eqs. 20 and 21).

    `background` is each block's mean per interval at the next coarser scale. The paper draws a
    state for each block; this counts what those draws would give on average.
    """
    from scipy.special import softmax

    def memberships(blocks: Integers) -> Floats:
        means = np.maximum(block * np.add.outer(background[blocks], states.means), 1e-3)
        likelihoods = sums[blocks, None] * np.log(means) - means
        return np.asarray(softmax(likelihoods + np.log(states.shares), axis=1))

    first = np.arange(len(sums) - 1)
    if len(first) > _MAX_PAIRS:
        # Steps of the golden ratio cover the data evenly and keep time with no cycle in it.
        first = (np.arange(_MAX_PAIRS) * 0.6180339887498949 % 1 * len(first)).astype(np.int64)
    # One pair's worth of independent moves leaves no row empty and no state out of reach.
    pairs = memberships(first).T @ memberships(first + 1) + np.outer(states.shares, states.shares)
    # Scaling rows and columns in turn makes the fitted shares the stationary distribution.
    for _ in range(200):
        pairs *= states.shares / pairs.sum(axis=0)
        pairs *= (states.shares / pairs.sum(axis=1))[:, None]
    return np.asarray(pairs / states.shares[:, None])


def find_cycle(counts: Integers, max_states: int) -> tuple[float, Component] | None:
    """The period, in intervals, of the strongest short cycle, and a ring of states that has it.

    Chains whose states are levels of traffic cannot oscillate, so without the ring a cycle's
    variance would be spread over the wrong scales.
    """
    windows = min(len(counts) // _CYCLE_WINDOW, 1024)
    if windows < 8:
        return None
    starts = np.linspace(0, len(counts) - _CYCLE_WINDOW, windows).astype(np.int64)
    pieces = counts[starts[:, None] + np.arange(_CYCLE_WINDOW)].astype(np.float64)
    taper = np.hanning(_CYCLE_WINDOW)
    spectra = np.fft.fft((pieces - pieces.mean(axis=1, keepdims=True)) * taper)
    power = (np.abs(spectra) ** 2).mean(axis=0) / (taper @ taper) / _CYCLE_WINDOW

    shortest, longest = _CYCLE_PERIODS
    bins = np.arange(int(_CYCLE_WINDOW / longest) + 1, int(_CYCLE_WINDOW / shortest) + 1)
    floors = np.median(power[bins[:, None] + np.arange(-10, 11)], axis=1)
    best = np.argmax((power[bins] - floors) * (power[bins] > _CYCLE_PROMINENCE * floors))
    near = bins[best] + np.arange(-4, 5)
    excess = np.maximum(power[near] - floors[best], 0)
    variance = excess.sum() * (1 if near[-1] >= _CYCLE_WINDOW // 2 else 2)
    if (
        power[bins[best]] <= _CYCLE_PROMINENCE * floors[best]
        or variance < _CYCLE_SHARE * counts.var()
        or 2 * variance > counts.mean() ** 2  # the troughs would be below zero
    ):
        return None

    period = max(float(_CYCLE_WINDOW / np.average(near, weights=excess)), 2)
    if (phases := round(period)) > max_states:
        return None
    wave = np.cos(2 * np.pi * np.arange(phases) / phases)
    # The ring mostly advances by one; now and then it waits or skips, to keep the period.
    surplus = float(np.clip(phases / period - 1, -1, 1))
    slip = max(abs(surplus), 0.01)
    moves = (1 - slip) * np.roll(np.eye(phases), 1, axis=1)
    moves += slip * np.roll(np.eye(phases), 2 * (surplus > 0), axis=1)
    states = Mixture(wave * np.sqrt(variance) / wave.std(), np.full(phases, 1 / phases))
    return period, Component(states, moves)

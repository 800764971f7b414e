"""Warnings for figures that a run is too short, or too overloaded, to support.

Losses and long waits come in episodes: one burst can drop thousands of packets. A queue forgets its
past when it empties, so the evidence for a figure is the number of separate busy periods behind it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from burstkit._core.queue import ENOUGH_EPISODES
from burstkit._errors import warn
from burstkit._table import percent
from burstkit._units import format_duration
from burstkit.queue._links import Floats, Links
from burstkit.queue._losses import Losses, Tally
from burstkit.queue._replicas import Replicas
from burstkit.queue._result import QueueResult

_FULL_LOAD = 1 - 1e-9
_FAR_QUANTILE = 0.9
_A_BURST = 10_000  # packets
# Shares of an answer, at which to look for a loss that is frequent enough.
_SMALLER = np.array([1, 0.97, 0.9, 0.8, 0.6, 0.4, 0.2, 0.1, 0.04, 0.01])


def judge_waits(runs: Sequence[QueueResult], known_load: Floats | float) -> None:
    """Warn of waits that only measure the run's length, and of quantiles beyond the run."""
    first = runs[0]
    unlimited = np.isinf(first.buffer) & np.isinf(first.buffer_packets)
    # A few packets that outrun the link are only a burst, which a buffer is there to hold.
    unfilled = (first.lost_bytes == 0) & (first.packets > _A_BURST)
    if not np.any(unlimited | unfilled) and not len(first.quantiles):
        return
    load = np.atleast_1d(np.maximum(np.max([run.utilization for run in runs], axis=0), known_load))
    overloaded = load >= _FULL_LOAD
    if (endless := overloaded & unlimited).any():
        buffer, remedy = "has no limit", "a buffer"
    else:
        endless, buffer, remedy = (load > 1.01) & unfilled, "never fills", "a longer run"
    if endless.any():
        warn(
            f"the load {'is' if len(runs) == 1 else 'reaches'} {load[endless].min():.0%} "
            f"and the buffer {buffer}, so the queue grows for as long as the run lasts: its "
            f"waits and lengths measure the length of the run. Give more capacity, or {remedy}"
        )
    far = first.quantiles[(first.quantiles >= _FAR_QUANTILE) & (first.quantiles < 1)]
    if not len(far):
        return
    # A quantile is averaged over the runs, so each must resolve it by itself.
    packets = float(np.median([run.packets for run in runs]))
    resolved = np.median([run._resolved_quantile for run in runs], axis=0)
    beyond = max(float(np.max(np.where(overloaded, 0, 1 - resolved))), ENOUGH_EPISODES / packets)
    if 1 - far.max() < beyond * _FULL_LOAD:
        seconds = float(np.median([run._duration for run in runs]))
        limit = f"quantiles up to about {1 - float(f'{beyond:.1g}'):.12g}"
        warn(
            f"a run of {packets:,.0f} packets cannot resolve the {far.max():.12g} quantile of the "
            f"wait: fewer than {ENOUGH_EPISODES} separate episodes reach it, and a longer run may "
            f"give more. It resolves {limit if beyond < 0.5 else 'no far quantile'}; "
            + _run_that_would_do(beyond / (1 - far.max()), packets, seconds)
        )


def judge_answers(
    losses: Losses,
    links_at: Callable[[Floats, int | slice], Links],
    short: Floats,
    targets: Floats,
    of_bytes: bool,
) -> None:
    """Warn if the answer to a question of loss rests on too few episodes.

    `short` holds, for each question, the buffer or rate that just fails it, and `links_at` makes
    the links for rows of such values and some of the questions.
    """
    short, targets = short.reshape(-1, 1), targets.ravel()
    # "No loss at all" is a fair question about given packets, though not about a model.
    asked = (targets > 0) | isinstance(losses.runs, Replicas)
    if not asked.any():
        return
    links = links_at(short, slice(None))
    episodes, _, lost_bytes, packets, size, seconds = _totals(losses, links)[..., 0]
    capacity = seconds * links.rate[:, 0] / 8
    excess = 1 - capacity / np.maximum(size, 1)  # the share that no buffer could save for ever
    asked &= (episodes > 0) & (seconds > 0)
    if (stored := asked & (excess > 1.1 * lost_bytes / np.maximum(size, 1))).any():
        row = int(np.argmax(stored))
        warn(
            f"the answer for a loss of {targets[row]:g} holds only until this run ends: the link "
            f"is slower than the traffic, and in a longer run it would lose {percent(excess[row])} "
            "of the bytes whatever its buffer"
        )
    steady = excess >= lost_bytes / np.maximum(size, 1) / 2
    if not (few := asked & ~steady & (episodes < ENOUGH_EPISODES)).any():
        return
    row = int(np.argmin(np.where(few, targets, np.inf)))
    smaller = _totals(losses, links_at(short[row] * _SMALLER[None], row))[:, 0]
    if first := int(np.argmax(smaller[0] >= ENOUGH_EPISODES)):
        shares = np.linspace(_SMALLER[first - 1], _SMALLER[first], 9)[1:]
        smaller = _totals(losses, links_at(short[row] * shares[None], row))[:, 0]
    ratios = smaller[2] / size[row] if of_bytes else smaller[1] / packets[row]
    enough = np.maximum(ratios[smaller[0] >= ENOUGH_EPISODES], 2 * targets[row])
    advice = "No loss recurs that often in it"
    if len(enough):
        advice = f"It resolves losses down to about {enough[0]:.1g}"
    if len(enough) and targets[row] > 0:
        advice += "; " + _run_that_would_do(enough[0] / targets[row], packets[row], seconds[row])
    warn(
        f"a run of {packets[row]:,.0f} packets cannot resolve a loss of {targets[row]:g}: the "
        f"answer rests on {episodes[row]:.0f} loss episode{'s' * int(episodes[row] != 1)} where it "
        f"takes {ENOUGH_EPISODES}, and a longer run may need more. {advice}"
    )


def _run_that_would_do(factor: float, packets: float, seconds: float) -> str:
    factor = float(f"{max(factor, 2):.1g}")
    return (
        f"this would take at least {float(f'{factor * packets:.2g}'):,.0f} packets "
        f"({format_duration(factor * seconds)} of such traffic)"
    )


def _totals(losses: Losses, links: Links) -> Floats:
    """The first figures of a `Tally`, summed over the runs."""

    def resolved(tally: Tally) -> Floats:
        return np.asarray(tally.loss_episodes.sum(axis=0) >= ENOUGH_EPISODES)

    return np.asarray(np.sum(losses.tally(links, resolved, episodes=True)[:6], axis=1))

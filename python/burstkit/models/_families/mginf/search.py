"""Choosing the cascade of an M/G/infinity model for a mean queue length (Kant, section 5).

Candidates are compared by the backlog at the ends of slots, which needs only their counts. The
one chosen then has its spread corrected by simulating its packets. Every run has the same seed, so
the queue is a smooth function of the spread, and the choice is the same every time.
"""

import math
from collections.abc import Callable
from typing import Any, Generic

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._errors import BurstkitError, warn
from burstkit._trace import Trace
from burstkit.models._base.model import AnyModel
from burstkit.models._fitting.input import Binned

_SEED = 0
_TRIAL_INTERVAL_NS = 10**8
MAX_LEVELS = 20
_MOST_LEVELS = 16  # that are tried unasked
_MAX_TREE_PACKETS = 2**29
_RUN_TREES = 512
_RUN_SLOTS = (2**16, 2**19)
_FEWEST_TREES = 8
_SIMULATED_PACKETS = 2**22
_TOLERANCE = 0.02
_NEAR = 0.1  # misses of the target that count as equal
_COST_OF_A_LEVEL = 0.03  # so that noise in the queues does not buy a deeper cascade
_POOR_MATCH = 1.5
_PLAUSIBLE_RUNS = 16
_OTHER_UTILIZATIONS = (0.3, 0.5, 0.7, 0.9)


def slot_queue(amounts: NDArray[Any], utilization: float) -> float:
    """The mean backlog of a fluid queue (Lindley), plus what Poisson arrivals wait in any case."""
    walk = np.cumsum(amounts - amounts.mean() / utilization)
    backlog = walk.mean() - np.minimum(np.minimum.accumulate(walk), 0).mean()
    return float(backlog + utilization**2 / (2 * (1 - utilization)))


def solve_spread(queue: Callable[[float], float], target: float, spread: float) -> float:
    """The spread from 0 to 1 whose queue is nearest the target, given a first guess."""
    low, high, power = 0.0, 1.0, 2.0
    tried: list[tuple[float, float]] = []  # (error in the logarithm, spread)
    for _ in range(8):
        error = math.log(queue(spread) / target)
        if tried and spread != tried[-1][1]:
            power = max((error - tried[-1][0]) / math.log(spread / tried[-1][1]), 0.25)
        tried.append((error, spread))
        if abs(error) < _TOLERANCE or (spread == 1 and error < 0):
            break
        low, high = (spread, high) if error < 0 else (low, spread)
        spread = min(spread * math.exp(min(max(-error / power, -2), 2)), 1.0)
        if not low < spread <= high:
            spread = (low + high) / 2
    return min(tried, key=lambda trial: abs(trial[0]))[1]


class Search(Generic[AnyModel]):
    """Cascades on one base model. `levels` and `spread` are held if they are given."""

    def __init__(
        self,
        base: AnyModel,
        utilization: float,
        levels: int | None,
        spread: float | None,
        cascade_levels: int | None,
    ) -> None:
        self._base = base
        self._utilization = _checks.number("utilization", utilization)
        if not 0.01 <= self._utilization < 1:
            raise BurstkitError(f"utilization must be from 0.01 to below 1, not {utilization!r}")
        self._spread = None if spread is None else _checks.within("spread", spread, 0, 1)
        if cascade_levels is not None:
            cascade_levels = _checks.integer("cascade_levels", cascade_levels, 1, MAX_LEVELS)
        self._cascade_levels = cascade_levels
        mean_count = base._parameters["mean_count"]
        most = min(math.floor(math.log2(_MAX_TREE_PACKETS / mean_count)), _MOST_LEVELS)
        self._levels = (
            [*range(most + 1)]
            if levels is None
            else [_checks.integer("levels", levels, 0, MAX_LEVELS)]
        )

    def for_target(self, mean_queue: float) -> AnyModel:
        """The fewest levels that reach `mean_queue`; with a fixed spread, those nearest to it."""
        target = _checks.number("mean_queue", mean_queue)
        reach: dict[int, float] = {}
        for levels in self._levels:
            reach[levels] = self._slot_queue(levels, 1.0 if self._spread is None else self._spread)
            if reach[levels] >= target:
                break
        if self._spread is not None:
            levels = min(reach, key=lambda levels: abs(math.log(reach[levels] / target)))
        return self._simulated(levels, self._fluid_spread(levels, target, 1.0), target)

    def if_plausible(self, binned: Binned) -> AnyModel | None:
        """The cascade that is held, if its runs as long as the data may have the data's queue."""
        (levels,), target = self._levels, slot_queue(binned.amounts, self._utilization)
        trial = self._trial(levels, self._spread or 0.0)
        runs = (trial.counts(len(binned.counts), seed) for seed in range(_PLAUSIBLE_RUNS))
        queues = [slot_queue(counts, self._utilization) for counts in runs]
        if not min(queues) / _POOR_MATCH < target < max(queues) * _POOR_MATCH:
            return None
        return self._noted(levels, self._spread or 0.0, float(np.median(queues)), target)

    def for_data(self, binned: Binned, trace: Trace | None) -> AnyModel:
        """Of the cascades that give the data's queue, the one nearest at other utilizations too."""
        amounts = binned.amounts
        target = slot_queue(amounts, self._utilization)
        wanted = np.log([slot_queue(amounts, share) for share in _OTHER_UTILIZATIONS])
        tried: list[tuple[float, float, int, float]] = []  # (miss, misfit, levels, spread)
        spread = 1.0
        for levels in self._levels:
            if tried and 2**levels > len(amounts):
                break
            spread = self._fluid_spread(levels, target, spread)
            counts = self._counts(levels, spread)
            queues = np.log([slot_queue(counts, share) for share in _OTHER_UTILIZATIONS])
            miss = abs(math.log(slot_queue(counts, self._utilization) / target))
            misfit = float(np.abs(queues - wanted).mean()) + _COST_OF_A_LEVEL * levels
            tried.append((max(miss, _NEAR), misfit, levels, spread))
            if spread < 1 and levels >= min(tried)[2] + 2:
                break
        *_, levels, spread = min(tried)
        if trace is None:
            return self._reported(levels, spread, self._slot_queue(levels, spread), target)
        if binned.bytes is None or not trace.total_bytes:
            trace = Trace.from_ns(trace.times_ns, 1)
        from burstkit.queue._simulate import unlimited_run  # only a fit needs the queue

        # Bytes, because the model's sizes cannot follow the load as the trace's do.
        waiting = unlimited_run(trace, trace.bit_rate / self._utilization).mean_queue_bytes
        return self._simulated(levels, spread, max(float(waiting) / trace.mean_size, 1e-9))

    def _model(self, levels: int, spread: float) -> AnyModel:
        spreads = [spread] * min(self._cascade_levels or levels, levels)
        return self._base._with(levels=levels, spreads=spreads)

    def _trial(self, levels: int, spread: float) -> AnyModel:
        """A queue in packets ignores the clock, and a long run of long slots would outlast time."""
        return self._model(levels, spread)._with(interval_ns=_TRIAL_INTERVAL_NS)

    def _counts(self, levels: int, spread: float) -> NDArray[np.signedinteger[Any]]:
        fewest, most = _RUN_SLOTS
        slots = max(min(_RUN_TREES << levels, most), _FEWEST_TREES << levels, fewest)
        return self._trial(levels, spread).counts(slots, _SEED)

    def _slot_queue(self, levels: int, spread: float) -> float:
        return slot_queue(self._counts(levels, spread), self._utilization)

    def _fluid_spread(self, levels: int, target: float, guess: float) -> float:
        if self._spread is not None or levels == 0:
            return 1.0 if self._spread is None else self._spread
        return solve_spread(lambda spread: self._slot_queue(levels, spread), target, guess)

    def _queue(self, levels: int, spread: float) -> float:
        """The simulated mean queue. The head of a long run gives what its slots' backlog misses."""
        from burstkit.queue._simulate import unlimited_run

        model, counts = self._trial(levels, spread), self._counts(levels, spread)
        head = counts[: int(np.searchsorted(counts.cumsum(), _SIMULATED_PACKETS))]
        whole = slot_queue(counts, self._utilization)
        if not head.any() or model.mean_size == 0:
            return whole
        # The run's own rate, as for a trace: long memory keeps it some way from the model's.
        rate = 8 * model.mean_size * head.mean() / model.interval / self._utilization
        waiting = unlimited_run(
            model.stream(_SEED, len(head) * model.interval), rate
        ).mean_queue_packets
        return max(float(waiting) + whole - slot_queue(head, self._utilization), 1e-9)

    def _simulated(self, levels: int, spread: float, target: float) -> AnyModel:
        queues: dict[float, float] = {}

        def queue(spread: float) -> float:
            return queues.get(spread) or queues.setdefault(spread, self._queue(levels, spread))

        if self._spread is None and levels > 0:
            spread = solve_spread(queue, target, spread)
        return self._reported(levels, spread, queue(spread), target)

    def _reported(self, levels: int, spread: float, queue: float, target: float) -> AnyModel:
        if not 1 / _POOR_MATCH < queue / target < _POOR_MATCH:
            warn(
                f"at a utilization of {self._utilization:g}, the nearest cascade gives a mean "
                f"queue of {queue:,.4g} packets and not {target:,.4g}"
            )
        return self._noted(levels, spread, queue, target)

    def _noted(self, levels: int, spread: float, queue: float, target: float) -> AnyModel:
        model = self._model(levels, spread)
        model.fit_info = {
            "utilization": self._utilization,
            "target_queue": target,
            "mean_queue": queue,
        }
        return model

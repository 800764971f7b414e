"""The logscale diagram that an ON/OFF model has in theory, and fitting it to a measured one."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from burstkit.analysis import logscale_diagram
from burstkit.models._base.arrays import Floats
from burstkit.models._families.onoff.estimates import Estimates
from burstkit.models._fitting.doubts import margins
from burstkit.models._fitting.input import Binned

# Below this range, much of the mean rate comes from periods too rare for a run to hold one.
SHAPES = (1.3, 1.95)
MAX_DUTY = 0.5
MIN_BURST_PACKETS = 0.25  # smaller bursts only cost time
MIN_SESSIONS_MET = 16  # by a run as long as the data; with fewer, its rate is anyone's guess
_SHORTEST_BURST = 1 / 32  # of an interval; the diagram cannot tell shorter ones apart
_MANY_SESSIONS = 2**14  # more would only cost memory
_CELLS = 8  # of the lag, in an octave
_FINER_OCTAVES = 12
_MODEL_ERROR = 0.25  # in log2 energy; without it the finest octaves would decide everything
_AT_LIMIT = 0.01
_WIDE_FACTOR = 1.2
_PULL = 0.1  # towards the first estimates, which settles what the diagram leaves open


class Theory:
    """Haar energies of the packets per interval, for sources that are nearly always idle.

    They are those of a typical run of `span` seconds. The mean over all runs would be led by ON
    periods that hardly any run holds.
    """

    def __init__(self, interval: float, octaves: int, span: float, size_variation: float) -> None:
        steps = np.arange(-_FINER_OCTAVES * _CELLS, octaves * _CELLS + 1)
        edges = np.concatenate([[0], interval * 2.0 ** (steps / _CELLS)])
        self._lags = (edges[1:] + edges[:-1]) / 2
        self._interval, self._span, self._size_variation = interval, span, size_variation
        self._halves = interval * 2.0 ** np.arange(octaves)
        # Twice the autocorrelation of a wavelet with such halves, integrated over each cell.
        half, lag = self._halves[:, None], self._lags
        kernel = np.where(lag < half, 2 * half - 3 * lag, np.minimum(lag - 2 * half, 0))
        self._weights = 2 * kernel * np.diff(edges)

    def log_energies(self, model: Estimates) -> Floats:
        duty, windows = model.burst_duty, 2 * self._halves
        # The chance that a source which is sending now sends after each lag: exact at both ends.
        burst = self._outlasts(model.burst_time, model.burst_shape, model.sessions * duty)
        sending = duty + (1 - duty) ** 2 * burst / (1 - duty * burst) if duty < 1 else 1
        sending *= self._outlasts(model.session_time, model.session_shape, model.sessions)
        fluid = model.packet_rate * model.peak_rate * (self._weights @ sending)

        # Whole packets add Poisson noise while they are rare, and then rounding in each session.
        packets = model.packet_rate * windows
        heard = np.minimum((windows + model.burst_time) / model.rtt, 1)
        rounding = model.sessions * heard * (1 / 2 + windows / model.session_time / 6)
        noise = 1 / (1 / packets + 1 / rounding) + packets * self._size_variation
        return np.asarray(np.log2((np.maximum(fluid, 0) + noise) * self._interval / windows))

    def _outlasts(self, mean: float, shape: float, active: float) -> Floats:
        """The chance that the rest of an ON period outlasts each lag, with `active` on at once."""
        lags, shortest = self._lags, mean * (shape - 1) / shape
        beyond = (shortest / np.maximum(lags, shortest)) ** (shape - 1) / shape
        # The ON time beyond the longest period that a run draws, unless it starts within one.
        unseen = (1 + active * self._span / mean) ** (1 / shape - 1) / shape
        unseen *= math.exp(-active * unseen)
        survival = np.where(lags < shortest, 1 - lags / mean, beyond)
        return np.asarray(np.maximum(survival - unseen, 0))


def match_diagram(
    first: Estimates, known: Collection[str], binned: Binned, size_variation: float
) -> tuple[Estimates, float, dict[str, str]]:
    """Adjust all but the `known` estimates until the model has the data's Haar diagram.

    Also gives the typical factor by which the energies still differ, and the doubts of the shapes.
    """
    from scipy.optimize import least_squares

    interval, span = binned.interval, binned.interval * len(binned.counts)
    diagram = logscale_diagram(binned.amounts, wavelet="haar")
    theory = Theory(interval, len(diagram.octaves), span, size_variation)
    packets = first.packet_rate * span
    single = first.burst_duty == 1
    # name: (first estimate, lowest, highest)
    unknowns = {
        "burst_packets": (
            first.peak_rate * (first.session_time if single else first.burst_time),
            MIN_BURST_PACKETS,
            max(packets, 1),
        ),
        "session_time": (first.session_time, interval / 16, span / MIN_SESSIONS_MET),
        "session_shape": (first.session_shape, *SHAPES),
    }
    if not single:
        unknowns |= {
            "rtt": (first.rtt, interval / 4, span / 2),
            "burst_duty": (first.burst_duty, 1e-5, MAX_DUTY),
            "burst_shape": (first.burst_shape, *SHAPES),
        }
    names = [name for name in unknowns if name not in known]
    start, low, high = np.log([unknowns[name] for name in names]).T
    start = np.clip(start, low, high)
    weights = 1 / np.sqrt(diagram.variances + _MODEL_ERROR**2)

    def model_at(point: Floats) -> Estimates:
        values = dict(zip(names, np.exp(point).tolist(), strict=True))
        burst_packets, duty = values.pop("burst_packets"), values.pop("burst_duty", 1.0)
        model = replace(first, **values)
        rtt = model.session_time if single else model.rtt
        return replace(model, rtt=rtt, burst_time=duty * rtt, peak_rate=burst_packets / duty / rtt)

    def misfit(point: Floats) -> Floats:
        model = model_at(point)
        excess = np.log(
            [
                model.sessions / _MANY_SESSIONS,
                MIN_SESSIONS_MET / model.sessions_met(span),
                model.rtt / model.session_time,
                _SHORTEST_BURST * interval / model.burst_time,
            ]
        )
        errors = weights * (theory.log_energies(model) - diagram.log_moments)
        return np.concatenate([errors, _PULL * (point - start), 10 * np.maximum(excess, 0)])

    # The knees can settle in more than one place, so the search starts from several.
    starts = [start, *(low + share * (high - low) for share in (0.3, 0.5, 0.7))]
    fits = [least_squares(misfit, x, bounds=(low, high), ftol=1e-4, max_nfev=40) for x in starts]
    best = min(fits, key=lambda fit: fit.cost)
    errors = best.fun[: len(weights)]
    doubts = {
        name: doubt
        for name, value, margin in zip(names, best.x, margins(best.jac), strict=True)
        if name.endswith("shape") and (doubt := _doubt(math.exp(value), math.exp(min(margin, 9))))
    }
    return model_at(best.x), float(2 ** np.sqrt(errors @ errors / (weights @ weights))), doubts


def _doubt(shape: float, factor: float) -> str | None:
    """Of a shape whose 95% interval reaches this factor to either side."""
    if min(abs(shape - limit) for limit in SHAPES) < _AT_LIMIT:
        return f"it is {shape:.2f}, where the fit's range of {SHAPES[0]} to {SHAPES[1]} ends"
    if factor > _WIDE_FACTOR:
        low, high = max(shape / factor, 1), min(shape * factor, 2)
        return f"it is {shape:.2f}, and could be anywhere from {low:.2f} to {high:.2f}"
    return None

"""Any model, made to follow a load curve."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._checks import NS_PER_SECOND, Seconds
from burstkit._errors import BurstkitError, warn
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate
from burstkit.models._base.model import Model, from_document
from burstkit.models._base.synthesis import make_rows
from burstkit.models._composite.loads import load_of_cycle, load_of_series
from burstkit.models._families.cycle.model import Cycle
from burstkit.models._families.joint.survey import Link

_SAMPLE_PACKETS = (2**17, 2**21)
_CELL_PACKETS = (2**13, 2**20)
_FINE_SHARE = 0.1  # of the gaps: the shortest are the finest scales, and are kept as they are
_FULLEST = 0.98  # a steady source looks like a full link, yet its rate must have room to vary
_BUSIEST_MARGIN = 1.5  # for cells busier than any in the sample


class Shaped(Model):
    """A model whose load follows a curve; made by `Model.shaped`.

    The base's packets keep their order, sizes and columns, and the idle time between them changes.
    `load` multiplies the curve. It keeps the link's peak rate, unless that would leave the link
    more than half full on average.
    """

    name = "shaped"

    def __init__(self, base: Model, series: Series | Cycle, peak_rate: float | None = None) -> None:
        if not isinstance(series, Series | Cycle):
            raise BurstkitError(
                "a model is shaped by a Series, or by the forecast or `cycle` fit of one, not "
                f"{type(series).__name__}; use Series(counts, interval), or trace.bin(interval)"
            )
        load = (
            load_of_series(base, series)
            if isinstance(series, Series)
            else load_of_cycle(base, series)
        )
        super().__init__(following(base, load.curve, load.level, load.highest, peak_rate))
        self.fit_info = load.fit_info

    @property
    def base(self) -> Model:
        """The model that gives the bursts."""
        return from_document(self._parameters["base"])

    @property
    def peak_rate(self) -> float:
        """The bit/s of the link that the packets keep to; it may be infinite."""
        return _peak_rate(self._parameters.get("gaps", {}))

    def _series_step_ns(self, interval: Seconds | None) -> int:
        curve = self._parameters["curve"]
        if interval is None and curve["kind"] in ("table", "cycle"):
            return int(curve["step_ns"])
        return super()._series_step_ns(interval)

    def _details(self) -> dict[str, str]:
        details = {"bursts": self._parameters["base"]["model"]}
        if loads := (curve := self._parameters["curve"]).get("loads"):
            step = format_duration(curve["step_ns"] / NS_PER_SECOND)
            low, high = (format_rate(self.bit_rate * end(loads)) for end in (min, max))
            details["curve"] = f"{len(loads):,} steps of {step}, from {low} to {high}"
        if isinstance(cycles := self.fit_info.get("cycles"), str):
            details["cycles"] = cycles
        if self.peak_rate < math.inf:
            details["peak rate"] = format_rate(self.peak_rate)
        return details


def following(
    base: Model, curve: dict[str, Any], level: float, highest: float, peak_rate: float | None = None
) -> dict[str, Any]:
    """A shaped model's parameters. Its mean and highest loads are multiples of the base's rate."""
    if not 1e-6 <= level <= 1e6:
        raise BurstkitError(
            f"the curve's mean rate is {level:.3g} times the model's, and must be from 1e-6 to 1e6 "
            "times it; check the unit of the curve"
        )
    parameters = {"base": base._document(), "level": level, "curve": curve}
    if peak_rate is not None:
        peak_rate = _checks.number("peak_rate", peak_rate)
    if peak_rate is None and all("placement" in part["parameters"] for part in _leaves(base)):
        return parameters

    sample, wanted = _sample(base), highest * base.bit_rate
    gaps = gap_parameters(base, sample, peak_rate, highest)
    if wanted > _peak_rate(gaps):
        complaint = (
            f"the curve reaches {format_rate(wanted)}, which is above the link's peak rate of "
            f"{format_rate(_peak_rate(gaps))}"
        )
        if peak_rate is not None:
            raise BurstkitError(complaint)
        warn(f"{complaint}; a link of {format_rate(2 * wanted)} is assumed, or give peak_rate")
        gaps = gap_parameters(base, sample, 2 * wanted, highest)
    # A step that is shorter than a cell must fit the link by itself.
    step_packets = highest * base.packet_rate * curve["step_ns"] / NS_PER_SECOND
    reach = min(gaps["cell_packets"], math.ceil(step_packets))
    fullest = highest * _busiest(sample, gaps["ns_per_byte"], reach)
    if reach < gaps["cell_packets"] and _BUSIEST_MARGIN * fullest > 1:
        gaps["busiest"] = 1.0
    if fullest > 1:
        warn(
            f"at {format_rate(wanted)}, the longest bursts fill the link of "
            f"{format_rate(_peak_rate(gaps))} and lose packets, so the busiest intervals fall "
            "short of the curve; give peak_rate if the link is faster"
        )
    return parameters | {"gaps": gaps}


def gap_parameters(
    base: Model, sample: Trace, peak_rate: float | None = None, highest: float = 1.0
) -> dict[str, Any]:
    """What shaping must keep of the gaps, from a sample of the base's traffic."""
    link = Link.of(sample)
    ns_per_byte = link.ticks_per_byte * sample.resolution_ns
    leaves = list(_leaves(base))
    if len(leaves) == 1 and "link" in (own := leaves[0]["parameters"]):
        # The measured link, which a sample that is rounded to a clock only comes near.
        link = Link(own["link"]["ticks_per_byte"], own["link"]["stamp"] == "end")
        ns_per_byte = min(link.ticks_per_byte * own["tick_ns"], _peak_ns_per_byte(base))
    ns_per_byte = min(ns_per_byte, _FULLEST * 8 * NS_PER_SECOND / base.bit_rate)
    if peak_rate is not None:
        ns_per_byte = 8 * NS_PER_SECOND / peak_rate

    short_gap_ns = float(np.quantile(np.diff(sample.times_ns), _FINE_SHARE))
    mean_gap_ns = NS_PER_SECOND / base.packet_rate
    # A burst at the link's rate can gain time only from a pause, so a cell must reach one.
    cell, most = _CELL_PACKETS
    calm = max(2 * ns_per_byte * base.bit_rate / (8 * NS_PER_SECOND), 0.25)
    calm = min(calm, 1 / (_BUSIEST_MARGIN * highest)) if highest > 1 else calm
    while (busiest := _busiest(sample, ns_per_byte, cell)) > calm and cell < min(most, len(sample)):
        cell *= 2
    return {
        "ns_per_byte": ns_per_byte,
        "stamp": "end" if link.stamps_end else "start",
        "fine_ns": min(short_gap_ns, mean_gap_ns / 4),
        "pause_ns": mean_gap_ns,
        "cell_packets": cell,
        "busiest": min(_BUSIEST_MARGIN * busiest, 1.0),
    }


def _peak_rate(gaps: Mapping[str, Any]) -> float:
    return 8 * NS_PER_SECOND / gaps["ns_per_byte"] if gaps.get("ns_per_byte") else math.inf


def _peak_ns_per_byte(base: Model) -> float:
    """A base that is shaped already may have been given a faster link."""
    return float(base._parameters.get("gaps", {}).get("ns_per_byte", math.inf))


def _busiest(sample: Trace, ns_per_byte: float, cell_packets: int) -> float:
    """The link's highest utilization over the time that so many packets take on average."""
    times_ns = sample.times_ns
    window_ns = min(cell_packets / len(sample), 1) * max(int(times_ns[-1] - times_ns[0]), 1)
    bytes_before = np.r_[0, np.cumsum(sample.sizes, dtype=np.int64)]
    firsts = np.arange(0, len(sample), max(cell_packets // 64, 1))
    ends = np.searchsorted(times_ns, times_ns[firsts] + int(window_ns))
    return float((bytes_before[ends] - bytes_before[firsts]).max() * ns_per_byte / window_ns)


def _leaves(model: Model) -> Iterator[Mapping[str, Any]]:
    """The documents of the models inside this one that wrap no other."""
    waiting = [model._document()]
    while waiting:
        parameters = (document := waiting.pop())["parameters"]
        inner = [parameters["base"]] if "base" in parameters else parameters.get("parts", [])
        waiting += inner
        if not inner:
            yield document


def _sample(base: Model) -> Trace:
    """As much traffic as the base was fitted to, within limits."""
    fitted = (base.fit_info.get("trace") or {}).get("packets") or 0
    packets = min(max(fitted, _SAMPLE_PACKETS[0]), _SAMPLE_PACKETS[1])
    end_ns = min(math.ceil(packets / base.packet_rate * NS_PER_SECOND), _checks.MAX_TIME_NS)
    rows = make_rows(base._engine, 0, 0, end_ns, 1)
    if len(rows) < 2 or rows.times_ns[0] == rows.times_ns[-1] or not rows.sizes.any():
        raise BurstkitError("the model makes too little traffic for its gaps to be measured")
    return Trace._of(rows)

"""What one run through the queue gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _table
from burstkit._errors import BurstkitError
from burstkit._trace import Trace
from burstkit._units import format_rate, format_size
from burstkit.queue._links import Floats
from burstkit.queue._servers import Work

SETTINGS = ("rate", "buffer", "buffer_packets", "servers", "quantiles", "tail_levels")
COUNTS = ("lost_packets", "lost_bytes")
MEASURES = (
    "loss_ratio",
    "byte_loss_ratio",
    "mean_wait",
    "max_wait",
    "mean_queue_packets",
    "mean_queue_bytes",
    "wait_quantiles",
    "tail",
    "utilization",
)

_Outcomes = tuple[Trace, Floats, Work | None]  # the packets, their waits and the work asked for


def _packet_count(count: float) -> str:
    return f"{count:,.0f} pkt" if count >= 100 else f"{count:.3g} pkt"


@dataclass(frozen=True, eq=False, repr=False)
class QueueMeasures(_table.Tabular):
    """The links, and the figures that both a single run and a mean over seeds have."""

    rate: Floats
    buffer: Floats
    buffer_packets: Floats
    quantiles: Floats
    tail_levels: Floats
    loss_ratio: Floats
    byte_loss_ratio: Floats
    mean_wait: Floats
    max_wait: Floats
    mean_queue_packets: Floats
    mean_queue_bytes: Floats
    wait_quantiles: Floats
    tail: Floats
    servers: NDArray[np.int64] = field(kw_only=True, default_factory=lambda: np.ones((), np.int64))
    note: str = field(kw_only=True, default="")
    utilization: Floats = field(kw_only=True, default_factory=lambda: np.array(np.nan))

    def _title(self) -> str:
        raise NotImplementedError

    def _loss_columns(self) -> dict[str, list[str]]:
        return {"loss": _table.cells(_table.percent, self.loss_ratio)}

    def _table(self) -> _table.Table:
        limits = zip(np.ravel(self.buffer), np.ravel(self.buffer_packets), strict=True)
        buffers = [format_size(size) if n == np.inf else _packet_count(n) for size, n in limits]
        columns = {"rate": _table.cells(format_rate, self.rate), "buffer": buffers}
        columns |= self._loss_columns()
        columns["byte loss"] = _table.cells(_table.percent, self.byte_loss_ratio)
        if (by_work := np.isnan(self.rate).any()) or np.any(self.servers > 1):
            busy = {"load": _table.cells("{:.1%}".format, self.utilization)}
            columns = {"servers": _table.cells(str, self.servers), **busy, **columns}
            if by_work:
                del columns["rate"], columns["byte loss"]
        columns["mean wait"] = _table.cells(_table.wait, self.mean_wait)
        columns["max wait"] = _table.cells(_table.wait, self.max_wait)
        columns["mean queue"] = _table.cells(_packet_count, self.mean_queue_packets)
        for index, quantile in enumerate(self.quantiles):
            waits = self.wait_quantiles[..., index]
            columns[f"p{100 * quantile:.10g} wait"] = _table.cells(_table.wait, waits)
        for index, level in enumerate(self.tail_levels):
            shares = self.tail[..., index]
            columns[f"P(Q > {format_size(level)})"] = _table.cells(_table.percent, shares)
        return _table.Table(self._title(), columns, self.note)

    def _plain(self, *names: str) -> dict[str, Any]:
        return {name: _table.plain(getattr(self, name)) for name in names}


@dataclass(frozen=True, eq=False, repr=False)
class QueueResult(QueueMeasures):
    """Loss and delay at each link.

    Each figure has the shape that the rates and buffers broadcast to, so it is a plain number if
    they were. Time averages run from the first arrival until the last has come and the link is
    idle.

    Attributes
    ----------
    rate, buffer, buffer_packets
        The links, in bit/s, bytes and packets; inf is no limit.
    servers
        How many servers share each queue. If `work` was given, the rate is NaN.
    utilization
        The work offered from the first arrival to the last, over what could be done in that time.
    note
        What the figures leave out, if the traffic was a series.
    packets, bytes
        The traffic offered.
    lost_packets, lost_bytes, loss_ratio, byte_loss_ratio
        What was dropped, and its share of what was offered.
    mean_wait, max_wait
        Seconds from arrival to the start of service, over admitted packets; NaN if there are none.
    mean_queue_packets, mean_queue_bytes
        Time averages of what awaits service. The packet being sent is not counted.
    quantiles, wait_quantiles
        The quantiles asked for and, along a last axis, the wait at each, within 0.4%.
    tail_levels, tail
        The levels b asked for and, along a last axis, P(Q > b): the share of time with more than
        b bytes of unfinished work.
    """

    __module__ = "burstkit.queue"

    packets: int
    bytes: int
    lost_packets: NDArray[np.int64]
    lost_bytes: NDArray[np.int64]
    _per_packet: _Outcomes | None = None
    _duration: float = 0.0
    _resolved_quantile: Floats | float = 1.0

    def _outcomes(self) -> _Outcomes:
        if self._per_packet is None:
            raise BurstkitError("outcomes of single packets are kept only with per_packet=True")
        return self._per_packet

    @property
    def waits(self) -> Floats:
        """Each packet's wait in seconds, along a last axis; NaN if it was dropped."""
        return self._outcomes()[1]

    @property
    def dropped(self) -> NDArray[np.bool_]:
        """Whether each packet was dropped, along a last axis."""
        return np.isnan(self.waits)

    @property
    def departures(self) -> Floats:
        """When each packet's last bit leaves, along a last axis; NaN if it was dropped."""
        trace, waits, work = self._outcomes()
        if work is not None:
            return np.asarray(trace.times + waits + work.of(trace._rows))
        sending = 8.0 * trace.sizes / np.expand_dims(self.rate, -1)
        return np.asarray(trace.times + waits + sending)

    def to_dict(self) -> dict[str, Any]:
        """All but the per-packet outcomes, ready for JSON: inf and NaN become None."""
        return self._plain("packets", "bytes", "note", *SETTINGS, *COUNTS, *MEASURES)

    def _title(self) -> str:
        return f"QueueResult: {self.packets:,} packets, {format_size(self.bytes)} offered"

"""How well synthetic traffic stands in for real traffic when a buffer is sized on it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from burstkit import _checks, _table
from burstkit._core.queue import Detail
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._trace import Trace
from burstkit._units import format_size
from burstkit.queue._fluid import flow_of, smallest_buffer
from burstkit.queue._links import Floats, Links, link_rates, numbers
from burstkit.queue._traffic import Traffic, check_traffic

UTILIZATIONS = (0.3, 0.5, 0.7, 0.9)
LOSSES = (0.1, 0.03, 0.01, 0.003)
GRID_POINTS = 96


@dataclass(frozen=True, eq=False, repr=False)
class BufferTable(_table.Tabular):
    """The buffers that a real trace needs, and the yardstick for measuring other traffic.

    Attributes
    ----------
    utilizations, rates
        One per row: the real trace's mean rate over the link's, and the link's in bit/s.
    losses
        One per column: the target ratio of packets lost.
    grid
        The buffers that are simulated, in bytes; those needed are interpolated between them.
    buffers
        The bytes that the real trace needs.
    """

    __module__ = "burstkit.queue"

    utilizations: Floats
    rates: Floats
    losses: Floats
    grid: Floats
    buffers: Floats

    def needed_by(self, traffic: Traffic, *, threads: int | None = 1) -> Floats:
        """The bytes that other traffic needs at the same rates, shaped as `buffers`."""
        check_traffic(traffic)
        links = Links.of(self.rates[:, None], self.grid)
        stats = links.run(traffic, Detail.loss, _checks.thread_count(threads))
        # Packet loss can rise with the buffer: one large packet may displace several small ones.
        curves = np.minimum.accumulate(links.figure(stats, "loss_ratio"), axis=1)
        return np.exp([np.interp(-self.losses, -curve, np.log(self.grid)) for curve in curves])

    def error(self, needed: Iterable[ArrayLike]) -> float:
        """The buffer error of tables from `needed_by`, one per seed."""
        tables = [numbers("each table", table, np.finfo(float).tiny, np.inf) for table in needed]
        if not tables:
            raise BurstkitError("buffer error needs at least one synthetic trace")
        if any(table.shape != self.buffers.shape for table in tables):
            raise BurstkitError(f"each table must have the shape {self.buffers.shape}")
        typical = np.median(np.log(tables), axis=0)
        return float(np.exp(np.abs(typical - np.log(self.buffers)).mean()))

    def _table(self) -> _table.Table:
        columns = {"utilization": [f"{share:g}" for share in self.utilizations]}
        for loss, buffers in zip(self.losses, self.buffers.T, strict=True):
            columns[f"{_table.percent(loss)} loss"] = _table.cells(format_size, buffers)
        return _table.Table("BufferTable: the buffer that holds packet loss to a target", columns)


def buffer_table(
    real: Trace | Series,
    *,
    utilizations: ArrayLike = UTILIZATIONS,
    losses: ArrayLike = LOSSES,
    threads: int | None = 1,
) -> BufferTable:
    """The real trace's side of `buffer_error`, to compute once and use for many models.

    Loss is simulated at 96 buffers, spaced geometrically from the largest packet to the whole
    trace, and the logarithm of the buffer is interpolated at each target. A series is queued as
    fluid, and its smallest buffer is a millionth of its bytes, or one mean packet if that is more.

    Examples
    --------
    >>> bursts = Trace(np.arange(1000) // 100, 1000)
    >>> buffer_table(bursts, utilizations=[0.5], losses=[0.5, 0.1]).buffers.round(-3)
    array([[51000., 91000.]])
    """
    return table_on_grid(real, utilizations, losses, threads, GRID_POINTS)


def table_on_grid(
    real: Trace | Series,
    utilizations: ArrayLike,
    losses: ArrayLike,
    threads: int | None,
    points: int,
) -> BufferTable:
    """`buffer_table`, simulated at so many buffers."""
    if not isinstance(real, Trace | Series):
        raise BurstkitError(
            f"the real traffic must be a Trace or a Series, not {type(real).__name__}"
        )
    shares = numbers("utilizations", utilizations, 1e-9, 1e9).ravel()
    targets = numbers("losses", losses, 0, 1).ravel()
    if isinstance(real, Series):
        real = flow_of(real)
        grid = np.geomspace(smallest_buffer(real), float(real.bytes.sum()), points)
    elif len(real) and real.duration and real.total_bytes:
        grid = np.geomspace(float(real.sizes.max()), float(real.total_bytes), points)
    else:
        raise BurstkitError("the real trace has no mean rate: it is empty or spans no time")
    rates = link_rates(real, None, shares)
    yardstick = BufferTable(shares, rates, targets, grid, np.empty(0))
    return replace(yardstick, buffers=yardstick.needed_by(real, threads=threads))


def buffer_error(
    real: Trace | Series | BufferTable,
    synthetic: Trace | Series | Iterable[Traffic],
    *,
    utilizations: ArrayLike | None = None,
    losses: ArrayLike | None = None,
    threads: int | None = 1,
) -> float:
    """The typical factor by which a buffer sized on synthetic traffic misses; 1.0 is perfect.

    At each utilization of the real trace's mean rate, find the buffer that holds packet loss to
    each target. Take the median over the synthetic traces, and then the geometric mean of the
    factors between that and what the real trace needs.

    Parameters
    ----------
    real
        The measured trace, or its `buffer_table`.
    synthetic
        One trace or stream per seed, each as long as the real trace. They are used one at a time.
    utilizations
        By default 0.3, 0.5, 0.7 and 0.9.
    losses
        By default 10, 3, 1 and 0.3 percent.
    threads
        None is all processors.

    Examples
    --------
    >>> real = Trace(np.arange(1000) // 100, 1000)
    >>> half_as_bursty = Trace(np.arange(1000) // 50 / 2, 1000)
    >>> round(buffer_error(real, [half_as_bursty]), 1)
    2.0
    """
    if getattr(synthetic, "seed", None) is not None and not isinstance(synthetic, Trace):
        raise BurstkitError("put the stream in a list, or each chunk would count as a whole trace")
    if not isinstance(synthetic, Trace | Series | Iterable):
        raise BurstkitError(f"synthetic must be traces, not {type(synthetic).__name__}")
    if not isinstance(real, BufferTable):
        real = buffer_table(
            real,
            utilizations=UTILIZATIONS if utilizations is None else utilizations,
            losses=LOSSES if losses is None else losses,
            threads=threads,
        )
    elif utilizations is not None or losses is not None:
        raise BurstkitError("a BufferTable has its own utilizations and losses")
    runs = [synthetic] if isinstance(synthetic, Trace | Series) else synthetic
    return real.error(real.needed_by(run, threads=threads) for run in runs)

"""The data as runs for a queue: replayed, cut into parts, or shuffled into a Poisson process."""

from collections.abc import Sequence

import numpy as np

from burstkit._checks import NS_PER_SECOND
from burstkit._rows import Rows
from burstkit._trace import Trace
from burstkit.models._forecast.model import _end_to_end
from burstkit.planning._sample import Sample


def end_to_end(captures: Sequence[Trace]) -> Trace:
    """One trace from time 0, in which each capture begins as the one before it ends."""
    joined = _end_to_end(list(captures)) if captures[1:] else captures[0]
    first_ns, last_ns = joined._span_ns
    rows = joined._rows.retimed(joined.times_ns - first_ns)
    return Trace._of(rows, window_ns=(0, last_ns - first_ns + 1))


def replayed(trace: Trace, growth: float = 1.0) -> Sample:
    """A trace from `end_to_end`, played faster to raise its load."""
    times_ns = trace.times_ns if growth == 1 else (trace.times_ns / growth).astype(np.int64)
    return Sample.whole(trace._rows.retimed(times_ns), round(trace._span_ns[1] / growth) + 1)


def as_poisson(rows: Rows, packet_rate: float, packets: int) -> Sample:
    """Rows drawn independently, at times drawn independently."""
    random = np.random.default_rng(1)
    times = np.cumsum(random.standard_exponential(packets + 1))
    times_ns = (times * (packets / packet_rate * NS_PER_SECOND / times[-1])).astype(np.int64)
    chosen = rows[random.integers(len(rows), size=packets)]
    return Sample.whole(chosen.retimed(times_ns[:-1]), int(times_ns[-1]) + 1)


def held_out(trace: Trace, begin_ns: int, end_ns: int) -> tuple[Trace, Sample]:
    """A part of a trace from `end_to_end`, and the rest with the gap closed up."""
    rows, last_ns, length = trace._rows, trace._span_ns[1], end_ns - begin_ns
    part, after = rows.between(begin_ns, end_ns), rows.between(end_ns, last_ns)
    rest = Rows.join([rows.between(0, begin_ns), after.retimed(after.times_ns - length)])
    capture = Trace._of(part.retimed(part.times_ns - begin_ns), window_ns=(0, length))
    return capture, Sample.whole(rest, last_ns - length)

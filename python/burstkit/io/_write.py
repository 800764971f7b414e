"""CSV output."""

from collections.abc import Iterable

from burstkit import _checks
from burstkit._atomic import PathLike, atomic_output
from burstkit._trace import Trace


def write(traffic: Trace | Iterable[Trace], path: PathLike, format: str | None = None) -> None:
    """Write a trace or a stream of chunks."""
    _checks.choice("format", format or "csv", ["csv"])
    with atomic_output(path) as file:
        file.write(b"time,size\n")
        for chunk in [traffic] if isinstance(traffic, Trace) else traffic:
            rows = zip(chunk.times_ns.tolist(), chunk.sizes.tolist(), strict=True)
            file.write(b"".join(b"%d.%09d,%d\n" % (*divmod(t, 10**9), size) for t, size in rows))

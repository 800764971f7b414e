"""Traffic inside SimPy and ns.py simulations, and in load tests."""

import inspect
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from burstkit import _checks
from burstkit._chunks import Traffic, check_traffic, checked_chunks
from burstkit._errors import BurstkitError, import_extra
from burstkit._pacing import Arrival, Pacer
from burstkit._trace import Trace

if TYPE_CHECKING:
    import simpy

__all__ = ["Arrival", "NsPyGenerator", "Pacer", "feed"]

# Packets turned into Python numbers at a time: few, since a simulation may hold many sources.
_SLICE = 512
_FIRST_SEEDS: "WeakKeyDictionary[simpy.Environment, int]" = WeakKeyDictionary()


def feed(
    env: "simpy.Environment",
    traffic: Trace | Iterable[Trace],
    receive: Callable[..., object],
    *,
    time_unit: float = 1.0,
    phase: str = "auto",
    columns: Sequence[str] = (),
) -> "simpy.Process":
    """Start a SimPy process that calls `receive` with each packet's size as it arrives.

    Parameters
    ----------
    env
        The simulation. Its present moment is the traffic's time 0.
    traffic
        A trace, or chunks of one, such as a model's stream, which may be endless.
    receive
        A plain function of the size in bytes. It may start a process, but must not be one.
    time_unit
        Seconds in one unit of the simulation's clock.
    phase
        Where in its run a model's stream begins: at the "start", or at a "random" point that its
        seed decides, so that sources do not burst in step. "auto" is the start for the first seed
        in a simulation and for a stream that has its own `start`, and random for any other.
    columns
        Names of the traffic's other columns. `receive` gets their values too, after the size.

    Examples
    --------
    >>> import simpy
    >>> env = simpy.Environment()
    >>> packets = Trace([0.5, 2.0], [60, 1500])
    >>> env.run(feed(env, packets, lambda size: print(env.now, size)))
    0.5 60
    2.0 1500
    >>> calls = Trace([0.5], 60, columns={"op": ["get"], "tokens": [7]})
    >>> env.run(feed(env, calls, print, columns=["tokens", "op"]))
    60 7 get
    """
    check_traffic(traffic)
    if not callable(receive) or inspect.isgeneratorfunction(receive):
        raise BurstkitError(
            "receive must be a plain function of the size; to start a process for each packet, "
            "pass lambda size: env.process(serve(size))"
        )
    columns = [columns] if isinstance(columns, str) else list(columns)
    _check_columns(traffic, columns)
    unit_ns = _checks.number("time_unit", time_unit) * _checks.NS_PER_SECOND
    origin, traffic = env.now, _in_phase(env, traffic, phase)

    def arrivals() -> Generator["simpy.Event", Any, None]:
        for time_ns, values in _packets(traffic, columns):
            # From the origin each time, so that rounding never adds up.
            yield env.timeout(max(origin + time_ns / unit_ns - env.now, 0))
            receive(*values)

    return env.process(arrivals())


def _in_phase(env: "simpy.Environment", traffic: Traffic, phase: str) -> Traffic:
    _checks.choice("phase", phase, ("auto", "start", "random"))
    stream: Any = traffic
    if not getattr(stream, "_unread", False):
        if phase == "random":
            raise BurstkitError("only a model's stream that has not been read has a random phase")
        return traffic
    # Only the phases relative to one another matter, so a lone source keeps the run of its seed.
    first = _FIRST_SEEDS.setdefault(env, stream.seed) == stream.seed
    if phase == "start" or (phase == "auto" and (first or stream.start)):
        return traffic
    shifted: Traffic = stream._with_random_phase()
    return shifted


def _check_columns(traffic: Traffic, names: list[str]) -> None:
    kinds = getattr(traffic, "kinds", names)  # an iterator tells only with its chunks
    if missing := [name for name in names if name not in kinds]:
        has = ", ".join(kinds) or "times and sizes alone"
        raise BurstkitError(f"the traffic has no column {missing[0]!r}; it has {has}")


def _packets(traffic: Traffic, names: list[str]) -> Iterator[tuple[int, tuple[Any, ...]]]:
    for chunk in checked_chunks(traffic):
        _check_columns(chunk, names if len(chunk) else [])
        for rows in chunk._rows.slices(_SLICE):
            others = (rows.columns[name].as_list() for name in names)
            values = zip(rows.sizes.tolist(), *others, strict=True)
            yield from zip(rows.times_ns.tolist(), values, strict=True)


class NsPyGenerator:
    """A packet generator for ns.py. As with its own, set `out` to the next element.

    Parameters
    ----------
    env, traffic, phase
        As for `feed`; ns.py's clock is in seconds.
    element_id, flow_id
        Each packet's ``src`` and ``flow_id``.
    flow_column
        A column of the traffic that gives each packet's ``flow_id`` instead.
    columns
        Columns to put in each packet's ``payload``, as a dictionary.

    Attributes
    ----------
    packets_sent
        The packets so far, which is also the next one's ``packet_id``.
    action
        The SimPy process, which ends with the traffic.
    """

    def __init__(
        self,
        env: "simpy.Environment",
        element_id: object,
        traffic: Trace | Iterable[Trace],
        *,
        flow_id: object = 0,
        phase: str = "auto",
        flow_column: str | None = None,
        columns: Sequence[str] = (),
    ) -> None:
        self._packet = import_extra("ns.packet.packet", "simpy", "NsPyGenerator").Packet
        self.env = env
        self.element_id = element_id
        self.flow_id = flow_id
        self.out: Any = None
        self.packets_sent = 0
        self._names = [columns] if isinstance(columns, str) else list(columns)
        columns = self._names if flow_column is None else [*self._names, flow_column]
        self.action = feed(env, traffic, self._send, phase=phase, columns=columns)

    def _send(self, size: int, *values: object) -> None:
        if self.out is None:
            raise BurstkitError(f"set `out` of the generator {self.element_id!r} before running")
        flow_id = values[-1] if len(values) > len(self._names) else self.flow_id
        packet = self._packet(
            self.env.now, size, self.packets_sent, src=self.element_id, flow_id=flow_id
        )
        if self._names:
            packet.payload = dict(zip(self._names, values, strict=False))
        self.packets_sent += 1
        self.out.put(packet)

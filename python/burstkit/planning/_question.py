"""What a plan is asked, and the answer for one run of traffic."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from burstkit import _checks
from burstkit._core.queue import MAX_SERVERS, missed_on_links, missed_on_servers
from burstkit._errors import BurstkitError
from burstkit._table import percent
from burstkit._units import format_duration, format_rate, format_size, parse_buffer
from burstkit.planning._sample import Sample
from burstkit.queue._inverse import late_share
from burstkit.queue._links import MAX_RATE, MIN_RATE, Floats, numbers
from burstkit.queue._search import ratio_steps, search
from burstkit.queue._servers import Work, WorkLike

# Multiples of the mean rate, close together where answers usually lie.
_RATES = np.array([1, 1.05, 1.2, 1.5, 2, 2.8, 4, 5.6, 8, 11, 16, 30, 80, 300, 1e4, 1e9])


@dataclass(frozen=True)
class Question:
    """At most `share` of the packets may be dropped or wait over `delay`."""

    share: float
    delay: float = math.inf
    rate: float | None = None
    buffer: float = math.inf  # bytes, or seconds at the link's rate if `timed`
    timed: bool = False
    work: Work | None = None

    @classmethod
    def of(
        cls,
        loss: float | None,
        delay: _checks.Seconds | None,
        quantile: float | None,
        rate: float | None,
        buffer: float | str | None,
        work: WorkLike | None,
    ) -> "Question":
        if (loss is None) == (delay is None):
            raise BurstkitError("give one target: a loss, such as 0.001, or a delay in seconds")
        size, timed = parse_buffer(buffer) if isinstance(buffer, str) else (buffer, False)
        size = math.inf if size in (None, math.inf) else _checks.number("buffer", size)
        if delay is not None:
            if rate is not None:
                raise BurstkitError(
                    "no buffer shortens a wait, so with a delay leave out the rate: the plan finds "
                    "it, or given the work of a request, the number of servers"
                )
            if work is not None and buffer is not None:
                raise BurstkitError("a plan for servers has no buffer: every request waits")
            share = late_share(0.99 if quantile is None else quantile)
            delay = _checks.number("delay", delay, allow_zero=work is not None)
            return cls(share, delay, None, size, timed, None if work is None else Work(work))
        if work is not None or quantile is not None:
            raise BurstkitError("work and quantile go with a delay, not with a loss")
        if (share := _checks.number("loss", loss, allow_zero=True)) >= 1:
            raise BurstkitError(f"loss is a share below 1, such as 0.001 for 0.1%; not {loss}")
        if (rate is None) == (size == math.inf):
            raise BurstkitError(
                "with a loss, give the buffer to find the rate, or the rate to find the buffer"
            )
        if rate is not None:
            rate = float(numbers("rate", _checks.number("rate", rate), MIN_RATE, MAX_RATE, "bit/s"))
        return cls(share, math.inf, rate, size, timed)

    @property
    def unknown(self) -> str:
        return "servers" if self.work else "rate" if self.rate is None else "buffer"

    def bytes_at(self, rate: Floats | float) -> Floats:
        """The buffer of a link of this rate."""
        return np.asarray(self.buffer * (np.divide(rate, 8) if self.timed else np.ones_like(rate)))

    def load(self, sample: Sample) -> float:
        """The mean bit rate, or the mean number of busy servers."""
        amounts = self.work.of(sample.rows) if self.work else sample.rows.sizes
        return float(sample.pieces(amounts)[3].sum()) / sample.duration * (1 if self.work else 8)

    def by_the_mean(self, sample: Sample, seconds: float) -> float:
        """The answer if traffic came as evenly as a fluid for so long."""
        load = self.load(sample)
        if self.rate is not None:
            return max(load * (1 - self.share) - self.rate, 0) * seconds / 8
        return math.ceil(load) if self.work else load

    def need(self, sample: Sample, tolerance: float = 0.025) -> float:
        """The least that meets the target, to a tolerance on the safe side; inf if nothing does.

        Capacity below the mean load never counts as enough: it would only put the loss off.
        """
        if not (load := self.load(sample) if len(sample.rows) else 0):
            return 0.0
        if self.work:
            return self._servers(sample, self.work.of(sample.rows), math.ceil(load))
        rows = sample.rows
        missed = partial(missed_on_links, sample.pieces(rows.sizes), rows.times_ns, rows.sizes)

        def shares(candidates: Floats) -> Floats:
            (row,) = candidates
            rates = row if self.rate is None else np.full(len(row), self.rate)
            buffers = self.bytes_at(row) if self.rate is None else row
            counts = missed(rates.tolist(), buffers.tolist(), self.delay)
            return np.array([[count / sample.packets for count in counts]])

        ladder = np.clip(load * (1 - self.share) * _RATES, MIN_RATE, MAX_RATE)
        if self.rate is not None:
            total = load * sample.duration / 8
            ladder = np.geomspace(total / sample.packets, 2 * total, 16)
        try:
            return float(
                search(shares, np.array(self.share), ladder, partial(ratio_steps, tolerance), "")[1]
            )
        except BurstkitError:
            return math.inf

    def _servers(self, sample: Sample, work: Floats, least: int) -> float:
        if not work.min() >= 0:
            raise BurstkitError("a request's work must be zero or more")
        missed = partial(missed_on_servers, sample.pieces(work), sample.rows.times_ns, work)

        def enough(servers: int) -> bool:
            return missed(servers, self.delay) <= self.share * sample.packets

        most = least
        while most <= MAX_SERVERS and not enough(most):
            least, most = most + 1, 2 * most
        return (
            bisect_left(range(most), True, least, key=enough) if most <= MAX_SERVERS else math.inf
        )

    def around(self, answer: float) -> tuple[str, Callable[[float], str], float, list["Question"]]:
        """What to vary on the page, how to write it, its value here, and a question for each."""
        factors = np.geomspace(0.1, 100, 7).tolist()
        if self.delay < math.inf:
            delay = self.delay or 0.01
            varied = [replace(self, delay=delay * factor) for factor in factors]
            return "delay", format_duration, self.delay, varied
        size = self.buffer if self.rate is None else answer
        if self.rate is not None:
            factors = [factor / 10 for factor in factors]
        varied = [replace(self, rate=None, buffer=size * factor) for factor in factors]
        return "buffer", format_duration if self.timed else format_size, size, varied

    def name(self, amount: float) -> str:
        """An answer with its unit."""
        if amount == math.inf:
            return "none"
        if self.work:
            return f"{math.ceil(amount):,} server{'s' * int(amount > 1)}"
        return format_rate(amount) if self.rate is None else format_size(amount)

    def claim(self, answer: float) -> str:
        """What the answer does, as the start of a sentence."""
        target = f"loss within {percent(self.share)}"
        if self.delay < math.inf:
            whom = "requests" if self.work else "packets"
            most = f"{100 * (1 - self.share):.10g}% of {whom}"
            target = f"the wait of {most} within {format_duration(self.delay)}"
        if self.work:
            return f"{self.name(answer)} keep{'s' * (answer <= 1)} {target}"
        if self.rate is not None:
            return f"A buffer of {self.name(answer)} at {format_rate(self.rate)} keeps {target}"
        buffer = format_size(float(self.bytes_at(answer)))
        if self.timed:
            buffer = f"{format_duration(self.buffer)} ({buffer})"
        held = f" with a buffer of {buffer}" * (self.buffer < math.inf)
        return f"A link of {self.name(answer)}{held} keeps {target}"

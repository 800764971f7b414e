"""Made-up web traffic, which stands in for a capture in the demo. No model of ours makes it."""

import numpy as np

from burstkit._trace import Trace

_SECONDS = 300
_DOWNLOADS_PER_SECOND = 10
_LINK_BYTES_PER_SECOND = 100e6 / 8
_MOST_SEGMENTS, _WINDOW = 3000, 32
_SEGMENT, _ACK = 1514, 66


def web_traffic(seed: int = 1) -> Trace:
    """Downloads of heavy-tailed size, each in slow start and then a window a round trip."""
    rng = np.random.default_rng(seed)
    downloads = _DOWNLOADS_PER_SECOND * _SECONDS
    segments = np.minimum(6 * (1 + rng.pareto(1.2, downloads)), _MOST_SEGMENTS).astype(np.int64)
    begins = np.repeat(rng.uniform(0, _SECONDS, downloads), segments)
    round_trips = np.repeat(rng.lognormal(np.log(0.06), 0.6, downloads), segments)
    spacings = np.repeat(_SEGMENT * 8 / rng.choice([5e6, 20e6, 100e6], downloads), segments)
    ends = np.cumsum(segments)
    number = np.arange(ends[-1]) - np.repeat(ends - segments, segments) + 2

    # Windows of 2, 4, 8, ... segments, up to the largest.
    slow = number < _WINDOW
    doublings = np.log2(np.minimum(number, _WINDOW)).astype(np.int64)
    trip = np.where(slow, doublings, doublings + number // _WINDOW - 1)
    place = np.where(slow, number - 2**doublings, number % _WINDOW)
    sent = begins + trip * round_trips + place * spacings
    sizes = np.full(len(sent), _SEGMENT)
    sizes[ends - 1] = rng.integers(_ACK, _SEGMENT, downloads)

    acks = sent[1::2] + 0.001
    times, sizes = np.r_[sent, acks], np.r_[sizes, np.full(len(acks), _ACK)]
    order = np.argsort(times)[: np.count_nonzero(times < _SECONDS)]
    times, sizes = times[order], sizes[order]
    # One link carries them all, so a packet starts no sooner than the one before it ends.
    work = (np.cumsum(sizes) - sizes) / _LINK_BYTES_PER_SECOND
    times = work + np.maximum.accumulate(times - work)
    return Trace(times - times[0], sizes)

"""The made-up measurements that the demo and the manual work on. No model of ours makes them."""

import numpy as np

from burstkit._trace import Trace

_SECONDS = 300
_DOWNLOADS_PER_SECOND = 10
_LINK_BYTES_PER_SECOND = 100e6 / 8
_MOST_SEGMENTS, _WINDOW = 3000, 32
_SEGMENT, _ACK = 1514, 66
_MONDAY = np.datetime64("2025-03-03T00:00:00")
_WEEKS, _ROWS_A_DAY = 6, 288
_SESSIONS, _MOST_CALLS = 1500, 60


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
    flows = np.repeat(np.arange(downloads), segments)
    flows, directions = np.r_[flows, flows[1::2]], np.repeat(["in", "out"], [len(sent), len(acks)])
    order = np.argsort(times)[: np.count_nonzero(times < _SECONDS)]
    times, sizes = times[order], sizes[order]
    # One link carries them all, so a packet starts no sooner than the one before it ends.
    work = (np.cumsum(sizes) - sizes) / _LINK_BYTES_PER_SECOND
    times = work + np.maximum.accumulate(times - work)
    columns = {"flow": flows[order], "direction": directions[order]}
    return Trace(times - times[0], sizes, columns=columns, kinds={"flow": "key"})


def monitoring_export(seed: int = 1) -> str:
    """CSV of an office link's rate: busy afternoons, quiet weekends, growth and a lost morning."""
    rng = np.random.default_rng(seed)
    rows = np.arange(7 * _WEEKS * _ROWS_A_DAY)
    days = rows / _ROWS_A_DAY
    daytime = np.exp(1.5 * (np.cos(2 * np.pi * (days - 14 / 24)) - 1))
    usual = (2 + 10 * daytime * np.where(days % 7 < 5, 1, 0.35)) * (1 + 0.01 * days)
    # The load strays from the usual for minutes, for hours and for days.
    strays = sum(
        np.repeat(rng.normal(0, spread, len(rows) // step), step)
        for step, spread in ((1, 0.05), (12, 0.03), (_ROWS_A_DAY, 0.02))
    )
    measured = (days < 17.25) | (days >= 17.5)
    stamps, rates = _MONDAY + 300 * rows[measured], (usual * np.exp(strays))[measured]
    lines = (f"{stamp}Z,{rate:.3f}\n" for stamp, rate in zip(stamps, rates, strict=True))
    return "timestamp,Traffic in (Mbit/s)\n" + "".join(lines)


def request_log(seed: int = 1) -> str:
    """CSV of an hour of calls to a language model, from sessions that each make a burst of them."""
    rng = np.random.default_rng(seed)
    calls = np.minimum(2 * (1 + rng.pareto(1.3, _SESSIONS)), _MOST_CALLS).astype(np.int64)
    seconds = np.repeat(rng.uniform(0, 3600, _SESSIONS), calls) + rng.exponential(2, calls.sum())
    context = np.repeat(rng.lognormal(np.log(1200), 0.7, _SESSIONS), calls)
    tokens_in = np.ceil(context * rng.lognormal(0, 0.3, len(seconds)))
    tokens_out = np.ceil(rng.lognormal(np.log(40), 0.7, len(seconds)))
    stamps = _MONDAY + np.timedelta64(14, "h") + (1000 * seconds).astype("timedelta64[ms]")
    order = np.argsort(seconds)[: np.count_nonzero(seconds < 3600)]
    lines = (f"{stamps[row]}Z,{tokens_in[row]:.0f},{tokens_out[row]:.0f}\n" for row in order)
    return "timestamp,input_tokens,output_tokens\n" + "".join(lines)

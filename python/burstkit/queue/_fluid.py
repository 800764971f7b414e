"""A series as a queue sees it: each row's bytes flow in evenly."""

from burstkit._errors import BurstkitError
from burstkit._series import DEFAULT_PACKET_SIZE, Series
from burstkit._units import format_duration

_FINEST_SHARE = 1e-6  # of all the bytes


def flow_of(series: Series) -> Series:
    """The rows that were measured, closed up, with both counts and bytes."""
    measured = series._rows_at(~series.missing) if series.missing.any() else series
    if not measured.values.any():
        raise BurstkitError("the series is empty, so there is nothing to queue")
    return measured._with_counts()._with_bytes()


def caution(series: Series) -> str:
    """What every answer about a series must say."""
    sizes = f" The series has no bytes, so each packet is taken to have {DEFAULT_PACKET_SIZE:,}."
    return (
        f"An average over {format_duration(series.interval)} hides the bursts inside it, so real "
        "peaks, loss and delay are higher. To include them, fit a short capture and make it follow "
        "this load: model.shaped(series), or generate --shape."
    ) + sizes * (not (series.has_bytes and series.bytes.any()))


def smallest_buffer(flow: Series) -> float:
    """Less than a packet, or a sliver of the whole, is no buffer that a series can tell of."""
    return float(flow.bytes.sum()) * max(1 / max(int(flow.counts.sum()), 1), _FINEST_SHARE)

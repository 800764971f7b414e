"""Reads the records that ns-2's Traffic/Trace replays."""

from collections.abc import Iterator

import numpy as np

from burstkit._errors import BurstkitError
from burstkit._rows import Rows
from burstkit.io._compression import split_suffix
from burstkit.io._content import Content, sum_gaps
from burstkit.io._input import BLOCK_BYTES, Input
from burstkit.io._options import Settings, option

NS2_RECORD = np.dtype([("gap_us", ">u4"), ("size", ">u4")])


def is_ns2(stream: Input) -> bool:
    """The records are bare integers, so only the name can tell."""
    return split_suffix(stream.name)[0] == ".ns2"


def read_ns2(stream: Input, settings: Settings) -> Content:
    """Each record is the gap before a packet, and its size."""
    settings.require_capture_options(stream.name)
    if settings.where or settings.columns or settings.kind == "flows":
        raise BurstkitError(
            f"{stream.name} holds only gaps and sizes, so it has no flows, and nothing for "
            f"{option('where')} or {option('columns')}"
        )

    def gaps() -> Iterator[Rows]:
        left = 0
        while data := stream.read(BLOCK_BYTES):
            count, left = divmod(len(data), NS2_RECORD.itemsize)
            records = np.frombuffer(data, NS2_RECORD, count)
            yield Rows(records["gap_us"].astype(np.int64) * 1000, records["size"].astype(np.uint32))
        stream.warn_if_cut(left, "record")

    return Content(stream.name, "ns2", sum_gaps(gaps(), stream.name), from_gaps=True)

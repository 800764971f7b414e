"""Opens one source or several, whatever their formats, as one run of packets or one series."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from burstkit import _progress
from burstkit._binning import check_interval_count
from burstkit._errors import BurstkitError, held_warnings, warn
from burstkit._formats import CAPTURE_FORMATS, function
from burstkit._rows import Rows
from burstkit._series import Origin, Series, TcpTiming
from burstkit.io._captures.reader import CaptureReader
from burstkit.io._content import MAX_STAMP_NS, Content, moved
from burstkit.io._detect import detect_format
from burstkit.io._input import is_path, open_input
from burstkit.io._options import Settings, check_options, option
from burstkit.io._tables.readers.frames import is_data_frame, read_data_frame


class Sources:
    """Opens the first source at once, so that its errors and its kind are known before reading."""

    def __init__(self, source: Any, options: Mapping[str, Any]) -> None:
        settings = check_options(options)
        sources = list(source) if isinstance(source, list | tuple) else [source]
        if not sources:
            raise BurstkitError("the list of files to read is empty")
        ordered = _in_time_order(sources, settings)
        self._settings, self.captures = settings, CaptureReader(settings, len(ordered))
        self._contents = _each_content(ordered, settings, self.captures)
        self._first = next(self._contents)
        self.format, self.read_as = self._first.format, self._first.read_as
        self.timezone = settings.timezone or self._first.timezone
        more = len(sources) - 1
        self.name = f"{self._first.name} and {more} more" if more else self._first.name

    @property
    def is_series(self) -> bool:
        return isinstance(self._first.traffic, Series)

    def close(self) -> None:
        self._contents.close()

    def tcp_timing(self) -> TcpTiming | None:
        """Complete once every block has been read."""
        return self.captures.tcp_timing() if self.format in CAPTURE_FORMATS else None

    def series(self) -> Series:
        """The series of all the files, end to end, cut to the time window."""
        with closing(self):
            parts = [
                content.traffic for content in self._alike() if isinstance(content.traffic, Series)
            ]
        if len({(part.interval_ns, part.has_counts, part.has_bytes) for part in parts}) > 1:
            raise BurstkitError(f"{self.name} differ in their interval or their columns")
        series = parts[0] if len(parts) == 1 else _joined(parts, self.name)
        step, window_ns = series.interval_ns, (self._settings.start_ns, self._settings.stop_ns)
        if any(window_ns):
            series = series._rows_at(slice(*(ns and -(-ns // step) for ns in window_ns)))
        if not len(series):
            raise BurstkitError(f"no interval of {self.name} is between start and stop")
        return series

    def blocks(self) -> Iterator[Rows]:
        """The packets that the filters keep, in the order of the files; no block is empty."""
        seen, kept, first_ns = 0, 0, None
        start_ns, stop_ns = self._settings.start_ns, self._settings.stop_ns
        scanner_filters = self.format in CAPTURE_FORMATS
        with closing(self):
            for block in self._end_to_end():
                seen += len(block)
                if not scanner_filters and (start_ns is not None or stop_ns is not None):
                    first_ns = int(block.times_ns[0]) if first_ns is None else first_ns
                    elapsed = block.times_ns - first_ns
                    late_enough = True if start_ns is None else elapsed >= start_ns
                    block = block[late_enough & (elapsed < (stop_ns or 2**63 - 1))]
                if size := self._settings.packet_size:
                    block = replace(block, sizes=np.full(len(block), size, np.uint32))
                if len(block):
                    kept += len(block)
                    yield block
        if not kept:
            seen = self.captures.collector.timed_packets if scanner_filters else seen
            cause = f"none of the {seen:,} packets in {self.name} passes the filters"
            lacking = (
                f"row that fits {option('where')}" if self._settings.where else "packet with a time"
            )
            cause = cause if seen else f"{self.name} has no {lacking}"
            raise BurstkitError("; ".join([cause, *self.captures.notes]))
        self.captures.warn(self.name)

    def _alike(self) -> Iterator[Content]:
        def nature(content: Content) -> str:
            if isinstance(content.traffic, Series):
                return "a series"
            return "a capture" if content.format in CAPTURE_FORMATS else "a table of packets"

        for content in chain([self._first], self._contents):
            if nature(content) != nature(self._first):
                raise BurstkitError(
                    f"{self._first.name} is {nature(self._first)} and {content.name} is "
                    f"{nature(content)}, so they are not parts of one trace"
                )
            yield content

    def _end_to_end(self) -> Iterator[Rows]:
        last_ns, previous_first_ns = 0, None
        for content in self._alike():
            assert not isinstance(content.traffic, Series)
            offset_ns, is_first = last_ns if content.from_gaps else 0, True
            for block in filter(len, content.traffic):
                rows = moved(block, offset_ns, self.name)
                times_ns = rows.times_ns
                if is_first and times_ns[0] == previous_first_ns and times_ns[0] < last_ns:
                    warn(
                        f"{content.name} starts at the same time as the file before it, so their "
                        "packets were merged; rotated files need absolute time stamps"
                    )
                if is_first:
                    previous_first_ns, is_first = int(times_ns[0]), False
                last_ns = int(times_ns[-1])
                yield rows


def _joined(parts: list[Series], name: str) -> Series:
    """Parts with dates go where those put them, and others end to end."""
    step, starts = parts[0].interval_ns, [p.start_ns for p in parts if p.start_ns is not None]
    places = np.cumsum([0, *map(len, parts[:-1])]).tolist()
    if len(starts) == len(parts):
        places = [round((start_ns - min(starts)) / step) for start_ns in starts]
    length = max(place + len(part) for place, part in zip(places, parts, strict=True))
    check_interval_count(length, step)
    counts, volumes = (
        None if column is None else np.zeros(length, np.int64)
        for column in (parts[0]._counts, parts[0]._bytes)
    )
    missing = np.ones(length, bool)
    for place, part in zip(places, parts, strict=True):
        rows = slice(place, place + len(part))
        is_new = missing[rows].copy()
        if np.count_nonzero(~is_new) > max(len(part) / 2, 1):
            raise BurstkitError(f"{name} cover the same time, so they are not parts of one series")
        for whole, values in ((counts, part._counts), (volumes, part._bytes)):
            if whole is not None and values is not None:
                whole[rows][is_new] = values[is_new]
        missing[rows] &= part.missing
    if (gaps := length - sum(map(len, parts))) > 0:
        warn(f"{gaps:,} interval(s) between {name} are marked as missing")
    start_ns = min(starts) if len(starts) == len(parts) else None
    origin = Origin(
        start_ns=start_ns, timezone=parts[0].timezone, missing=missing if missing.any() else None
    )
    return Series._unchecked(counts, volumes, step, origin)


def _each_content(
    sources: Sequence[Any], settings: Settings, captures: CaptureReader
) -> Generator[Content, None, None]:
    """Each source stays open until the next is asked for."""
    for source in sources:
        if is_data_frame(source):
            settings.require_table_options("a DataFrame")
            yield read_data_frame(source, settings)
            continue
        with open_input(source) as stream:
            format = detect_format(stream, settings.format)
            if format.is_capture:
                settings.require_capture_options(stream.name)
                blocks = function(format.reader)(captures, stream, format.name)
                length = f"each packet's {settings.length or 'recorded'} length, in bytes"
                length += ", summed over each flow" * (settings.kind == "flows")
                read_as = {"time": "the capture's stamps", "size": length}
                yield Content(stream.name, format.name, blocks, read_as=read_as)
            else:
                settings.require_table_options(stream.name)
                yield function(format.reader)(stream, settings)


def _in_time_order(sources: list[Any], settings: Settings) -> list[Any]:
    """Rotated files by their first stamps: logs count backwards, and a shell puts 10 before 2."""
    if len(sources) == 1 or not all(is_path(each) and Path(each).is_file() for each in sources):
        return sources
    filled = [source for source in sources if Path(source).stat().st_size]  # not just rotated
    contents, firsts = _each_content(filled, settings, CaptureReader(Settings())), []
    # The real reading gives the warnings.
    with closing(contents), held_warnings(), _progress.shown_by(None):
        for content in contents:
            if isinstance(content.traffic, Series) or content.from_gaps:
                return sources
            stamps = (int(rows.times_ns[0]) for rows in content.traffic if len(rows))
            firsts.append(next(stamps, MAX_STAMP_NS))
    return [filled[index] for index in np.argsort(firsts, kind="stable")] or sources

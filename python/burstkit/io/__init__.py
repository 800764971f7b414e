"""Reading and writing captures, tables, logs and the trace files of simulators."""

from burstkit.io._options import READ_FORMATS, ReadOptions
from burstkit.io._read import read, read_chunks, read_lazily
from burstkit.io._summary import Summary, summarize
from burstkit.io._write import WRITE_FORMATS, write

__all__ = [
    "READ_FORMATS",
    "WRITE_FORMATS",
    "ReadOptions",
    "Summary",
    "read",
    "read_chunks",
    "read_lazily",
    "summarize",
    "write",
]

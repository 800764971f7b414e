"""Reading and writing captures, tables, logs and the trace files of simulators."""

from burstkit._formats import READ_FORMATS, WRITE_FORMATS
from burstkit.io._options import ReadOptions
from burstkit.io._read import read, read_chunks, read_lazily
from burstkit.io._summary import Summary, summarize
from burstkit.io._write import write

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

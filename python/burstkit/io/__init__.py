"""Reading and writing traffic files."""

from burstkit.io._read import read, read_chunks
from burstkit.io._write import write

__all__ = ["read", "read_chunks", "write"]

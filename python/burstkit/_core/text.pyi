from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Column: TypeAlias = tuple[int, str, int, int, bool]  # index, type, scale, limit, may be grouped
_Fault: TypeAlias = tuple[str, int, int, int, bytes]  # fault, first line, rows, column, text

MAX_LINE_BYTES: int

def split_row(text: bytes, delimiter: str, /) -> tuple[list[bytes], int]: ...
def format_rows(
    columns: Sequence[tuple[NDArray[np.int64], int]], delimiter: str, /
) -> NDArray[np.uint8]: ...
def is_comment(row: bytes, delimiter: str, /) -> bool: ...
def date_time(cell: str, day_first: bool, /) -> int | None: ...

class TableParser:
    def __init__(
        self,
        columns: Sequence[_Column],
        *,
        delimiter: str,
        decimal_mark: str,
        day_first: bool,
        may_skip_rows: bool,
        min_fields: int,
        max_fields: int,
        header: Sequence[bytes],
        first_line: int,
    ) -> None: ...
    @property
    def line(self) -> int: ...
    def parse(self, block: bytes, /) -> int: ...
    def take(self) -> list[NDArray[np.int64]]: ...
    def failure(self) -> _Fault | None: ...
    def skipped(self) -> list[_Fault]: ...

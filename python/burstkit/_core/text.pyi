from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# Index, type, scale, limit, whether it may be grouped, and unit.
_Column: TypeAlias = tuple[int, str, int, int, bool, str]
# Values, the rows of the reals or of the zones, reals, and labels or zones.
_Cells: TypeAlias = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64], list[bytes]]
_Fault: TypeAlias = tuple[str, int, int, int, bytes]  # fault, first line, rows, column, text

MAX_LINE_BYTES: int

def split_row(text: bytes, delimiter: str, /) -> tuple[list[bytes], int]: ...
def json_members(line: bytes, /) -> dict[bytes, bytes] | None: ...
def format_rows(
    columns: Sequence[tuple[NDArray[np.int64], int]],
    delimiter: str,
    labels: dict[int, list[bytes]] = ...,
    /,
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
        conditions: Sequence[tuple[int, Sequence[bytes]]],
        first_line: int,
    ) -> None: ...
    @property
    def line(self) -> int: ...
    def parse(self, block: bytes, /) -> int: ...
    def take(self) -> list[_Cells]: ...
    def failure(self) -> _Fault | None: ...
    def skipped(self) -> list[_Fault]: ...

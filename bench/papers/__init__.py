"""One module per paper, each with a `PAPER` citation and `results()` beside the paper's own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """One claim of a paper. `ours` is None if it cannot be checked, and `note` then says why."""

    claim: str
    paper: str
    ours: str | None
    note: str = ""

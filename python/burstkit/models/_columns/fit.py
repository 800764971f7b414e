"""Fits a trace's columns, given a model of its times and sizes."""

import json
from itertools import combinations

import numpy as np

from burstkit import _progress
from burstkit._column import has_address
from burstkit._errors import BurstkitError, warn
from burstkit._rows import Rows
from burstkit.models._base.model import Model
from burstkit.models._columns.chain import MAX_SYMBOLS, described_category, fit_category
from burstkit.models._columns.draft import Draft
from burstkit.models._columns.keys import fit_key
from burstkit.models._columns.model import WithColumns
from burstkit.models._columns.numbers import fit_number, fit_part

MAX_COLUMNS = 32
_FILE_BYTES = 1_800_000  # leaves room for the record of the fit
_MOST_LABEL_BYTES = 400_000
_LEAST_COLUMN_BYTES = 8000


def check_columns(rows: Rows) -> None:
    """Refuse what no model file has room for, before any time is spent on a fit."""
    if len(rows.columns) > MAX_COLUMNS:
        raise BurstkitError(
            f"a model has at most {MAX_COLUMNS} columns, and the trace has {len(rows.columns)}; "
            "read only those that you need"
        )
    label_bytes = 0
    for name, column in rows.columns.items():
        if column.kind != "category":
            continue
        if has_address(column.labels or ()):
            warn(
                f"the model will hold the addresses in the category {name!r}; a key's it would not"
            )
        description, _ = described_category(name, column)
        label_bytes += len(json.dumps(description))
        if (count := len(description["labels"])) > MAX_SYMBOLS or label_bytes > _MOST_LABEL_BYTES:
            raise BurstkitError(
                f"the category {name!r} has {count:,} values, but a model holds at most "
                f"{MAX_SYMBOLS:,} for each and {_MOST_LABEL_BYTES:,} bytes of them in all; make it "
                "a key"
            )


def fit_columns(rows: Rows, base: Model) -> Model:
    """`base`, with columns like those of `rows`."""
    named = {
        kind: {name: column for name, column in rows.columns.items() if column.kind == kind}
        for kind in ("key", "category", "number")
    }
    categories = [described_category(*each) for each in named["category"].items()]
    taken = len(json.dumps([base._document(), [each for each, _ in categories]]))
    draft = Draft(rows, base, max((_FILE_BYTES - taken) // len(rows.columns), _LEAST_COLUMN_BYTES))
    rests, numbers = _rests(rows), named["number"]
    with _progress.task("Fitting columns", len(named)) as advance:
        for name, column in named["key"].items():
            categories = fit_key(draft, name, column, categories)
        advance(1)
        for category in categories:
            fit_category(draft, *category)
        advance(1)
        for name, column in numbers.items():
            if name in rests:
                fit_part(draft, (name, rests[name]), column.values, numbers[rests[name]].values)
            elif name not in rests.values():
                fit_number(draft, name, column.values)
        advance(1)
    _put_in_order(draft, list(rows.columns))
    return WithColumns._restore(draft.parameters, base.fit_info)


def _rests(rows: Rows) -> dict[str, str]:
    """Two whole numbers that add up to the size in every row, as a flow's bytes each way do."""
    parts = {
        name: column.values
        for name, column in rows.columns.items()
        if column.kind == "number" and column.values.dtype.kind == "i" and column.values.min() >= 0
    }
    for first, second in combinations(parts, 2):
        if np.array_equal(parts[first] + parts[second], rows.sizes):
            return {first: second}
    return {}


def _put_in_order(draft: Draft, names: list[str]) -> None:
    """List the columns as the trace does, and not as they are drawn."""
    parameters = draft.parameters
    places = [names.index(column["name"]) for column in parameters["columns"]]
    parameters["columns"].sort(key=lambda column: names.index(column["name"]))
    parts = [part for key in ("keys", "categories", "numbers") for part in parameters[key]]
    for part in parts + [fixed for key in parameters["keys"] for fixed in key["fixes"]]:
        part.update({key: places[part[key]] for key in ("column", "rest") if key in part})

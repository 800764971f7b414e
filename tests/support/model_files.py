"""Every model as a file, beside the packets that Python makes from it, for C++ to match.

As a script: python -m support.model_files FOLDER
"""

import sys
from pathlib import Path

import numpy as np

from support.fitted import LABELS, fitted
from support.requests import request_model

# tests/embed/consumer/packets.cpp asks for the same run.
SEED, LOAD, START, DURATION = 2**63 + 5, 1.3, 7.5, 260


def write_model_files(folder):
    """Write LABEL.json and LABEL.packets, and give the former's paths."""
    models = {label: fitted(label) for label in LABELS} | {"columns": request_model()}
    for label, model in models.items():
        model.save(folder / f"{label}.json")
        trace = model.generate(DURATION, SEED, start=START, load=LOAD)
        cells = [column.values.view(np.int64) for column in trace._rows.columns.values()]
        packets = np.column_stack([trace.times_ns, trace.sizes, *cells]).astype(np.int64)
        packets.tofile(folder / f"{label}.packets")
    return [folder / f"{label}.json" for label in models]


if __name__ == "__main__":
    write_model_files(Path(sys.argv[1]))

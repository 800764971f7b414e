"""The tables of a comparison."""

import math
from collections.abc import Callable

import numpy as np

from burstkit._series import Series
from burstkit._table import Table, percent, wait
from burstkit._units import format_rate, format_size
from burstkit.analysis._samples import Floats
from burstkit.report._comparison._columns import named
from burstkit.report._comparison._scores import Scores
from burstkit.report._comparison._yardstick import Measures

_USUAL_UTILIZATION = 0.7
_TABLE_BUFFERS = 4


def usual_load(report: Scores) -> int:
    return int(np.abs(report.utilizations - _USUAL_UTILIZATION).argmin())


def ranked(report: Scores) -> Table:
    names, rows = _rows(report)

    def column(style: Callable[[float], str], field: str) -> list[str]:
        return [_cell(style, getattr(row, field)) for row in rows]

    columns = {
        "traffic": names,
        "buffer error": ["", *(f"{report.buffer_error[index]:.2f}" for index in report.ranking)],
        "packets/s": column(lambda rate: f"{rate:,.{0 if rate >= 1000 else 2}f}", "packet_rate"),
        "bit rate": column(format_rate, "bit_rate"),
        "mean size": column("{:,.1f} B".format, "mean_size"),
        "H": column("{:.2f}".format, "hurst"),
    }
    if isinstance(real := report._yardstick.trace, Series) and not (
        real.has_counts and real.has_bytes
    ):
        # What the series did not measure was made up for the queue.
        del columns["mean size"], columns["bit rate" if real.has_counts else "packets/s"]
    if (estimate := report._yardstick.hurst) is not None:
        columns[f"H (+/- {np.ptp(estimate.interval) / 2:.2f})"] = columns.pop("H")
    return Table(
        f"Models by buffer error (1.00 is perfect), over {len(report.seeds)} seeds", columns
    )


def loss_and_wait(report: Scores) -> Table:
    names, rows = _rows(report)
    load, yardstick = usual_load(report), report._yardstick
    # Spread over the buffers at which the real trace still loses packets.
    ends = np.log([2 * report.buffers[0], max(yardstick.fullest[load] / 3, 2 * report.buffers[0])])
    wanted = np.linspace(ends[0], ends[1], _TABLE_BUFFERS)
    columns = {"traffic": names}
    for index in np.abs(np.log(report.buffers) - wanted[:, None]).argmin(1):
        columns[format_size(report.buffers[index])] = [
            f"{_cell(percent, row.loss_ratio[load, index])} / {wait(row.mean_wait[load, index])}"
            for row in rows
        ]
    link = f"{percent(report.utilizations[load])} load ({format_rate(yardstick.table.rates[load])})"
    return Table(f"Packet loss / mean wait against buffer, at {link}", columns)


def other_columns(report: Scores) -> list[Table]:
    """One for each column of the trace."""
    names, rows = _rows(report)
    measured = [named(report._yardstick.trace, row._columns) for row in rows]
    tables = []
    for column, figures in measured[0].items():
        cells = {f.title: [_cell(f.style, row[column][f]) for row in measured] for f in figures}
        by_name = dict(zip(names, map(list, zip(*cells.values(), strict=True)), strict=True))
        tables.append(Table(f"The column {column}", {"": [*cells], **by_name}))
    return tables


def _rows(report: Scores) -> tuple[list[str], list[Measures]]:
    return (
        ["real", *(report.names[index] for index in report.ranking)],
        [report.real, *(report.synthetic[index]._typical() for index in report.ranking)],
    )


def _cell(style: Callable[[float], str], value: Floats | float) -> str:
    return "-" if math.isnan(value) else style(float(value))

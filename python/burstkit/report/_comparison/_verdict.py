"""A comparison's answer, in words."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from burstkit._series import Series
from burstkit._table import percent
from burstkit._units import format_duration, format_size
from burstkit.queue._fluid import caution
from burstkit.report._common import scale_name
from burstkit.report._comparison import _columns
from burstkit.report._comparison._scores import Scores
from burstkit.report._comparison._yardstick import OUTLINE_PARTS, Measures, Yardstick

_POOR_ERROR = 2.0
_TIE = 1.03
NOTABLE_MISS = 1.5
_NOTABLE_RATE = 0.05
_NOTABLE_SPREAD = 3.0
_NOTABLE_LIKENESS = 0.6
_NOTABLE_LOG_ENERGY = 1.0
_LEAST_COEFFICIENTS = 16


def verdict(report: Scores) -> str:
    best, *others = report.ranking
    name, error = report.names[best], report.buffer_error[best]
    miss = f"a buffer sized on its traffic is typically off by a factor of {error:.2f}"
    if error > _POOR_ERROR:
        if others:
            return f"No model here fits well. The closest is {name}: {miss}."
        return f"Do not rely on {name}: {miss}."
    ties = [report.names[i] for i in others if report.buffer_error[i] <= _TIE * error]
    return f"Use {name}: {miss}." + (f" About as good: {', '.join(ties)}." if ties else "")


def limits(report: Scores) -> list[str]:
    yardstick, runs = report._yardstick, report.synthetic[report.ranking[0]]
    typical = runs._typical()
    return [
        *_buffer_misses(yardstick, typical),
        *_rate_misses(report.real, typical),
        *_size_misses(report.real, typical),
        *_columns.misses(yardstick.trace, report.real._columns, typical._columns),
        *_scale_misses(yardstick, runs),
        *_seed_spread(runs),
        *_copying(yardstick, runs),
        *(f"In the trace itself: {caveat}." for caveat in yardstick.caveats),
        *([caution(yardstick.trace)] if isinstance(yardstick.trace, Series) else []),
        f"Untested: loss under {percent(yardstick.table.losses.min())}, runs longer than "
        f"{format_duration(yardstick.trace.duration)}, and any traffic but this trace.",
    ]


def _buffer_misses(yardstick: Yardstick, typical: Measures) -> Iterator[str]:
    table = yardstick.table
    ratios = typical.buffers_needed / table.buffers
    for word, misses in (("small", 1 / ratios), ("large", ratios)):
        if count := np.count_nonzero(misses > NOTABLE_MISS):
            worst = load, target = np.unravel_index(misses.argmax(), misses.shape)
            yield (
                f"Its buffers are over {NOTABLE_MISS} times too {word} in {count} of {ratios.size} "
                f"cases. The worst is {percent(table.losses[target])} loss at "
                f"{percent(table.utilizations[load])} load: it asks for "
                f"{format_size(typical.buffers_needed[worst])}, and the trace needs "
                f"{format_size(table.buffers[worst])}."
            )


def _rate_misses(real: Measures, typical: Measures) -> Iterator[str]:
    ratios = {
        "packet": typical.packet_rate / real.packet_rate,
        "bit": typical.bit_rate / real.bit_rate,
    }
    for unit, ratio in ratios.items():
        if abs(ratio - 1) > _NOTABLE_RATE:
            yield (
                f"Over these seeds its {unit} rate is {abs(ratio - 1):.0%} "
                f"{'above' if ratio > 1 else 'below'} the trace's."
            )


def _size_misses(real: Measures, typical: Measures) -> Iterator[str]:
    ours, theirs = float(typical.size_deviation), float(real.size_deviation)
    if abs(ours - theirs) > max(ours, theirs, float(real.mean_size) / 2) / 3:
        yield (
            f"Its packet sizes vary too {'much' if ours > theirs else 'little'}, with a standard "
            f"deviation of {format_size(ours)} against {format_size(theirs)}, which skews packet "
            "loss in small buffers."
        )


def _scale_misses(yardstick: Yardstick, runs: Measures) -> Iterator[str]:
    """Stretches of octaves where the energy is off by more than chance and than a factor of 2."""
    real = yardstick.diagram
    if real is None:
        return
    gaps = np.nan_to_num(runs._typical().log_energies - real.log_moments)
    notable = np.abs(gaps) > np.maximum(3 * np.sqrt(real.variances), _NOTABLE_LOG_ENERGY)
    signs = np.sign(gaps) * (notable & (real.counts >= _LEAST_COEFFICIENTS))
    for sign, group in groupby(real.octaves.tolist(), lambda octave: signs[octave - 1]):
        if sign:
            octaves = list(group)
            scales = dict.fromkeys(scale_name(j, real.interval) for j in (octaves[0], octaves[-1]))
            factor = 2 ** np.abs(gaps[octaves[0] - 1 : octaves[-1]]).max()
            yield (
                f"It is too {'bursty' if sign > 0 else 'smooth'} over {' to '.join(scales)}, "
                f"where the variance of its bytes is off by a factor of up to {factor:,.1f}."
            )


def _seed_spread(runs: Measures) -> Iterator[str]:
    spread = np.exp(np.ptp(np.log(runs.buffers_needed), axis=0).mean())
    if spread > _NOTABLE_SPREAD:
        yield f"One run is not enough: its seeds ask for buffers a factor of {spread:.1f} apart."


def _copying(yardstick: Yardstick, runs: Measures) -> Iterator[str]:
    # With long memory, some runs look like the trace by chance.
    copies = runs.likeness[runs.likeness > _NOTABLE_LIKENESS]
    if len(copies) >= max(len(runs.likeness) / 3, min(len(runs.likeness), 2)):
        yield (
            f"Over {format_duration(yardstick.trace.duration / OUTLINE_PARTS)} and more, "
            f"{len(copies)} of its {len(runs.likeness)} runs follow the trace's own ups and downs "
            f"(correlation {copies.mean():.2f}), so they understate how much another capture "
            "would differ."
        )

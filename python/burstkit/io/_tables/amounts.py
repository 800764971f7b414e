"""The unit of a column of traffic, and doubts about one that states none."""

import re

from burstkit._errors import BurstkitError, warn
from burstkit.io._options import option
from burstkit.io._tables.choice import Choice
from burstkit.io._tables.names import is_statistic, words
from burstkit.io._tables.plan import Field
from burstkit.io._tables.table import Column, Table
from burstkit.io._traffic_units import Unit

OF_RATES = {"rate", "bandwidth", "throughput", "speed", "bw", "goodput"}


def check_amounts(table: Table, each: Field, kind: str) -> None:
    """Values that were taken for the amount in each interval may be a share, a rate or a mean."""
    column, name = each.column, each.column.name or ""
    subject = f"{column} of {table.name}"
    advice = f"give its {option('unit')}, such as bit/s, 1/s, bytes or packets"
    if each.unit.is_rate or column.cell_unit is not None:
        return
    if not (column.unit or table.unit):
        if re.search(r"(?i)%|percent|util", name):
            raise BurstkitError(
                f"{subject} seems to be a share of a link; say what one in it stands for, such as "
                f"{option('unit', '10Mbit/s')} for 1% of 1 Gbit/s"
            )
        if not OF_RATES.isdisjoint(words(name)):
            raise BurstkitError(f"{subject} seems to be a rate; {advice}")
    if is_statistic(name) and not {"average", "avg", "mean", "maximum"}.isdisjoint(words(name)):
        warn(
            f"{subject} is no total, but was read as the {kind} in each interval; export the sum, "
            f"or say what one stands for with {option('unit')}, such as B/min or bit/s"
        )
    elif column.numbers is not None and not column.is_whole and (each.unit.factor or 1) <= 1:
        warn(
            f"{subject} has fractions{' and no unit' * (not column.unit)}, and was read as {kind} "
            f"in each interval; if it is a rate, {advice}"
        )


def unit_of(choice: Choice, column: Column, role: str) -> Unit:
    """The option's unit, or the column's own, or the table's. "1/s" gives only a period."""
    given, own, common = choice.settings.unit, column.unit, choice.table.unit
    if given and given.quantity == role:
        return given
    unit = next((each for each in (own, common) if each and each.quantity == role), Unit(role))
    periods = [given] if given and given.quantity is None else [own, common]
    seconds = next((each.seconds for each in periods if each and each.is_rate), None)
    if unit.factor is None:
        raise BurstkitError(
            f"the name of {column} of {choice.table.name} leaves its unit in doubt; give the "
            f"{option('unit')}, such as kB, kbit, kB/s or kbit/s"
        )
    return Unit(role, unit.factor, seconds)

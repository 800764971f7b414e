"""Reading text that a test has made."""

import warnings
from io import BytesIO

import burstkit as bk

EPOCH = 1_715_677_200  # 2024-05-14 09:00:00 UTC


def read(text, **options):
    return bk.read(BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def read_noting(text, **options):
    """What was read, and all the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bk.BurstkitWarning)
        traffic = read(text, **options)
    return traffic, "\n".join(str(each.message) for each in caught)


def polled(header, values, step=10, times=None):
    """A table with a stamp and a value in each row."""
    times = [step * place for place in range(len(values))] if times is None else times
    rows = (f"{EPOCH + time},{value}\n" for time, value in zip(times, values, strict=True))
    return f'time,"{header}"\n' + "".join(rows)

"""Running tasks, and being interrupted while they run."""

import itertools
import subprocess
import sys
import threading

import pytest

from burstkit._tasks import map_ahead, run_tasks

# Python runs a signal's handler when a function is entered or a built-in one returns. This raises
# at the first such point of a run, then at the second of another run, and so on to the end.
INTERRUPT_EVERYWHERE = """
import faulthandler, itertools, sys, time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from burstkit._tasks import run_tasks

def interrupted_at(point, executor):
    seen = itertools.count()

    def profile(frame, event, argument):
        if event in ("call", "c_return") and next(seen) == point:
            raise KeyboardInterrupt

    sys.setprofile(profile)
    try:
        run_tasks("", [lambda: time.sleep(0.001)] * 4, executor, 2)
    except BaseException:
        return True
    finally:
        sys.setprofile(None)
    return next(seen) > point + 1  # raised where Python ignores exceptions

for own_pool in (False, True):
    for point in itertools.count():
        faulthandler.dump_traceback_later(20, exit=True)
        with ThreadPoolExecutor(2) if own_pool else nullcontext() as executor:
            if not interrupted_at(point, executor):
                break
    print(point)
"""


def test_an_interruption_at_any_point_leaves_nothing_waiting():
    done = subprocess.run(
        [sys.executable, "-c", INTERRUPT_EVERYWHERE], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert min(map(int, done.stdout.split())) > 20


def test_outcomes_keep_their_order_and_a_failure_is_raised():
    assert run_tasks("", [lambda n=n: n for n in range(3000)], None, 2) == list(range(3000))
    with pytest.raises(ZeroDivisionError):
        run_tasks("", [lambda n=n: 1 / n for n in range(3000)], None, 2)


def test_working_ahead_keeps_the_order_and_raises_a_failure_in_its_turn():
    begun = []
    outcomes = map_ahead(lambda n: begun.append(n) or 60 // n, itertools.count(5, -1), 3)
    assert list(itertools.islice(outcomes, 5)) == [12, 15, 20, 30, 60]
    with pytest.raises(ZeroDivisionError):
        next(outcomes)
    assert min(begun) > -3


def test_working_ahead_needs_no_thread(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert list(map_ahead(abs, [-1, -2, -3], 2)) == [1, 2, 3]

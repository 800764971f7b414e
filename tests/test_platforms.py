"""What differs on Windows and macOS. .ci/windows and the wheels' tests run this file there."""

import errno
import os
import subprocess
import sys
import threading
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest

import burstkit as bk
from burstkit import _atomic, _errors
from burstkit._cycles.clock import moment
from burstkit._memory import available_bytes
from burstkit.io._input import open_input

MODELS = sorted(Path(__file__).parent.glob("compatibility/version-*/models/*.json"))
POISSON = next(path for path in MODELS if path.stem == "poisson")
TRACE = bk.Trace([0, 0.5, 1], [0x10A, 0x10D, 0x11A])  # line feed, carriage return and Ctrl-Z


def command(*arguments):
    return [sys.executable, "-m", "burstkit", *map(str, arguments)]


def test_plain_integers_have_64_bits():
    """The Python layer relies on it, so Windows needs NumPy 2."""
    assert (np.arange(2) * 10**12)[1] == 10**12
    assert np.full(2, 2**31, np.uint32).sum() == 2**32


def test_the_system_says_how_much_memory_there_is():
    assert 2**26 < available_bytes() < 2**45


def test_models_run_on_the_stack_of_a_thread_of_musl():
    """128 kB there, 512 kB on macOS and 1 MB on Windows, where Linux has 8 MB."""
    program = """
import sys, threading, burstkit as bk
models = [bk.load(path) for path in sys.argv[1:]]
threading.stack_size(128 * 1024)
thread = threading.Thread(target=lambda: print(sum(len(m.generate(300, 1)) > 0 for m in models)))
thread.start()
thread.join()"""
    assert int(subprocess.check_output([sys.executable, "-c", program, *MODELS])) == len(MODELS)


def test_a_date_before_1970_has_a_local_time():
    series = bk.Series([1, 2], start_ns=-86400 * 365 * 10**9, timezone="Asia/Tokyo")
    assert moment(series, 60) == datetime(1969, 1, 1, 0, 1, tzinfo=timezone.utc)
    assert moment(series, 60).hour == 9


@pytest.mark.parametrize("format", ["csv", "pcap"])
def test_standard_input_and_output_carry_bytes_as_they_are(format, tmp_path):
    TRACE.write(tmp_path / "trace", format)
    written = (tmp_path / "trace").read_bytes()
    copy = subprocess.check_output(
        command("convert", "-", "-o", "-", "--to", format), input=written
    )
    assert copy == written


def test_a_pipe_that_says_it_can_seek_is_copied_all_the_same():
    class AsOnWindows:
        def __init__(self, file):
            self.read, self.fileno = file.read, file.fileno

        def seekable(self):
            return True

    reader, writer = os.pipe()
    os.write(writer, b"a file with its index at the end")
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe, open_input(AsOnWindows(pipe)) as stream:
        assert stream.seekable().read() == b"a file with its index at the end"


def test_text_outside_the_code_page_is_shown_and_no_default_encoding_is_used(tmp_path):
    path = tmp_path / "流量.csv"
    path.write_bytes("time,流量\r\n0,100\r\n1,200\r\n".encode())
    program = """
import sys, warnings
from burstkit.cli import main
sys.stdout.reconfigure(encoding="cp1252")
warnings.filterwarnings("error", category=EncodingWarning, module="burstkit")
main()"""
    strict = [sys.executable, "-X", "warn_default_encoding", "-c", program]
    shown = subprocess.check_output([*strict, "info", path, "--size-column", "流量"])
    assert rb"\u6d41\u91cf" in shown


def test_a_reader_that_leaves_is_no_error():
    endless = command("generate", POISSON, "--endless", "--seed", 1, "-o", "-")
    with subprocess.Popen(endless, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(4) == b"time"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_only_a_bad_argument_without_a_file_is_a_broken_pipe_on_windows(monkeypatch):
    closed, bad_name = OSError(errno.EINVAL, "invalid"), OSError(errno.EINVAL, "invalid", "a?b")
    for is_windows in (False, True):
        monkeypatch.setattr(_errors, "ON_WINDOWS", is_windows)
        assert _errors.is_broken_pipe(closed) == is_windows
        assert not _errors.is_broken_pipe(bad_name)


@pytest.fixture
def hold(monkeypatch):
    """Opens a file, which cannot then be replaced: on Windows by nature, elsewhere by pretence."""
    monkeypatch.setattr(_atomic, "_PAUSES", (0.05,) * 10)
    held, replace = {}, Path.replace

    def unless_held(source, target):
        if not held[target].closed:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    if sys.platform != "win32":
        monkeypatch.setattr(_atomic, "ON_WINDOWS", True)
        monkeypatch.setattr(Path, "replace", unless_held)
    return lambda path: held.setdefault(path, path.open("rb"))


def test_a_file_that_is_open_for_a_moment_is_replaced(hold, tmp_path):
    path = tmp_path / "trace.csv"
    path.write_bytes(b"old")
    threading.Timer(0.05, hold(path).close).start()
    TRACE.write(path)
    assert bk.read(path) == TRACE


def test_a_file_that_stays_open_is_kept_and_the_cause_is_named(hold, tmp_path):
    path = tmp_path / "trace.csv"
    path.write_bytes(b"old")
    with hold(path), pytest.raises(bk.BurstkitError, match="open in another program"):
        TRACE.write(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]

"""C++ programs outside the project, with no Python in them."""

import json
import os
import platform
import re
import subprocess
from pathlib import Path

import pytest

import burstkit as bk
from support.cmake import ROOT, built, cmake, configure, need_compiler, run
from support.fitted import fitted
from support.model_files import write_model_files


@pytest.fixture(scope="module")
def consumer(tmp_path_factory):
    # These flags fuse multiplies and adds, unless the package's own flag reaches the compiler.
    flags = "-O2 -march=native" if platform.machine() == "x86_64" else "-O2"
    project = Path(__file__).parent / "consumer"
    return built(project, tmp_path_factory, f"-DCMAKE_CXX_FLAGS={flags}") / "packets"


def test_every_model_gives_the_packets_that_python_does(consumer, tmp_path):
    for path in write_model_files(tmp_path):
        run(consumer, path, tmp_path / "out")
        expected = path.with_suffix(".packets").read_bytes()
        assert len(expected) > 100_000
        assert (tmp_path / "out").read_bytes() == expected, path.stem


def text(**changes):
    fields = {"format": "burstkit-model", "version": 1, "model": "lsystem"}
    fields = fields | {"parameters": fitted("lsystem").parameters} | changes
    return json.dumps({name: value for name, value in fields.items() if value is not ...}).encode()


def nested(depth):
    return {**fitted("lsystem").parameters, "notes": json.loads("[" * depth + "]" * depth)}


# label -> the file's content, and what both languages say of it; None if they load it.
FILES = {
    "plain": (text, None),
    "byte-order mark": (lambda: b"\xef\xbb\xbf" + text(), None),
    "unknown field": (lambda: text(comment="ok"), None),
    "repeated field": (lambda: b'{"version": 9,' + text()[1:], None),
    "file name that is not UTF-8": (lambda: text(fit={"source": "caf\udce9 \U0001f4c8"}), None),
    "deepest nesting": (lambda: text(parameters=nested(62)), None),
    "largest file": (lambda: text().ljust(64 * 2**20), None),
    "too large": (lambda: text().ljust(64 * 2**20 + 1), "larger than a model file may be, 64 MiB"),
    "too deep": (lambda: text(parameters=nested(63)), "nested too deeply"),
    "bottomless": (lambda: b"[" * 10**6, "damaged"),
    "empty": (bytes, "damaged or is not a JSON model file"),
    "cut short": (lambda: text()[:-9], "damaged or is not a JSON model file"),
    "text after a zero": (lambda: text() + b"\0more", "damaged or is not a JSON model file"),
    "NaN": (lambda: text(fit={"H": float("nan")}), "damaged or is not a JSON model file"),
    "a list": (lambda: b"[1, 2]", "not a burstkit model file"),
    "other format": (lambda: text(format="other"), "not a burstkit model file"),
    "no version": (lambda: text(version=...), "version must be a whole number from 1"),
    "version 0": (lambda: text(version=0), "version must be a whole number from 1"),
    "version -1": (lambda: text(version=-1), "version must be a whole number from 1"),
    "version 1.0": (lambda: text(version=1.0), "version must be a whole number from 1"),
    "version true": (lambda: text(version=True), "version must be a whole number from 1"),
    "newer": (lambda: text(version=3), "version 3, which is newer than this burstkit reads (2)"),
    "no parameters": (lambda: text(parameters=...), '"parameters" and "fit" must be objects'),
    "fit is a list": (lambda: text(fit=[]), '"parameters" and "fit" must be objects'),
    "unknown model": (lambda: text(model="other"), "there is no model named 'other'"),
    "no model": (lambda: text(model=...), "model"),
    "empty parameters": (lambda: text(parameters={}), "is missing"),
}


@pytest.mark.parametrize("label", FILES)
def test_a_file_is_judged_as_python_judges_it(consumer, tmp_path, label):
    content, complaint = FILES[label]
    path = tmp_path / "model.json"
    path.write_bytes(content())
    done = subprocess.run([consumer, path, tmp_path / "out"], capture_output=True, text=True)
    if complaint is None:
        assert bk.load(path).packet_rate == fitted("lsystem").packet_rate
        assert done.returncode == 0, done.stderr
    else:
        with pytest.raises(bk.BurstkitError, match=re.escape(complaint)):
            bk.load(path)
        assert done.returncode == 1
        assert done.stderr.startswith(f"cannot load the model {path}: ")
        assert complaint in done.stderr
    path.unlink()


@pytest.mark.parametrize("name", ["absent.json", "", "\x1b[2J\x9bé.json"])
def test_an_unreadable_file_gets_pythons_message(consumer, tmp_path, name):
    with pytest.raises(bk.BurstkitError) as raised:
        bk.load(tmp_path / name)
    done = subprocess.run([consumer, tmp_path / name, "out"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, str(raised.value))


def test_the_example_builds_with_add_subdirectory_and_installs_nothing(tmp_path, tmp_path_factory):
    folder = built(Path(__file__).parent / "subdirectory", tmp_path_factory)
    model = fitted("lsystem")
    model.save(tmp_path / "model.json")
    first = next(model.stream(seed=1, chunk_size=5))
    queued = bk.simulate(model.stream(2, 600, load=1.5), utilization=0.8, buffer=20_000)
    users = [model.stream(seed, 10)._with_random_phase() for seed in range(1, 11)]
    assert run(folder / "traffic", tmp_path / "model.json").splitlines() == [
        *(f"{t} ns, {size} bytes" for t, size in zip(first.times_ns, first.sizes, strict=True)),
        f"{queued.lost_packets} of {queued.packets} lost",
        f"{sum(len(chunk) for user in users for chunk in user)} packets from ten users in 10 s",
    ]
    cmake("--install", folder, "--prefix", tmp_path / "prefix")
    assert not (tmp_path / "prefix").exists()


@pytest.mark.parametrize(
    "package", [bk.get_cmake_dir(), ROOT / "cmake"], ids=["python", "checkout"]
)
def test_a_package_is_found_by_version_with_json_and_no_activation(package, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", os.defpath)
    monkeypatch.delenv("VIRTUAL_ENV", raising=False)
    options = f"-Dburstkit_DIR={package}", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"
    configure(Path(__file__).parent / "consumer", tmp_path, *options)
    (entry,) = json.loads((tmp_path / "compile_commands.json").read_text())
    include = bk.get_include() if package == bk.get_cmake_dir() else ROOT / "cpp/include"
    assert str(include) in entry["command"]
    # By name, since a copy in /usr/include would let the program compile anyway.
    assert "/nlohmann_json/include" in entry["command"]


@pytest.mark.parametrize(
    ("wanted", "found"),
    [("0.1", True), (f"{bk.__version__} EXACT", True), ("0.1...<9", True), ("0.99", False)],
)
def test_a_checkout_serves_every_request_that_is_not_newer(wanted, found, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.19)\nproject(asks NONE)\n"
        "add_library(burstkit::burstkit INTERFACE IMPORTED)\n"  # spares a compiler's start-up
        f"find_package(burstkit {wanted} QUIET)\nfile(WRITE found ${{burstkit_FOUND}})\n"
    )
    configure(tmp_path, tmp_path / "build", f"-Dburstkit_DIR={ROOT / 'cmake'}")
    assert (tmp_path / "found").read_text() == str(int(found))


@pytest.mark.parametrize(("contraction", "refused"), [("off", False), ("fast", True)])
def test_a_build_that_fuses_arithmetic_is_refused(tmp_path, contraction, refused):
    processor = Path("/proc/cpuinfo")
    if not processor.exists() or " fma " not in processor.read_text():
        pytest.skip("needs an x86 processor that can fuse")
    source = """
        #include <burstkit/support/arithmetic.hpp>
        int main() { burstkit::detail::require_portable_arithmetic(); }
    """
    flags = "-std=c++17", "-O2", "-mfma", f"-ffp-contract={contraction}", f"-I{bk.get_include()}"
    run(need_compiler(), *flags, "-xc++", "-", "-o", tmp_path / "probe", input=source)
    done = subprocess.run([tmp_path / "probe"], capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode != 0, "-ffp-contract=off" in done.stderr) == (refused, refused)


def test_every_build_file_has_the_same_version():
    assert f"project(burstkit VERSION {bk.__version__} " in (ROOT / "CMakeLists.txt").read_text()
    assert f'\nversion = "{bk.__version__}"\n' in (ROOT / "pyproject.toml").read_text()

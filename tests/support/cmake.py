"""Builds CMake projects outside the checkout, as a user would."""

import os
import shutil
import subprocess
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock

from support.system import need

ROOT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    """What a command prints; if it fails, so does the test, with all that it printed."""
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=900, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def need_compiler():
    compiler = os.environ.get("CXX", "c++")
    need(compiler, "g++")
    return compiler


def json_include():
    """The headers of PyPI's nlohmann-json."""
    return Path(find_spec("nlohmann_json").origin).parent / "include"


def tool(name):
    """A program that pip installed with the tests. The environment need not be activated."""
    found = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    assert found, f"{name} is missing; install burstkit's test extra"
    return found


def cmake(*arguments):
    return run(tool("cmake"), *arguments)


def configure(project, folder, *options):
    """Configures a project as on a machine with no make and no nlohmann/json of its own."""
    need_compiler()
    generator = "-GNinja", f"-DCMAKE_MAKE_PROGRAM={tool('ninja')}"
    no_system_json = "-DCMAKE_DISABLE_FIND_PACKAGE_nlohmann_json=ON"
    cmake("-S", project, "-B", folder, *generator, no_system_json, *options)


def installed_package(folder):
    """A prefix that burstkit was installed to and that has been moved since."""
    configure(ROOT, folder / "burstkit-build")
    cmake("--install", folder / "burstkit-build", "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved prefix")


def built(project, tmp_path_factory, *options):
    """The build folder of a project that finds the installed package; made once for a session."""
    base = tmp_path_factory.getbasetemp()
    folder = (
        base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    ) / f"cmake-{project.name}"
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            prefix = f"-DCMAKE_PREFIX_PATH={installed_package(folder)}"
            configure(project, folder / "build", prefix, *options)
        cmake("--build", folder / "build", "--parallel", 2)
    return folder / "build"

"""Builds CMake projects outside the checkout, as a user would."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from filelock import FileLock

ROOT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    """What a command prints; if it fails, so does the test, with all that it printed."""
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=900, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def need_compiler():
    if not shutil.which("cmake") or not shutil.which(os.environ.get("CXX", "c++")):
        pytest.skip("needs cmake and a C++ compiler")


def installed_package(folder):
    """A prefix that burstkit was installed to and that has been moved since."""
    run("cmake", "-S", ROOT, "-B", folder / "burstkit-build")
    run("cmake", "--install", folder / "burstkit-build", "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved prefix")


def built(project, tmp_path_factory, *options):
    """The build folder of a project that finds the installed package; made once for a session."""
    need_compiler()
    base = tmp_path_factory.getbasetemp()
    folder = (
        base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    ) / f"cmake-{project.name}"
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            prefix = f"-DCMAKE_PREFIX_PATH={installed_package(folder)}"
            run("cmake", "-S", project, "-B", folder / "build", prefix, *options)
        run("cmake", "--build", folder / "build", "--parallel", 2)
    return folder / "build"

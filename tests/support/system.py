"""What tests need from the system, beyond Python packages."""

import os
import shutil
from pathlib import Path

import pytest


def need(program_or_file, package):
    """Skips the test unless a Debian package is installed. In CI, which installs it, fails."""
    if shutil.which(program_or_file) or Path(program_or_file).is_file():
        return
    reason = f"needs {program_or_file}, from the Debian package {package}"
    if os.environ.get("BURSTKIT_CI"):
        pytest.fail(f"{reason}; .ci/run must install it", pytrace=False)
    pytest.skip(reason)

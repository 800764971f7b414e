"""Where the C++ headers and the CMake package are."""

from pathlib import Path

import burstkit
from burstkit._errors import BurstkitError


def get_include() -> str:
    """The folder to put on a C++ compiler's include path.

    Compile as C++17 with ``-ffp-contract=off``, or use the CMake package, which sees to both.

    Examples
    --------
    >>> Path(get_include(), "burstkit", "burstkit.hpp").is_file()
    True
    """
    return _folder_with("burstkit/burstkit.hpp", installed="include", in_source="cpp/include")


def get_cmake_dir() -> str:
    """The value of ``burstkit_DIR`` that lets CMake's ``find_package(burstkit)`` succeed.

    Examples
    --------
    >>> Path(get_cmake_dir(), "burstkitConfig.cmake").is_file()
    True
    """
    return _folder_with("burstkitConfig.cmake", installed="share/burstkit/cmake", in_source="cmake")


def _folder_with(file: str, *, installed: str, in_source: str) -> str:
    # An editable install spreads the package over two folders, and its source is the fresher.
    package = Path(__file__).resolve().parent
    candidates = [package / installed, package.parent.parent / in_source]
    for folder in [*candidates, *(Path(part, installed) for part in burstkit.__path__)]:
        if (folder / file).is_file():
            return str(folder)
    raise BurstkitError(f"{file} is missing from {package / installed}; reinstall burstkit")

"""The build backend: maturin, with the tools that HiGHS needs taken from PyPI where the system lacks them.

The crate `highs-sys` compiles HiGHS with CMake, and reads its C header with bindgen, which loads libclang.
"""

from __future__ import annotations

import glob
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import maturin

Settings = Mapping[str, Any] | None

# Where Linux distributions put libclang, and the headers of its own, such as stddef.h, which they package apart.
_LIBRARIES = ("/usr/lib*/libclang.so*", "/usr/lib*/*/libclang.so*", "/usr/lib*/*/libclang-[0-9]*.so*")
_HEADERS = ("/usr/lib*/clang/*/include/stddef.h", "/usr/lib*/llvm*/lib*/clang/*/include/stddef.h")

# maturin warns when it is not itself the backend.
os.environ.setdefault("MATURIN_NO_MISSING_BUILD_BACKEND_WARNING", "1")

build_sdist = maturin.build_sdist
get_requires_for_build_sdist = maturin.get_requires_for_build_sdist
prepare_metadata_for_build_wheel = maturin.prepare_metadata_for_build_wheel
prepare_metadata_for_build_editable = maturin.prepare_metadata_for_build_editable


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    lacks = {"cmake>=3.15": not _output(["cmake", "--version"]), "ninja": _lacks_make(), "libclang": _lacks_libclang()}
    return [*maturin.get_requires_for_build_wheel(config_settings), *(tool for tool in lacks if lacks[tool])]


get_requires_for_build_editable = get_requires_for_build_wheel


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    os.environ.update(_tool_settings())
    return str(maturin.build_wheel(wheel_directory, config_settings, metadata_directory))


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    os.environ.update(_tool_settings())
    return str(maturin.build_editable(wheel_directory, config_settings, metadata_directory))


def _tool_settings() -> dict[str, str]:
    """The environment variables that point the build at the tools from PyPI."""
    settings = {"CMAKE_GENERATOR": "Ninja"} if _lacks_make() else {}
    if _lacks_libclang():
        # PyPI's libclang comes with no headers, so it borrows the C compiler's.
        arguments = os.environ.get("BINDGEN_EXTRA_CLANG_ARGS", "")
        settings["BINDGEN_EXTRA_CLANG_ARGS"] = f"{arguments} -isystem {shlex.quote(_compiler_headers())}".strip()
        settings["LIBCLANG_PATH"] = _libclang_from_pypi()
    return settings


def _lacks_make() -> bool:
    return sys.platform == "linux" and "CMAKE_GENERATOR" not in os.environ and not shutil.which("make")


def _lacks_libclang() -> bool:
    has_both = all(any(glob.glob(pattern) for pattern in patterns) for patterns in (_LIBRARIES, _HEADERS))
    return sys.platform == "linux" and "LIBCLANG_PATH" not in os.environ and not has_both


def _libclang_from_pypi() -> str:
    package = importlib.util.find_spec("clang")
    for folder in (package and package.submodule_search_locations) or []:
        if Path(folder, "native", "libclang.so").exists():
            return str(Path(folder, "native"))
    sys.exit("qfrac needs libclang to build: run `pip install libclang`, or install it (Debian: libclang-dev)")


def _compiler_headers() -> str:
    compiler = shlex.split(os.environ.get("CC") or "cc")
    folder = _output([*compiler, "-print-file-name=include"])
    if not Path(folder, "stddef.h").exists():
        sys.exit(f"qfrac needs a C and C++ compiler to build, but `{shlex.join(compiler)}` names no folder of headers")
    return folder


def _output(command: list[str]) -> str:
    """What the command prints; nothing if it is absent or fails."""
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""

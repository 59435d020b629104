"""The build backend asks PyPI for just the tools that the system lacks."""

import runpy
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

BACKEND = Path(__file__).parents[1] / "backend" / "qfrac_build.py"


@pytest.fixture
def backend(monkeypatch, tmp_path):
    """On a machine with no libclang, and no program but those that a test puts into `tmp_path`."""
    monkeypatch.setitem(sys.modules, "maturin", Mock(get_requires_for_build_wheel=lambda settings: []))
    monkeypatch.setattr("os.environ", {"PATH": str(tmp_path)})
    monkeypatch.setattr("glob.glob", lambda pattern: [])
    monkeypatch.syspath_prepend(tmp_path)
    return runpy.run_path(str(BACKEND))


def program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


def test_only_missing_tools_are_required(backend, monkeypatch, tmp_path):
    assert backend["get_requires_for_build_wheel"]() == ["cmake>=3.15", "ninja", "libclang"]
    program(tmp_path / "cmake", "echo cmake version 3.25")
    program(tmp_path / "make", "")
    monkeypatch.setattr("glob.glob", lambda pattern: [pattern] if "libclang" in pattern else [])
    assert backend["get_requires_for_build_wheel"]() == ["libclang"], "the library is no use without its headers"
    monkeypatch.setattr("glob.glob", lambda pattern: [pattern])
    assert backend["get_requires_for_build_wheel"]() == []
    assert backend["_tool_settings"]() == {}


def test_libclang_from_pypi_gets_the_compilers_headers(backend, tmp_path):
    with pytest.raises(SystemExit, match="compiler"):
        backend["_tool_settings"]()
    program(tmp_path / "cc", f"echo {tmp_path}")
    (tmp_path / "clang" / "native").mkdir(parents=True)
    for name in ("stddef.h", "clang/__init__.py", "clang/native/libclang.so"):
        (tmp_path / name).touch()
    assert backend["_tool_settings"]() == {
        "CMAKE_GENERATOR": "Ninja",
        "LIBCLANG_PATH": str(tmp_path / "clang" / "native"),
        "BINDGEN_EXTRA_CLANG_ARGS": f"-isystem {tmp_path}",
    }

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture
def in_scratch(tmp_path, monkeypatch):
    """Works in an empty folder that sees the project's examples."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return ROOT

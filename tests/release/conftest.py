import shutil
from pathlib import Path

import pytest

DATA = Path(__file__).parents[1] / "data"


def _working_copy(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA / name, tmp_path / "stored"))
    return Path.cwd()


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A copy of what release bf90762 stored, as the working folder."""
    return _working_copy("format-1", tmp_path, monkeypatch)


@pytest.fixture
def stored_by_be491f0(tmp_path, monkeypatch):
    return _working_copy("format-1-be491f0", tmp_path, monkeypatch)

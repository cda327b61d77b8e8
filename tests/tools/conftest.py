from pathlib import Path

import pytest

from tools.course import runs


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A lecturer's empty folder, in the working directory."""
    monkeypatch.chdir(tmp_path)
    Path("my_notebooks").mkdir()
    return Path("my_notebooks")


@pytest.fixture
def stored_outputs(monkeypatch):
    """Spare the kernel in a test that is not about outputs."""
    monkeypatch.setattr(runs, "_is_as_released", lambda notebook: True)

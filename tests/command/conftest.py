import shutil

import pytest

from tests import ROOT


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of the checkout, in an awkward path, as the working directory."""
    folder = tmp_path / "my {paper} é"
    for part in ("fermipfd", "notebooks", "figures"):
        ignored = shutil.ignore_patterns("executed", "scratch", "__pycache__")
        shutil.copytree(ROOT / part, folder / part, ignore=ignored)
    monkeypatch.chdir(folder)
    return folder

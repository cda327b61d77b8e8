"""What `make` installs, and when it starts afresh."""

import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from tests import ROOT
from tools import environment

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_make_installs_at_most_520_megabytes():
    waiting, found = [*PROJECT["dependencies"], "hatchling", "editables", "pip"], {}
    while waiting:
        need = Requirement(waiting.pop())
        if not need.marker or need.marker.evaluate({"extra": ""}):
            package = metadata.distribution(need.name)
            if package.name not in found:
                found[package.name] = [file.locate() for file in package.files]
                waiting += package.requires or []
    assert not {"qutip", "playwright", "mypy", "jupyterlab"} & set(found)
    assert (
        1e8 < sum(f.stat().st_size for files in found.values() for f in files if f.exists()) < 5.2e8
    )


def test_colab_keeps_its_kernel_and_widgets():
    colab = {"ipykernel": "6.17.1", "ipywidgets": "7.7.1", "ipython": "7.34.0"}
    bounded = [need for need in map(Requirement, PROJECT["dependencies"]) if need.name in colab]
    assert bounded
    assert all(colab[need.name] in need.specifier for need in bounded)


@pytest.mark.parametrize(
    ("answer", "chosen", "rebuilt"),
    [
        ("echo other", True, True),
        ("echo other", False, False),
        ("false", False, True),
        ("", True, False),
    ],
    ids=["another is chosen", "none is chosen", "it is broken", "the same is chosen"],
)
def test_environment_is_rebuilt_for_another_interpreter(
    answer, chosen, rebuilt, tmp_path, monkeypatch
):
    python = tmp_path / "bin" / "python"
    python.parent.mkdir()
    python.with_name("pip").touch()
    python.write_text("#!/bin/sh\n" + (answer or f'exec "{sys.executable}" "$@"'))
    python.chmod(0o755)
    (tmp_path / "earlier package").touch()
    monkeypatch.setattr(environment, "VENV", tmp_path)
    monkeypatch.setattr(environment, "PYTHON", str(python))
    environment.create_if_needed(chosen=chosen)
    assert (tmp_path / "earlier package").exists() != rebuilt
    assert (tmp_path / "pyvenv.cfg").exists() == rebuilt

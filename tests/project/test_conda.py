"""The README's lines for conda, and its plain `pytest --nbval`."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from fermipfd._command import notebooks
from tests import ROOT
from tests.command.as_a_user import add_notebook

# What a user's .bashrc holds for each program. The README says that all take the same words.
SHELL_SETUP = {
    "micromamba": 'eval "$(micromamba shell hook -s bash)"; conda() { micromamba "$@"; }',
    "conda": 'eval "$(conda shell.bash hook)"',
    "mamba": 'eval "$(mamba shell hook -s bash)"; conda() { mamba "$@"; }',
}


@pytest.fixture
def copy(tmp_path):
    """The project's files, with two stray notebooks."""
    ignored = shutil.ignore_patterns(
        ".*", "scratch", "site", "site-lecturer", "my_notebooks", "__pycache__"
    )
    folder = shutil.copytree(ROOT, tmp_path / "fermipfd", ignore=ignored)
    add_notebook(folder, "Untitled", "1 / 0")
    shutil.copy(folder / "notebooks/bose.ipynb", folder / "notebooks/bose-Copy1.ipynb")
    return folder


@pytest.mark.conda
def test_the_lines_of_the_readme(copy, tmp_path):
    program = next(filter(shutil.which, SHELL_SETUP), None)
    if program is None:
        pytest.skip("none of conda, mamba and micromamba is on PATH")
    (lines,) = re.findall(r"```sh\n(conda .*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    before = {path: path.read_bytes() for path in copy.rglob("*") if path.is_file()}
    # The new environment must neither use this one nor replace a user's own of the same name.
    ours = ("PYTEST_", "PYTHONPATH", "MPLBACKEND", "CONDA_ENVS_")
    env = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
    env |= {"MAMBA_ROOT_PREFIX": str(tmp_path), "CONDA_ENVS_PATH": str(tmp_path / "envs")}
    env |= {"MAMBA_ALWAYS_YES": "true", "CONDA_ALWAYS_YES": "true"}
    script = f"{SHELL_SETUP[program]}\nset -e\n{lines}\ncommand -v fermipfd pytest"
    result = subprocess.run(
        ["bash", "-c", script], cwd=copy, env=env, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout[-5000:] + result.stderr[-5000:]

    figures = len(list(copy.glob("figures/reference/*/*.csv")))
    assert f"The paper is reproduced: {figures} of {figures} figures" in result.stdout
    assert len(list(copy.glob("scratch/*.csv"))) == figures
    assert int(re.search(r"=+ (\d+) passed", result.stdout)[1]) > 100
    assert result.stdout.split()[-2:] == [
        str(tmp_path / "envs/fermipfd/bin" / name) for name in ("fermipfd", "pytest")
    ]
    assert [path for path, data in before.items() if path.read_bytes() != data] == []
    shutil.rmtree(tmp_path / "envs")  # pytest would keep these gigabytes.
    shutil.rmtree(tmp_path / "pkgs", ignore_errors=True)


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [[], ["notebooks"]])
def test_nbval_takes_neither_the_benchmark_nor_a_stray(copy, arguments):
    command = [sys.executable, "-m", "pytest", "--nbval", "--collect-only", "-q", *arguments]
    listed = subprocess.check_output(command, cwd=copy, text=True)
    expected = {f"notebooks/{name}.ipynb" for name in notebooks.members() if name != "benchmark"}
    assert set(re.findall(r"(.*)::", listed)) == expected

"""Strict nbval on a copy of every notebook, and its figures against the committed numbers."""

import os
import re
import subprocess
import sys

import nbformat
import numpy as np
import pytest

import fermipfd as fp
from fermipfd._command import notebooks
from fermipfd._figures.saving import read_csv
from fermipfd._figures.verdict import compare, judge
from tests import ROOT
from tests.notebooks.running import insert_after_parameters, load, nbval
from tests.oracles import import_qutip
from tools.course import cells

NAMES = notebooks.members()
REFERENCE = ROOT / "figures" / "reference"


def cells_of(name):
    return cells.read(notebooks.Notebook.find(name))


def saved_figures(name):
    return {cell.figure for cell in cells_of(name)} - {""}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_notebook_reproduces_its_outputs_and_numbers(name, tmp_path):
    notebook = load(name)
    if name == "benchmark":
        import_qutip()
        insert_after_parameters(notebook, 'size = "small"')

    result = nbval(notebook, tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    verdicts = judge(tmp_path / "scratch", REFERENCE / name)
    assert {verdict.figure for verdict in verdicts} - {"lesson_explorer"} == saved_figures(name)
    for verdict in verdicts:
        assert verdict.outcome == ("is not compared" if name == "benchmark" else "agrees"), verdict
        assert not verdict.unrecorded


@pytest.mark.parametrize("name", NAMES)
def test_stored_notebook_is_complete_and_clean(name):
    """nbval would pass a notebook that has no outputs."""
    notebook = load(name)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert sum("image/png" in o.get("data", {}) for o in outputs) == len(saved_figures(name))
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert any("assert " in cell.source for cell in code)
    tags = [tag for cell in code for tag in cell.metadata.get("tags", [])]
    assert tags.count("parameters") == tags.count("check-parameters") == (name != "solutions")
    for cell in cells_of(name):
        if cell.figure:
            assert cell.caption is not None, cell.figure
            assert cell.outputs[-1].alt, cell.figure
    assert "injected-parameters" not in tags
    assert notebook.metadata[notebooks.STAMP] == notebooks.run_checksum(notebook), "run it again"
    assert any("pip install ." in cell.source for cell in notebook.cells[:3])
    links = re.findall(r"\]\((\w+)\.ipynb", "".join(cell.source for cell in notebook.cells))
    assert set() != set(links) <= set(NAMES)


def test_committed_figures_are_those_that_the_notebooks_save():
    saved = {figure for name in NAMES for figure in saved_figures(name)}
    expected = {f"{figure}.{kind}" for figure in saved for kind in ("csv", "pdf", "png")}
    assert {path.name for path in (ROOT / "figures").glob("[!.]*.*")} == expected | {
        "lesson_window.gif",
        "lesson_explorer.csv",
    }


def test_committed_rounded_poles_are_scattered_but_keep_their_sum():
    _, series = read_csv(ROOT / "figures" / "fig1_poles_rounded.csv")
    poles = series["c", "PFD"] @ [1, 1j]
    true = fp.pfd(128)
    assert abs(poles[:, None] / true.poles - 1).min(axis=0).max() > 0.01
    x = np.linspace(-900, 900, 50)
    assert abs(0.5 - np.sum(1 / (x[:, None] - poles), axis=1) - true(x)).max() < 1e-10


def test_claims_opens_with_the_verdicts_that_its_checks_print():
    """The table is filled in by later cells, so nbval cannot compare it."""
    code = [cell for cell in load("claims").cells if cell.cell_type == "code"]
    rows = code[0].outputs[0].data["text/markdown"].splitlines()[2:]
    verdicts = [row.strip("| ").split(" | ") for row in rows]
    text = "".join(o.get("text", "") for cell in code[:-1] for o in cell.outputs)
    printed = re.findall(r"^[A-Z].*", text, re.MULTILINE)  # The rows of a table start otherwise.
    assert (
        [f"{where}: {verdict.partition(':')[0]}" for where, _, verdict in verdicts] == printed != []
    )


@pytest.mark.slow
def test_a_wrong_pole_is_caught(tmp_path):
    notebook = load("fig1_poles")
    damage = """
import dataclasses, fermipfd
def wrong(*args, right=fermipfd.pfd, **options):
    e = right(*args, **options)
    return dataclasses.replace(e, poles=[e.poles[0] * (1 + 1e-10), *e.poles[1:]])
fermipfd.pfd = wrong
"""
    insert_after_parameters(notebook, damage)
    result = nbval(notebook, tmp_path)
    assert result.returncode == 1
    assert "AssertionError" in result.stdout
    assert (
        compare("fig1_poles", tmp_path / "scratch", REFERENCE / "fig1_poles").outcome == "differs"
    )


@pytest.mark.slow
def test_a_stale_output_is_caught(tmp_path):
    notebook = load("lesson")
    index = next(i for i, cell in enumerate(notebook.cells) if "x, N = -10, 10" in cell.source)
    del notebook.cells[index + 1 :]
    output = notebook.cells[index].outputs[0]
    output.text = output.text.replace("0.05", "0.06")
    result = nbval(notebook, tmp_path)
    assert "1 failed" in result.stdout
    assert "Cell outputs differ" in result.stdout


@pytest.mark.parametrize("damage", ["digit", "row"])
def test_a_damaged_csv_is_caught(tmp_path, damage):
    committed = ROOT / "figures" / "fig3_convergence.csv"
    text = committed.read_text()
    row = re.search(r"b,pfd x=-125,125\.0,4\.139339.*e-72\n", text)[0]
    damaged = tmp_path / committed.name
    damaged.write_text(text.replace(row, row.replace("9339", "9340") if damage == "digit" else ""))
    assert "'pfd x=-125'" in str(compare(committed.stem, committed.parent, tmp_path))


@pytest.mark.slow
def test_nbval_passes_with_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    own_folders = ("MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME")
    env = {key: value for key, value in os.environ.items() if key not in own_folders}
    env |= {"HOME": str(tmp_path / "file" / "home")}
    notebook = load("fig2_fermi_curves")
    del notebook.cells[
        next(i for i, c in enumerate(notebook.cells) if "use_style()" in c.source) + 1 :
    ]
    nbformat.write(notebook, tmp_path / "copy.ipynb")
    command = [sys.executable, "-m", "pytest", "-p", "conftest", "--nbval", "-q", "copy.ipynb"]
    env["PYTHONPATH"] = str(ROOT)
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr

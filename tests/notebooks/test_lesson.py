"""The lesson, done as a student would."""

import math
import re
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest

import fermipfd as fp
from fermipfd._command.notebooks import Notebook
from tests.notebooks.running import extra_cell, load, nbval, tags
from tools import lab

# Worse than any student: every variable is overwritten, and some built-in names too.
TRAMPLE = """
for _name in [*globals(), "order", "mu", "kT", "N", "line", "abs", "sum", "range", "min", "max"]:
    _kept = isinstance(globals().get(_name), type(np)) or _name in ("In", "Out", "get_ipython")
    if not (_kept or _name.startswith("_")):
        globals()[_name] = 64
"""
CHECK = re.compile(r"teaching\.check_answer\((\d)")


@pytest.mark.slow
def test_solutions_fit_in_and_no_variable_spoils_a_later_cell(tmp_path):
    notebook, cells = load("lesson"), []
    solutions = {
        check[0]: cell for cell in load("solutions").cells if (check := CHECK.search(cell.source))
    }
    for cell in notebook.cells:
        if "answer" in tags(cell):
            cell = solutions.pop(CHECK.search(cell.source)[0])
        is_set_up = any("use_style()" in earlier.source for earlier in cells)
        cells += [extra_cell(TRAMPLE), cell] if is_set_up and cell.cell_type == "code" else [cell]
    assert not solutions
    notebook.cells = cells
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    result = nbval(notebook, tmp_path)
    assert result.returncode == 0, result.stdout


def run_sections(**parameters):
    """Run each section after the set-up alone, and return the variables of each.

    The figures and the explorer are left out, as they assert nothing and take long.
    """
    sections = [""]
    for cell in load("lesson").cells:
        is_slow = re.search("save_figure|animate|explorer", cell.source)
        if cell.source.startswith("## "):
            sections.append("")
        elif cell.cell_type == "code" and not is_slow and "parameters" not in tags(cell):
            sections[-1] += cell.source + "\n"
    setup = sections.pop(0).replace("plotting.use_style()", "")
    variables = [{"mu": 0.3, "kT": 0.025, "order": 8} | parameters for _ in sections]
    for section, names in zip(sections, variables, strict=True):
        exec(setup + section, names)
    return variables


@pytest.mark.parametrize("mu", [-1, 0, 0.3, 1])
@pytest.mark.parametrize(("kT", "poles_win"), [(1, True), (0.025, True), (1e-4, False)])
def test_each_section_runs_alone_and_the_poles_win_where_the_text_says(mu, kT, poles_win):
    (example,) = (names for names in run_sections(mu=mu, kT=kT) if "values_of_D" in names)
    assert (example["N"] < example["values_of_D"]) == poles_win
    assert example["N"] >= fp.expansion((1 + abs(mu)) / kT, 1e-10, "pfd").order


def test_a_change_in_the_first_cell_reaches_a_cell_that_is_rerun_alone(capsys):
    code = [cell.source for cell in load("lesson").cells if cell.cell_type == "code"]
    (example,) = (source for source in code if "n = {n:.10f}" in source)
    names = {"np": np, "math": math, "fp": fp}
    exec(code[0] + "\n" + code[1], names)
    exec(code[0].replace("kT = 0.025", "kT = 0.1"), names)
    exec(example, names)
    assert names["kT"] == 0.1
    assert capsys.readouterr().out.startswith("N = 16:")  # 13/4 + sqrt(13 * 23)/2 + 23/6

    exec(code[0].replace("kT = 0.025", "kT = -1"), names)
    with pytest.raises(ValueError, match="kT must be"):
        exec(example, names)


@pytest.mark.slow
def test_a_temperature_counts_wherever_it_is_typed_in_the_first_cell(tmp_path):
    code = [cell.source for cell in load("lesson").cells if cell.cell_type == "code"]
    cells = [*code[:3], code[0] + "\nkT = 0.1", "kT = 0.02585", "assert _lesson.kT == 0.1"]
    notebook = nbformat.v4.new_notebook(cells=list(map(extra_cell, cells)))
    result = nbval(notebook, tmp_path)
    assert result.returncode == 0, result.stdout


def test_a_temperature_in_kelvin_is_refused_with_the_unit():
    with pytest.raises(ValueError, match=r"in eV, kT must be a finite number from 0\.0001 to 1"):
        Notebook.find("lesson").checked({"kT": "300"})


@pytest.mark.parametrize("order", range(4, 17))
def test_the_poles_built_by_hand_are_those_of_the_pfd(order, capsys):
    (cell,) = (cell for cell in load("lesson").cells if "Q.roots()" in cell.source)
    names = {"_lesson": SimpleNamespace(order=order), "np": np, "math": math, "fp": fp}
    exec(cell.source, names)
    assert abs(names["poles"][:, None] / fp.pfd(order).poles - 1).min(axis=0).max() < 1e-8
    assert ("under 1e-14" in capsys.readouterr().out) == (fp.pfd(order).deviation(-10) < 1e-14)


def test_the_timetable_adds_up_to_the_times_that_the_lesson_states():
    opening, notes = load("lesson").cells[:2]
    minutes = re.findall(r"\| *(\d*) *\| *(\d*) *\| *(\d*) *\|$", notes.source, re.MULTILINE)
    *parts, total = [[int(each or 0) for each in row] for row in minutes]
    assert np.sum(parts, axis=0).tolist() == total == [45, 15, 35]
    assert re.findall(r"(\d+) minutes", opening.source) == ["45", "15", "35"]


def test_each_exercise_has_a_hint_a_check_and_a_solution_elsewhere():
    cells = load("lesson").cells
    places = [i for i, cell in enumerate(cells) if "exercise" in tags(cell)]
    for number, i in zip([1, 2, 4, 3, 5], places, strict=True):
        assert "*Hint.*" in cells[i].source
        assert f"check_answer({number}, " in cells[i + 1].source
    assert not any("**Solution" in cell.source or "<details" in cell.source for cell in cells)
    printed = "".join(o.text for cell in load("solutions").cells for o in cell.get("outputs", []))
    assert printed.count(": Right") == 5


def test_lab_never_overwrites_a_copy(tmp_path):
    assert tmp_path / "lesson.ipynb" in lab.copy_missing(tmp_path)
    (tmp_path / "lesson.ipynb").write_text("my answers")
    (tmp_path / "bose.ipynb").unlink()
    assert lab.copy_missing(tmp_path) == [tmp_path / "bose.ipynb"]
    assert (tmp_path / "lesson.ipynb").read_text() == "my answers"

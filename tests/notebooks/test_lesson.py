"""The lesson, done as a student would."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import fermipfd as fp
from tests.notebooks.running import extra_cell, load, nbval, tags
from tools import lab

# Worse than any student: every variable is overwritten, and some built-in names too.
TRAMPLE = """
for _name in [*globals(), "order", "mu", "kT", "N", "line", "abs", "sum", "range", "min", "max"]:
    _kept = isinstance(globals().get(_name), type(np)) or _name in ("In", "Out", "get_ipython")
    if not (_kept or _name.startswith("_")):
        globals()[_name] = 64
"""


@pytest.mark.slow
def test_solutions_fit_in_and_no_variable_spoils_a_later_section(tmp_path):
    notebook, cells = load("lesson"), []
    solutions = (c for c in load("solutions").cells if "teaching.check_answer(" in c.source)
    for cell in notebook.cells:
        cells += [next(solutions), extra_cell(TRAMPLE)] if "answer" in tags(cell) else [cell]
    assert next(solutions, None) is None
    notebook.cells = cells
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    result = nbval(notebook, tmp_path)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(("mu", "kT"), [(0.3, 0.01), (-1, 1e-4), (1, 1), (0, 1e-4), (0.9, 1e-3)])
def test_each_section_runs_alone_at_any_sensible_values(mu, kT):
    """The figures and the explorer are left out here, as they assert nothing and take long."""
    text = "\n".join(
        cell.source if cell.cell_type == "code" else "# SECTION" * cell.source.startswith("## ")
        for cell in load("lesson").cells
        if not {"drawing", "explorer", "parameters"} & set(tags(cell))
    )
    setup, *sections = text.replace("plotting.use_style()", "").split("# SECTION")
    assert sum("assert " in section for section in sections) >= 2
    for section in sections:
        exec(setup + section, {"mu": mu, "kT": kT, "order": 8})


@pytest.mark.parametrize("mu", [-1, 0, 0.3, 1])
@pytest.mark.parametrize(("kT", "poles_win"), [(1, True), (0.025, True), (1e-4, False)])
def test_the_poles_beat_quadrature_only_where_the_text_says(mu, kT, poles_win):
    cells = [c for c in load("lesson").cells if c.cell_type == "code" and not tags(c)][-2:]
    names = {"_lesson": SimpleNamespace(mu=mu, kT=kT)}
    exec("import math, scipy, numpy as np, fermipfd as fp", names)
    exec("\n".join(cell.source for cell in cells), names)
    assert (names["N"] < names["info"]["neval"]) == poles_win


@pytest.mark.parametrize("order", range(4, 17))
def test_the_poles_built_by_hand_beat_four_times_as_many_of_matsubaras(order):
    (cell,) = (cell for cell in load("lesson").cells if "Q.roots()" in cell.source)
    names = {"_lesson": SimpleNamespace(order=order), "np": np, "math": math, "fp": fp}
    exec(cell.source, names)
    assert abs(fp.fermi(-10) - names["f_N"]) < fp.matsubara(4 * order).deviation(-10)


def test_each_exercise_has_a_hint_a_check_and_a_solution_elsewhere():
    cells = load("lesson").cells
    places = [i for i, cell in enumerate(cells) if "exercise" in tags(cell)]
    assert len(places) == 5
    for number, i in enumerate(places, 1):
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

"""The lesson, done as a student would."""

import numpy as np
import pytest

from fermipfd import plotting
from tests.notebooks.running import extra_cell, load, nbval, tags
from tools import lab

# Worse than any student: every variable is overwritten, and some built-in names too.
TRAMPLE = """
for _name in [*globals(), "order", "kT", "points", "line", "abs", "sum", "range", "min", "max"]:
    _kept = isinstance(globals().get(_name), type(np)) or _name in ("In", "Out", "get_ipython")
    if not (_kept or _name.startswith("_")):
        globals()[_name] = 64
"""


def test_solutions_fit_in_and_no_variable_spoils_a_later_section(tmp_path):
    notebook, cells = load("lesson"), []
    solutions = (
        c for c in load("solutions").cells if c.cell_type == "code" and "solution" in tags(c)
    )
    for cell in notebook.cells:
        cells += [next(solutions), extra_cell(TRAMPLE)] if "answer" in tags(cell) else [cell]
    assert next(solutions, None) is None
    # The five lines come between two exercises, and take the notebook's parameter.
    five_lines = next(i for i, cell in enumerate(cells) if "np.arange(order + 1)" in cell.source)
    cells.insert(five_lines, extra_cell("order = 8"))
    notebook.cells = cells
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    result = nbval(notebook, tmp_path)
    assert result.returncode == 0, result.stdout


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


@pytest.mark.parametrize(
    ("exercise", "answer", "reply"),
    [
        (1, np.array([-1 + 1e-17j]), "Right"),
        (1, -2j * np.pi, "Divide the integral by 2πi"),
        (1, [1, 2], "one number, not this list"),
        (1, "minus one", "one number, not this str"),
        (1, np.nan, "not a finite"),
        (2, 5e5, "Right"),
        (2, 17, "Not right yet"),
        (3, 1e-15, "Too small"),
        (4, 193, "Right"),
        (4, 10, "minimax, the default"),
        (5, 8, "Nearly"),
        (5, None, "no answer yet"),
    ],
)
def test_replies(exercise, answer, reply, capsys):
    plotting.check_answer(exercise, answer)
    assert reply in capsys.readouterr().out


def test_lab_never_overwrites_a_copy(tmp_path):
    assert tmp_path / "lesson.ipynb" in lab.copy_missing(tmp_path)
    (tmp_path / "lesson.ipynb").write_text("my answers")
    (tmp_path / "bose.ipynb").unlink()
    assert lab.copy_missing(tmp_path) == [tmp_path / "bose.ipynb"]
    assert (tmp_path / "lesson.ipynb").read_text() == "my answers"

"""Students get an answer cell blank, or as it stands if it is tagged `starter`."""

import contextlib
import io
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_notebook

from fermipfd._command.notebooks import Notebook
from tests.notebooks.running import load, tags
from tests.tools.as_a_lecturer import with_tags
from tools.course import cells

CHECK = "teaching.check_answer(6, value)"
BLANK = f"value = None\n{CHECK}"
UNNAMED = "answer_6 = None\nteaching.check_answer(6, answer_6)"
OURS = next(cell.source for cell in load("lesson").cells if "answer" in tags(cell))


def handed_out(source, tags="", before="", name="lesson"):
    """Return the notebook that ends in this cell, and whether the cell got a note."""
    content = new_notebook(cells=[new_code_cell(before), with_tags(tags, new_code_cell(source))])
    notebook = Notebook(Path(f"{name}.ipynb"), content)
    with contextlib.redirect_stdout(io.StringIO()) as said:
        cells.withhold_answers(notebook)
    return notebook, "tag it `starter`" in said.getvalue()


def as_students_get(*arguments, **options):
    notebook, is_noted = handed_out(*arguments, **options)
    return notebook.content.cells[-1].source, is_noted


@pytest.mark.parametrize(
    ("typed", "blank"),
    [
        (f"value = 10 / (2 * np.pi**2 * 1e-6)\n{CHECK}", BLANK),
        (f"value = None  # It is seven.\n{CHECK}", BLANK),
        (f"value = None\n{CHECK}  # It is seven.", BLANK),
        (f"%%time\nfor x in ???:\n    value = 5\n    {CHECK}", BLANK),
        (f"!echo it's\nprint('#'); {CHECK}", BLANK),
        (f"value = 1\n{CHECK}\nvalue = 2\n{CHECK}", BLANK),
        ("value = 5\nteaching.check_answer(\n  answer=value,  # )\n  exercise=6,\n)", BLANK),
        ("teaching.check_answer(6, 5151.5)", UNNAMED),
        ("teaching.check_answer(6, value / f(2))", UNNAMED),
        ("teaching.check_answer (6, True)", UNNAMED),
        (
            "a, é = 1, 2\ncheck_answer(1, a); fp.t.check_answer(2, é)",
            "a = None\ncheck_answer(1, a)\né = None\nfp.t.check_answer(2, é)",
        ),
        ("for number in (1, 2):\n    check_answer(number, 47), print(1)", ""),
        ("check_answer(47)", ""),
        (f"x = 3\n{OURS.replace('None', '-x')}", OURS),
    ],
)
def test_an_answer_cell_becomes_blank_with_a_note(typed, blank):
    assert as_students_get(typed) == (blank, True)


@pytest.mark.parametrize(
    ("typed", "blank"),
    [
        (OURS, OURS),
        (f"{OURS}\n{BLANK}", f"{OURS}\n{BLANK}"),
        (f"\nvalue=None \r\n\r\n{CHECK};\r\n", BLANK),
        ("value = None\nteaching.check_answer(answer=value, exercise=6)", BLANK),
        ("teaching.check_answer(6, None)", UNNAMED),
    ],
)
def test_a_cell_that_holds_nothing_else_gets_no_note(typed, blank):
    assert as_students_get(typed) == (blank, False)


@pytest.mark.parametrize(
    "alias", ["from fermipfd.teaching import check_answer as test", "test = teaching.check_answer"]
)
def test_the_function_may_have_another_name(alias):
    blank = "answer_6 = None\ntest(6, answer_6)"
    assert as_students_get("test(6, 47)", before=alias) == (blank, True)


def test_a_check_of_the_lecturers_own_leaves_an_empty_place():
    notebook, is_noted = handed_out("assert value == 47", "answer")
    assert is_noted
    assert [(cell.kind, cell.source) for cell in cells.read(notebook)] == [("answer", "")]


@pytest.mark.parametrize(
    "source",
    [f"# {CHECK}", f"print('{CHECK}')", f'"""\n{CHECK}\n"""', "def check_answer(n, x): ...", "f()"],
)
def test_other_cells_stay(source):
    assert as_students_get(source, before="f = check_answer(6, 1)")[0] == source


def test_the_solutions_have_no_answer_cell():
    source = f"value = 47\n{CHECK}"
    assert as_students_get(source, "answer", name="solutions") == (source, False)


@pytest.mark.parametrize(
    ("typed", "beside_the_box"),
    [
        (f"x = 1\n{OURS}", "x = 1"),
        (f"value = 0\nfor x in y:\n    value += ...\n{CHECK}", None),
        (f"value = None\nwhile value is None:\n    ...\n{CHECK}", None),
        (f"value = None  # Use the sum.\n{CHECK}", None),
        ("value = None\nx = 1\nteaching.check_answer(\n    6, value\n)", "x = 1"),
        ("value = None\nassert value > 0", None),
    ],
)
def test_starter_code_stays_and_the_box_replaces_only_its_own_lines(typed, beside_the_box):
    notebook, is_noted = handed_out(typed, "answer starter")
    (cell,) = cells.read(notebook)
    assert (cell.source, is_noted) == (typed, False)
    assert cell.starter == (beside_the_box or typed.removesuffix(f"\n{CHECK}"))


LINES = st.lists(st.text("ax1 =(#',%!", max_size=12), max_size=3).map("\n".join)


@given(before=LINES, after=LINES)
def test_nothing_around_a_check_reaches_the_students(before, after):
    source = f"{before}\nvalue = 47\n{CHECK}\n{after}"
    assert as_students_get(source) == (BLANK, True)

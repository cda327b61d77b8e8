"""Replies and solutions go to the exercise that they were written for, or to none."""

import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from fermipfd import teaching
from fermipfd._command import notebooks
from tests.notebooks.running import load
from tests.releases import RELEASES, unpack
from tests.tools.as_a_lecturer import replaced, with_tags, write
from tools.course import reading
from tools.web import pages

pytestmark = pytest.mark.usefixtures("stored_outputs", "other_notebooks")

# The lower end of the first range of replies, and words of the solution, by the answer's name.
OURS = {
    "residue": (-1.001, "derivative"),
    "pairs": (4.5e5, "pair"),
    "worst_error": (0.005, "alternate"),
    "needed": (185, "774"),
    "fewest": (7, "Seven"),
}
PLACES = {"label": r"(?:Exercise|Solution) ", "call": r"check_answer\(", "key": r"replies\["}


@pytest.fixture
def other_notebooks(mine):
    """Without them, the lesson's links would each get a note."""
    for name in set(notebooks.members()) - {"lesson", "solutions"}:
        write(mine, name, [])


def shifted(cells, step, places):
    patterns = {rf"({PLACES[each]})(\d)": lambda m: f"{m[1]}{int(m[2]) + step}" for each in places}
    return replaced(cells, patterns)


def paired(folder):
    """Check what each of our answers got, and return how many boxes and solutions there are."""
    boxes = solutions = 0
    for cell in reading.read(folder).pages["lesson"]:
        if cell.kind == "answer":
            low, words = OURS.get(cell.source.split()[0], (0.5, "mine"))
            assert not cell.replies or cell.replies["ranges"][0][0] == low
            boxes += bool(cell.replies)
        if cell.kind == "solution":
            assert words in cell.parts[0].source
            solutions += 1
    return boxes, solutions


@pytest.mark.parametrize("step", [-1, 1])
@pytest.mark.parametrize("in_solutions", [None, "", "label", "label call", "call key", "label key"])
@pytest.mark.parametrize("in_lesson", ["label", "call", "label call"])
def test_renumbering_by_halves_marks_nothing_wrongly(mine, capsys, in_lesson, in_solutions, step):
    write(mine, "lesson", shifted(load("lesson").cells, step, in_lesson.split()))
    if in_solutions is not None:
        write(mine, "solutions", shifted(load("solutions").cells, step, in_solutions.split()))
    boxes, solutions = paired(mine)
    notes = capsys.readouterr().out
    assert notes.count("gets no answer box") == 5 - boxes
    assert notes.count("gets no solution") == 5 - solutions > 0


def test_renumbering_in_full_keeps_everything(mine, capsys):
    for name in ("lesson", "solutions"):
        write(mine, name, shifted(load(name).cells, 1, PLACES))
    assert (paired(mine), capsys.readouterr().out) == ((5, 5), "")


@pytest.mark.parametrize("has_solutions", [True, False])
def test_in_jupyter_a_renumbered_answer_is_not_judged(mine, monkeypatch, capsys, has_solutions):
    write(mine, "lesson", shifted(load("lesson").cells, -1, PLACES))
    if has_solutions:
        write(mine, "solutions", load("solutions").cells)
    monkeypatch.chdir(mine)
    teaching.check_answer(1, -1)
    assert capsys.readouterr().out.startswith("Exercise 1: not checked; ")


def test_our_replies_judge_only_our_questions(mine):
    write(mine, "lesson", load("lesson").cells)
    assert paired(mine) == (5, 0)
    write(mine, "lesson", replaced(load("lesson").cells, {"20 eV": "10 eV", "Exercise": "Aufgabe"}))
    assert paired(mine) == (4, 0)


@pytest.mark.parametrize("release", RELEASES[1:])
def test_our_replies_judge_the_questions_of_each_release(mine, release):
    unpack(release, "notebooks", mine, "lesson.*")
    assert paired(mine) == (5, 0)


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_released_copy_keeps_its_replies_when_an_exercise_is_added(mine, release, capsys):
    added = {
        "lesson": ("**Exercise 6.** Why?", "value = None\nteaching.check_answer(6, value)"),
        "solutions": ("**Solution 6.** It is mine.", "replies[6] = {0.5: 'Right.'}"),
    }
    for name, (text, code) in added.items():
        cells = nbformat.read(unpack(release, "notebooks", mine, f"{name}.*") / f"{name}.ipynb", 4)
        write(mine, name, [*cells.cells, new_markdown_cell(text), new_code_cell(code)])
    assert (paired(mine), capsys.readouterr().out) == ((6, 6), "")


@pytest.mark.parametrize(
    ("exercise", "solution"),
    [
        (r"Aufgabe \1", r"Lösung \1"),
        (r"Упражнение \1", r"Решение \1"),
        (r"第\1题", r"解答\1"),
        (r"\1. feladat", r"\1. megoldás"),
    ],
)
def test_labels_in_any_language(mine, capsys, exercise, solution):
    for name in ("lesson", "solutions"):
        words = {r"Exercise (\d)": exercise, r"Solution (\d)": solution, "Hint": "Tipp"}
        write(mine, name, replaced(load(name).cells, words))
    assert (paired(mine), capsys.readouterr().out) == ((5, 5), "")
    texts = pages.render(reading.read(mine), {})
    assert f"<label>{exercise}:".replace(r"\1", "2") in texts["lesson.html"]
    assert f"<summary>{solution}<".replace(r"\1", "2") in texts["lesson.html"]
    assert len(re.findall(r'"fragment"><div[^>]*><p><em>Tipp', texts["slides.html"])) == 5


@pytest.mark.parametrize(
    ("name", "old", "new", "note"),
    [
        ("lesson", "Exercise 3", "A puzzle", "is shown as plain text"),
        ("lesson", "Exercise 3", "Exercise 9", "does not follow an exercise of its number"),
        ("solutions", "Solution 3", "Solution 9", "has no exercise"),
        ("solutions", "Solution 1", "The answer", "is in no solution"),
        ("solutions", "Solution 5", "An outlook", "gets no solution"),
    ],
)
def test_what_finds_no_partner_is_reported(mine, capsys, name, old, new, note):
    for each in ("lesson", "solutions"):
        write(mine, each, replaced(load(each).cells, {old: new} if each == name else {}))
    paired(mine)
    assert note in capsys.readouterr().out


def test_a_merge_marker_names_its_file(mine, monkeypatch):
    write(mine, "lesson", load("lesson").cells)
    (mine / "solutions.ipynb").write_text("<<<<<<< HEAD\n{}")
    with pytest.raises(ValueError, match=r"solutions\.ipynb is not a notebook"):
        paired(mine)
    monkeypatch.chdir(mine)
    with pytest.raises(ValueError, match=r"solutions\.ipynb is not a notebook"):
        teaching.check_answer(1, -1)


def test_another_notebook_never_borrows_a_number_of_the_lesson(mine, capsys):
    homework = [
        with_tags("publish", "**Exercise 1.** Mine."),
        new_code_cell("x = None\nteaching.check_answer(1, x)"),
        new_markdown_cell("**Exercise 9.** Mine too."),
    ]
    write(mine, "a_homework", homework)
    write(mine, "lesson", load("lesson").cells)
    write(mine, "solutions", [*load("solutions").cells, new_markdown_cell("**Solution 9.** So.")])
    assert paired(mine) == (5, 5)
    assert capsys.readouterr().out.count("its number belongs to my_notebooks/lesson.ipynb") == 2
    page = pages.render(reading.read(mine), {})["a_homework.html"]
    assert re.findall(r"<summary>(.*?)<", page) == ["Solution 9"]
    assert "<form" not in page


@pytest.mark.parametrize(
    ("label", "heading", "is_part"),
    [
        ("**Solution 1.**", "### Part (b)", True),
        ("**Solution 1.**", "## Outlook", False),
        ("# Solution 1", "## Part (b)", True),
        ("### Solution 1", "### Outlook", False),
    ],
)
def test_a_solution_keeps_its_subsections(mine, capsys, label, heading, is_part):
    write(mine, "lesson", [new_markdown_cell("**Exercise 1.** Why?")])
    write(mine, "solutions", list(map(new_markdown_cell, [label, heading, "The rest."])))
    assert ("The rest." in pages.render(reading.read(mine), {})["lesson.html"]) == is_part
    assert ("cell 3 (`The rest.`) is in no solution" in capsys.readouterr().out) != is_part

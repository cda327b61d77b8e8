"""Replies to answers, from the project's solutions or from a lecturer's."""

import numpy as np
import pytest

from fermipfd import plotting, teaching
from tests.command.as_a_user import write_notebook


@pytest.fixture(autouse=True)
def _in_a_students_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("exercise", "answer", "reply"),
    [
        (1, np.array([-1 + 1e-17j]), "Right"),
        (1, -2j * np.pi, "the answer is real. What is exp(x)"),
        (1, 0, "you need its derivative"),
        (1, -1 + 0.1j, "the answer is real"),
        (1, [1, 2], "one number, not this list"),
        (1, "minus one", "one number, not this str"),
        (1, np.nan, "not a finite"),
        (2, 5e5, "Right"),
        (2, (500, 000), "Python reads a comma as separating numbers"),
        (2, 5 * 10 ^ 5, "Not right yet. Read the hint, and try again. (Read as 55.)"),
        (3, 1e-15, "Too small"),
        *[(4, pairs, "4: That is about enough to reach") for pairs in (193, 194, 200)],
        *[(4, pairs, "Right") for pairs in (237, 248, 260)],
        *[(4, pairs, "More than enough") for pairs in (261, 300, 1000)],
        (4, 774, "that is |x|"),
        *[(4, pairs, "a larger margin") for pairs in (206, 220, 236)],
        (4, 10, "Not right yet"),
        (5, 8, "Nearly"),
        (5, None, "no answer yet"),
    ],
)
def test_replies_beside_a_released_copy_of_the_solutions(exercise, answer, reply, capsys, tmp_path):
    write_notebook(tmp_path / "solutions.ipynb", "plotting.check_answer(1, -1)")
    plotting.check_answer(exercise, answer)
    assert reply in capsys.readouterr().out


def test_a_lecturers_replies_replace_ours_and_are_never_run(tmp_path, capsys):
    cell = 'raise KeyError\nreplies[6] = {(1, 2): "Right.", 4: "Squared.", "otherwise": "No."}'
    write_notebook(tmp_path / "solutions.ipynb", cell)
    for answer in (1.5, 4, 3):
        teaching.check_answer(6, answer)
    said = capsys.readouterr().out.replace("Exercise 6: ", "").splitlines()
    assert said == ["Right.", "Squared.", "No. (Read as 3.)"]
    with pytest.raises(ValueError, match=r"put `replies\[1\] = "):
        teaching.check_answer(1, -1)


@pytest.mark.parametrize(
    "table", ["{np.pi: 'a'}", "{(2, 1): 'a'}", "{1: 2}", "[1]", "{", "{'a': ''}"]
)
def test_replies_that_are_not_plain_data_name_their_cell(table, tmp_path):
    write_notebook(tmp_path / "solutions.ipynb", "pass", f"replies[6] = {table}")
    with pytest.raises(ValueError, match=r"solutions\.ipynb, cell 2: replies must be plain"):
        teaching.check_answer(6, 1)

"""Replying to a student's answer, from the data in a notebook of solutions."""

from __future__ import annotations

import ast
import cmath
import json
import re
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fermipfd._core import checks
from fermipfd._figures.saving import NOTEBOOKS

# For one exercise: "ranges" holds (low, high, reply); "complex" and "otherwise" hold a reply.
Replies = dict[str, Any]

REPLIES_CELL = re.compile(r"^replies\[\s*(\d*)", re.MULTILINE)
# It gives the number of the exercise and the name of the answer.
CALL = re.compile(r"(?m)^[^#\n]*check_answer\(\s*(?:exercise\s*=\s*)?(\d+)(?:\s*,\s*(\w+))?")
_DEFAULT_REPLIES = {
    "complex": "Off: the answer is a real number.",
    "otherwise": "Not right yet. Read the hint, and try again.",
}
# A numerical integral may leave an imaginary part of this relative size.
_NEGLIGIBLE_IMAGINARY_PART = 1e-3
# The questions that our replies were written for, as each release worded them.
_QUESTIONS = json.loads(Path(__file__).with_name("questions.json").read_bytes())


def check_answer(exercise: int, answer: object) -> None:
    """Print whether the answer to an exercise is right, or what is off.

    The replies come from solutions.ipynb in the working directory, which in Jupyter is that of
    the lesson. If it has none for this exercise, they come from the project's own. Nothing is
    judged if lesson.ipynb shows that they may have been written for another exercise.

    Examples
    --------
    >>> check_answer(1, 1.0)
    Exercise 1: Off by its sign. What is exp(x) at x = iπ?
    """
    exercise = checks.integer("exercise", exercise, 0, 10**6)
    if answer is None:
        print(f"Exercise {exercise}: no answer yet. Replace None, and run the cell again.")
    elif replies := replies_to(exercise, Path("lesson.ipynb")):
        said = f"not checked; {replies}." if isinstance(replies, str) else _reply(replies, answer)
        print(f"Exercise {exercise}: {said}")
    else:
        raise ValueError(
            f"exercise must have replies, got {exercise}; put `replies[{exercise}] = {{...}}` in "
            "a cell of solutions.ipynb beside this notebook, and save it"
        )


def replies_to(exercise: int, lesson: Path) -> Replies | str | None:
    """Return the replies to an exercise of this lesson, or why they are in doubt, or None."""
    solutions = lesson.with_name("solutions.ipynb")
    own, question = _read_replies(solutions), _question(exercise, lesson)
    if exercise in own:
        doubt = "solutions.ipynb has this answer under another number, so renumber both alike"
        return doubt if exercise in renumbered(lesson) else own[exercise]
    if own and question is None and _question(exercise, solutions) is None:
        return None
    known = _QUESTIONS.get(str(exercise), [])
    if known and question is not None and not any(f"{each}\n" in question for each in known):
        return f"the question has changed, so add `replies[{exercise}]` to solutions.ipynb"
    return _read_replies(NOTEBOOKS / solutions.name).get(exercise)


def renumbered(lesson: Path) -> set[int]:
    """Return the numbers that the lesson and its solutions give to different exercises.

    We follow the name of the answer, as in `check_answer(2, pairs)`, which translation keeps.
    """
    asked = {call for _, code in _sections(lesson) for call in CALL.findall(code)}
    solved: set[tuple[str, str]] = set()
    replied: set[tuple[str, str]] = set()
    numbers: set[int] = set()
    for _, code in _sections(lesson.with_name("solutions.ipynb")):
        calls = CALL.findall(code)
        solved.update(calls)
        replied.update(zip(REPLIES_CELL.findall(code), dict(calls).values(), strict=False))
    for theirs in (solved, replied):
        moved = {name for _, name in asked - theirs} & {name for _, name in theirs - asked}
        numbers |= {int(number) for number, name in asked ^ theirs if name in moved}
    return numbers


def _question(exercise: int, file: Path) -> str | None:
    """Return the text before the answer to an exercise, if the notebook has that answer."""
    texts = (text for text, code in _sections(file) if str(exercise) in dict(CALL.findall(code)))
    return next(texts, None)


def _sections(file: Path) -> list[tuple[str, str]]:
    """Return each run of text cells with the code that follows it."""
    groups = groupby(_cells(file), key=lambda cell: cell[0])
    runs = [(is_code, "".join(f"{source}\n" for _, source in run)) for is_code, run in groups]
    return [
        (text, code) for (_, text), (is_code, code) in pairwise([(False, ""), *runs]) if is_code
    ]


def _cells(file: Path) -> list[tuple[bool, str]]:
    """Return whether each cell is code, and its source. An absent notebook has no cells."""
    try:
        cells = json.loads(file.read_bytes())["cells"] if file.exists() else []
        return [(cell["cell_type"] == "code", "".join(cell["source"]).strip()) for cell in cells]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{file} is not a notebook that Jupyter can open: {error}") from None


def _read_replies(file: Path) -> dict[int, Replies]:
    """Read each `replies[N] = {...}` as data. Nothing in the notebook is run."""
    found = {}
    for number, (is_code, source) in enumerate(_cells(file), 1):
        if not (is_code and REPLIES_CELL.search(source)):
            continue
        try:
            for statement in ast.parse(source).body:
                match statement:
                    case ast.Assign([ast.Subscript(ast.Name("replies"), exercise)], table):
                        found[ast.literal_eval(exercise)] = _as_replies(ast.literal_eval(table))
        except (SyntaxError, ValueError, TypeError, AttributeError):
            raise ValueError(
                f"{file}, cell {number}: replies must be plain numbers and text, with the lower "
                'bound first, as in `replies[6] = {(1.9, 2.1): "Right.", 4: "Too large."}`'
            ) from None
    return found


def _as_replies(table: dict[Any, str]) -> Replies:
    replies: Replies = {"ranges": [], **_DEFAULT_REPLIES}
    for key, reply in table.items():
        if key in _DEFAULT_REPLIES:
            replies[key] = reply.strip()
        else:
            low, high = key if isinstance(key, tuple) else (key, key)
            low = checks.real("low", low)
            replies["ranges"].append((low, checks.real("high", high, low), reply.strip()))
    return replies


def _reply(replies: Replies, answer: object) -> str:
    if isinstance(answer, tuple):
        return f"Python reads a comma as separating numbers, {answer}. Write 20_000 or 2.5."
    try:
        value = complex(np.asarray(answer).item())
    except (TypeError, ValueError, OverflowError):
        kind = type(answer).__name__
        return f"the answer should be one number, not this {kind}. Write 20_000, 2 * 10**4 or 1/3."
    if not cmath.isfinite(value):
        return "Off: that is not a finite number."
    if abs(value.imag) > _NEGLIGIBLE_IMAGINARY_PART * max(abs(value), 1):
        return str(replies["complex"])
    for low, high, reply in replies["ranges"]:
        if low <= value.real <= high:
            return str(reply)
    return f"{replies['otherwise']} (Read as {value.real:.10g}.)"

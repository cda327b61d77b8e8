"""Replying to a student's answer, from the data in a notebook of solutions."""

from __future__ import annotations

import ast
import cmath
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from fermipfd._core import checks
from fermipfd._figures.saving import NOTEBOOKS

# For one exercise: "ranges" holds (low, high, reply); "complex" and "otherwise" hold a reply.
Replies = dict[str, Any]

REPLIES_CELL = re.compile(r"^replies\[", re.MULTILINE)
_DEFAULT_REPLIES = {
    "complex": "Off: the answer is a real number.",
    "otherwise": "Not right yet. Read the hint, and try again.",
}
# A numerical integral may leave an imaginary part of this relative size.
_NEGLIGIBLE_IMAGINARY_PART = 1e-3


def check_answer(exercise: int, answer: object) -> None:
    """Print whether the answer to an exercise is right, or what is off.

    The replies come from solutions.ipynb in the working directory, which in Jupyter is that of
    the lesson. If that file is absent or holds no replies, they come from the project's own.

    Examples
    --------
    >>> check_answer(1, 1.0)
    Exercise 1: Off by its sign. What is exp(x) at x = iπ?
    """
    exercise = checks.integer("exercise", exercise, 0, 10**6)
    if answer is None:
        print(f"Exercise {exercise}: no answer yet. Replace None, and run the cell again.")
    elif replies := replies_to(exercise, Path()):
        print(f"Exercise {exercise}: {_reply(replies, answer)}")
    else:
        raise ValueError(
            f"exercise must have replies, got {exercise}; put `replies[{exercise}] = {{...}}` in "
            "a cell of solutions.ipynb beside this notebook, and save it"
        )


def replies_to(exercise: int, folder: Path) -> Replies | None:
    """Return the replies to an exercise of the lesson in `folder`, if there are any."""
    file = folder / "solutions.ipynb"
    replies = (file.exists() and _read_replies(file)) or _read_replies(NOTEBOOKS / file.name)
    return replies.get(exercise)


def _read_replies(file: Path) -> dict[int, Replies]:
    """Read each `replies[N] = {...}` as data. Nothing in the notebook is run."""
    found = {}
    for number, cell in enumerate(json.loads(file.read_bytes())["cells"], 1):
        source = "".join(cell["source"])
        if cell["cell_type"] != "code" or not REPLIES_CELL.search(source):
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

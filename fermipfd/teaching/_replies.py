"""Finding the replies to an exercise, in the solutions beside its lesson or in the project's."""

from __future__ import annotations

import ast
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from fermipfd._core import checks
from fermipfd._figures.saving import NOTEBOOKS

# For one exercise: "ranges" holds (low, high, reply); "complex" and "otherwise" hold a reply.
Replies = dict[str, Any]

REPLIES_CELL = re.compile(r"^replies\[\s*(\d*)", re.MULTILINE)
# It gives the number of the exercise and the name of the answer.
CALL = re.compile(
    r"(?m)^[^#\n]*check_answer\(\s*(?:exercise\s*=\s*)?(\d+)(?:\s*,\s*(?:answer\s*=\s*)?(\w+))?"
)
_DEFAULT_REPLIES = {
    "complex": "Off: the answer is a real number.",
    "otherwise": "Not right yet. Read the hint, and try again.",
}
# The questions that our replies were written for, as each release worded them.
_OUR_QUESTIONS = json.loads(Path(__file__).with_name("questions.json").read_bytes())


class NoRepliesError(LookupError):
    """An exercise has no replies. The message says what to do."""


class DoubtfulRepliesError(NoRepliesError):
    """There are replies under an exercise's number, but they may be meant for another."""


class _Numbered(NamedTuple):
    """The name of an answer, and the number under which a notebook has it."""

    number: str
    name: str


class _Section(NamedTuple):
    """A run of text cells, and the run of code cells that follows it."""

    text: str
    code: str

    @property
    def checked(self) -> list[_Numbered]:
        return [_Numbered(*call) for call in CALL.findall(self.code)]

    @property
    def replied_to(self) -> list[_Numbered]:
        """The first table of replies is for the first answer that is checked, and so on."""
        names = dict(self.checked).values()
        return list(map(_Numbered, REPLIES_CELL.findall(self.code), names))


def replies_to(exercise: int, lesson: Path) -> Replies:
    """Return the replies to an exercise of this lesson, or raise `NoRepliesError`."""
    solutions = lesson.with_name("solutions.ipynb")
    own = _read_replies(solutions)
    if exercise in own:
        if exercise in renumbered(lesson):
            raise DoubtfulRepliesError(
                "solutions.ipynb has this answer under another number, so renumber both alike"
            )
        return own[exercise]

    remedy = f"add `replies[{exercise}]` to solutions.ipynb"
    question = _question(exercise, lesson)
    was_dropped = bool(own) and question is None and _question(exercise, solutions) is None
    ours = _read_replies(NOTEBOOKS / solutions.name)
    if was_dropped or exercise not in ours:
        raise NoRepliesError(remedy)
    wordings = _OUR_QUESTIONS.get(str(exercise), [])
    if wordings and question is not None and not any(f"{w}\n" in question for w in wordings):
        raise DoubtfulRepliesError(f"the question has changed, so {remedy}")
    return ours[exercise]


def renumbered(lesson: Path) -> set[int]:
    """Return the numbers that the lesson and its solutions give to different exercises.

    We follow the name of the answer, as in `check_answer(2, pairs)`, which translation keeps.
    The solutions number it twice: where they check it, and in its table of replies.
    """
    solutions = _sections(lesson.with_name("solutions.ipynb"))
    asked = {answer for section in _sections(lesson) for answer in section.checked}
    solved = {answer for section in solutions for answer in section.checked}
    replied_to = {answer for section in solutions for answer in section.replied_to}
    return _conflicts(asked, solved) | _conflicts(asked, replied_to)


def _conflicts(first: set[_Numbered], second: set[_Numbered]) -> set[int]:
    """Return both numbers of each answer that has one number in `first` and another in `second`."""
    return {
        int(number)
        for one in first - second
        for other in second - first
        if one.name == other.name
        for number in (one.number, other.number)
    }


def _question(exercise: int, file: Path) -> str | None:
    """Return the text before the answer to an exercise, if the notebook has that answer."""
    for section in _sections(file):
        if any(answer.number == str(exercise) for answer in section.checked):
            return section.text
    return None


def _sections(file: Path) -> list[_Section]:
    sections, text, code = [], "", ""
    for is_code, source in _cells(file):
        if is_code:
            code += f"{source}\n"
        elif code:
            sections.append(_Section(text, code))
            text, code = f"{source}\n", ""
        else:
            text += f"{source}\n"
    return [*sections, _Section(text, code)]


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

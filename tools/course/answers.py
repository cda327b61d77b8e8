"""Answer cells: the checks that they make, their blank form, and their starter code."""

import ast
import re
from contextlib import suppress
from typing import Any, NamedTuple

from pygments.lexers.python import PythonLexer
from pygments.token import Name

_FUNCTION = "check_answer"
_ALIAS = re.compile(rf"{_FUNCTION} +as +(\w+)|^(\w+) *= *[\w.]*\b{_FUNCTION}\b(?! *\()", re.M)
_OUR_COMMENT = "# Your answer. Add any code that you need above this line."


class Check(NamedTuple):
    """A call of `check_answer`."""

    source: str
    function: str
    exercise: int
    answer: str
    name: str  # Of the answer in the blank form.


def aliases(code: str) -> list[str]:
    """Return the other names that an import or an assignment gives to `check_answer`."""
    return [imported or assigned for imported, assigned in _ALIAS.findall(code)]


def calls(stored: Any, *aliases: str) -> list[str]:
    """Return a cell's code from each call on. A lexer also reads one with magics, or with gaps."""
    code = stored.source if stored.cell_type == "code" else ""
    return [
        code[call.start() :]
        for call in re.finditer(rf"\b(?:\w+\.)*({'|'.join([_FUNCTION, *aliases])})\s*\(", code)
        if (call.start(1), Name, call[1]) in PythonLexer().get_tokens_unprocessed(code)
    ]


def checks(stored: Any, *aliases: str) -> list[Check]:
    """Return those of a cell's calls that give the number of their exercise."""
    return [check for code in calls(stored, *aliases) if (check := _first_call(code))]


def _first_call(code: str) -> Check | None:
    """The call ends at the first bracket that makes it valid Python."""
    for source in (code[: bracket.end()] for bracket in re.finditer(r"\)", code)):
        with suppress(SyntaxError):
            call: Any = ast.parse(source, mode="eval").body
            by_position = dict(zip(("exercise", "answer"), call.args, strict=False))
            match by_position | {each.arg: each.value for each in call.keywords}:
                case {"exercise": ast.Constant(int(number)), "answer": answer}:
                    name = answer.id if isinstance(answer, ast.Name) else f"answer_{number}"
                    return Check(source, ast.unparse(call.func), number, ast.unparse(answer), name)
            break
    return None


def blank(source: str, checks: list[Check]) -> str:
    """Return `NAME = None` and the check for each exercise, and our comment where it was."""
    by_exercise = {check.exercise: check for check in checks}
    code = "\n".join(
        f"{check.name} = None\n{check.function}({exercise}, {check.name})"
        for exercise, check in by_exercise.items()
    )
    return code.replace(" = None", f" = None  {_OUR_COMMENT}", source.count(_OUR_COMMENT))


def holds_more(source: str, checks: list[Check]) -> bool:
    """Tell whether the blank form leaves anything out."""
    is_in_a_check = any(check.answer not in (check.name, "None") for check in checks)
    return is_in_a_check or bool(starter(source.replace(_OUR_COMMENT, ""), checks))


def without_our_comment(source: str) -> str:
    return source.replace(f"  {_OUR_COMMENT}", "")


def starter(source: str, checks: list[Check]) -> str:
    """Return the lines that an answer box does not replace.

    It replaces a check, and `NAME = None` if no other code uses that name.
    """
    for check in checks:
        source = re.sub(rf"(?m)^{re.escape(check.source)}[ ;\r]*$\n?", "", source)
    for check in checks:
        placeholder = rf"(?m)^{check.name} *= *None *(?:{re.escape(_OUR_COMMENT)})?[ \r]*$\n?"
        rest = re.sub(placeholder, "", source)
        if all(text != check.name for _, text in PythonLexer().get_tokens(rest)):
            source = rest
    return source.strip()

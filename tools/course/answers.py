"""Answer cells: telling the lecturer's own answer from the code that a student starts from."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from typing import Any, NamedTuple

from fermipfd.teaching._replies import CALL

_CHECK_LINE = re.compile(r"^[\w.]*check_answer\(.*\) *(#.*)?$", re.MULTILINE)
_REST_OF_LINE = re.compile(rb"[ \t;]*(#.*)?\r?$", re.MULTILINE)
# The tuple is for a number with a comma, such as 500,000.
_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Tuple, ast.Load)
_OWN_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
# What `check_answer` says if it gets no number, and if it gets one but has no replies.
_GOT_NO_NUMBER = re.compile(r"no answer yet|should be one number")
_HAS_NO_REPLIES = "exercise must have replies"


class _Assignment(NamedTuple):
    """A value for a checked name."""

    name: str
    value: ast.expr
    place: tuple[int, int]  # Where the value starts and stops. Like `ast`, it counts bytes.


def withhold(stored: Any) -> list[str]:
    """Put None for each answer in a cell, and drop its outputs. Return the notes to give."""
    code = stored.source.encode()
    answers = [each for each in _assignments(stored.source) if _is_arithmetic(each.value)]
    for start, stop in sorted({answer.place for answer in answers}, reverse=True):
        code = code[:start] + b"None" + code[stop:]
    stored.source = code.decode()

    names = dict.fromkeys(answer.name for answer in answers)
    remarks = [f"holds an answer, which is left out; set `{name} = None`" for name in names]
    if not _checks_only_blanks(stored.source) and not _ran_without_number(stored):
        remarks.append(
            "gives its check a number, but stays as starter code; if it is your answer, take it out"
        )
    stored.outputs = []  # They are the reply to whoever ran the cell last.
    return remarks


def starter(source: str) -> str:
    """Return the code without the lines `name = None` and the check, which a box replaces."""
    code, names = source.encode(), _checked_names(source)
    blanks = [
        _place(statement, line_starts)
        for line_starts, tree in _readable_parts(code)
        for statement in tree.body
        if _name_set_to_none(statement) in names
    ]
    for start, stop in reversed(blanks):
        starts_its_line = code[start - 1 : start] in (b"", b"\n")
        if starts_its_line and (rest := _REST_OF_LINE.match(code, stop)):
            code = code[:start] + code[rest.end() :]
    return _CHECK_LINE.sub("", code.decode()).strip()


def _name_set_to_none(statement: ast.stmt) -> str | None:
    match statement:
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
            return name if _is_none(value) else None
    return None


def _checked_names(source: str) -> set[str]:
    return {name for _, name in CALL.findall(source)}


def _checks_only_blanks(source: str) -> bool:
    """Tell whether the cell sets each checked name, and to nothing but None."""
    names = _checked_names(source) - {"None"}
    blanks = [each.name for each in _assignments(source) if _is_none(each.value)]
    targets = [
        node.id
        for _, tree in _readable_parts(source.encode())
        for node in _nodes(tree)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id in names
    ]
    return names == set(blanks) and len(targets) == len(blanks)


def _ran_without_number(stored: Any) -> bool:
    """Only a run can tell whether code that computes its value has been completed."""
    printed = "".join(output.get("text", "") for output in stored.outputs)
    errors = [output.evalue for output in stored.outputs if output.output_type == "error"]
    if errors and not any(_HAS_NO_REPLIES in error for error in errors):
        return True
    return len(_GOT_NO_NUMBER.findall(printed)) >= len(CALL.findall(stored.source))


def _assignments(source: str) -> Iterator[_Assignment]:
    code, names = source.encode(), _checked_names(source)
    for line_starts, tree in _readable_parts(code):
        for node in _nodes(tree):
            if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
                continue
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            for target, value in (pair for each in targets for pair in _pairs(each, node.value)):
                if isinstance(target, ast.Name) and target.id in names:
                    yield _Assignment(target.id, value, _place(value, line_starts))


def _pairs(target: ast.expr, value: ast.expr) -> list[tuple[ast.expr, ast.expr]]:
    """`a, b = 1, 2` makes two."""
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        return list(zip(target.elts, value.elts, strict=False))
    return [(target, value)]


def _place(node: ast.expr | ast.stmt, line_starts: list[int]) -> tuple[int, int]:
    assert node.end_lineno is not None
    assert node.end_col_offset is not None
    return (
        line_starts[node.lineno - 1] + node.col_offset,
        line_starts[node.end_lineno - 1] + node.end_col_offset,
    )


def _readable_parts(code: bytes) -> Iterator[tuple[list[int], ast.Module]]:
    """Yield the longest runs of lines that are Python, each with the places where its lines start.

    That is the whole cell, unless it has IPython's magics, or gaps for a student.
    """
    lines = code.splitlines(keepends=True)
    starts = [0, *accumulate(map(len, lines))]
    first = 0
    while first < len(lines):
        start = starts[first + 1] - len(lines[first].lstrip(b" \t"))
        for end in range(len(lines), first, -1):
            with suppress(SyntaxError):
                tree = ast.parse(code[start : starts[end]].decode())
                yield [start, *starts[first + 1 : end]], tree
                break
        first = end


def _nodes(tree: ast.AST) -> Iterator[ast.AST]:
    """Walk a tree, but into no function, whose variables are its own."""
    for node in ast.iter_child_nodes(tree):
        if not isinstance(node, _OWN_SCOPES):
            yield node
            yield from _nodes(node)


def _is_arithmetic(value: ast.expr) -> bool:
    return all(
        isinstance(node, _ARITHMETIC)
        or (isinstance(node, ast.Constant) and type(node.value) in (int, float, complex))
        for node in ast.walk(value)
    )


def _is_none(value: ast.expr | None) -> bool:
    return isinstance(value, ast.Constant) and value.value is None

"""A formula as TeX's tokens, with its macros expanded."""

import re
from collections import deque
from typing import NamedTuple

from tools.tex import DEFINITION

Node = str | list["Node"]  # A token, or what stands in a pair of braces.

# A comment stops short of a closing brace, so that \text{5%} is none.
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|%[^\n}]*+$|#\d|\s+|.", re.DOTALL | re.MULTILINE)
_DEEPEST_BRACES = 100  # Far beyond any real formula, and within Python's limit on recursion.
_STEPS_PER_CHARACTER = 1000  # More than this means that a macro calls itself.


class Macro(NamedTuple):
    arguments: int
    default: list[Node] | None  # Of the first argument, if that is optional.
    body: list[Node]


def macros_in(tex: str) -> dict[str, Macro]:
    macros = {}
    for definition in DEFINITION.finditer(tex):
        count, *default = re.findall(r"\[(.*?)\]", definition["parameters"]) or [""]
        arguments = (
            int(count) if re.fullmatch(r" *\d *", count) else definition["parameters"].count("#")
        )
        optional = _parsed(default[0]) if default else None
        macros["\\" + definition["name"]] = Macro(arguments, optional, _parsed(definition["body"]))
    return macros


def expanded(tex: str, defaults: dict[str, Macro]) -> list[Node]:
    """The formula's own definitions come before the defaults."""
    macros = defaults | macros_in(tex)
    steps_left = _STEPS_PER_CHARACTER * len(tex)

    def expand(nodes: list[Node], depth: int) -> list[Node]:
        nonlocal steps_left
        done, pending = [], deque(nodes)
        while pending:
            node = pending.popleft()
            steps_left -= 1
            if steps_left < 0 or depth > _DEEPEST_BRACES:
                raise ValueError("has a macro that calls itself")
            if isinstance(node, list):
                done.append(expand(node, depth + 1))
            elif node == r"\let":
                name, meaning = "".join(map(str, take(pending))), take(pending)
                macros[name] = Macro(0, None, take(pending) if meaning == ["="] else meaning)
            elif node in macros:
                arguments = _arguments(macros[node], pending)
                steps_left -= sum(map(len, arguments.values()))
                pending.extendleft(reversed(_filled(macros[node].body, arguments)))
            else:
                done.append(node)
        return done

    return expand(_parsed(DEFINITION.sub("", tex)), 0)


def _parsed(tex: str) -> list[Node]:
    groups: list[list[Node]] = [[]]
    for token in _TOKEN.findall(tex):
        if token == "{":
            groups[-1].append([])
            groups.append(groups[-1][-1])
        elif token == "}":
            groups.pop()
        elif token.isspace() or token in ("\\", "\\\n", "\\\t"):
            groups[-1].append(" " if token.isspace() else "\\ ")
        elif token == "%" or not token.startswith("%"):
            groups[-1].append(token)
        if not 1 <= len(groups) <= _DEEPEST_BRACES:
            break
    if len(groups) != 1:
        raise ValueError("has braces that do not match")
    return groups[0]


def _arguments(macro: Macro, pending: deque[Node]) -> dict[str, list[Node]]:
    arguments = []
    if macro.default is not None:
        given = take_optional(pending)
        arguments.append(macro.default if given is None else given)
    arguments += [take(pending) for _ in range(macro.arguments - len(arguments))]
    return {f"#{number}": nodes for number, nodes in enumerate(arguments, 1)}


def _filled(body: list[Node], arguments: dict[str, list[Node]]) -> list[Node]:
    filled: list[Node] = []
    for node in body:
        filled += (
            [_filled(node, arguments)] if isinstance(node, list) else arguments.get(node, [node])
        )
    return filled


def skip_spaces(pending: deque[Node]) -> None:
    while pending and pending[0] == " ":
        pending.popleft()


def take(pending: deque[Node]) -> list[Node]:
    """Take one argument: a token, or the contents of a pair of braces."""
    skip_spaces(pending)
    node = pending.popleft() if pending else []
    return node if isinstance(node, list) else [node]


def take_optional(pending: deque[Node]) -> list[Node] | None:
    """Take an argument in square brackets, if one follows."""
    skip_spaces(pending)
    if not pending or pending[0] != "[":
        return None
    if "]" not in pending:
        raise ValueError("has a [ without its ]")
    return [pending.popleft() for _ in range(pending.index("]") + 1)][1:-1]

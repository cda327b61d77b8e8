"""The macros inside formulas, shared among the cells for the page and the paper alike."""

import re
from pathlib import Path

from tools import markup

_DEEPEST_BRACES = 10  # A pattern cannot count, so it has to spell out each level.


def _balanced(depth: int) -> str:
    nested = rf"|\{{{_balanced(depth - 1)}\}}" if depth else ""
    return rf"(?:\\[\s\S]|[^{{}}\\]{nested})*"


GROUP = _balanced(_DEEPEST_BRACES)  # Text whose braces are balanced.
TAG = re.compile(rf"\\tag(?P<star>\*?)\s*\{{(?P<text>{GROUP})\}}")

DEFINITION = re.compile(
    r"\\(?P<how>(?:re)?newcommand\*?|def(?![a-zA-Z])|DeclareMathOperator\*?)"
    r"\s*+(?:\{\s*+\\?+|\\)"  # MathJax lets {name} pass for {\name}.
    r"(?P<name>[a-zA-Z]++|\S)\s*+\}?"
    r"(?P<parameters>(?:\[[^][]*\]|#\d|\s)*+)"
    rf"\{{(?P<body>{GROUP})\}}"
)
_COMMAND = re.compile(r"\\(?:[a-zA-Z]+|.)")
_REQUIRE = re.compile(r"\\require\s*\{[^{}]*\}")  # The page loads its extensions unasked.
_JUPYTERS_MACROS = Path(__file__).with_name("templates") / "macros.tex"


def share_macros(texts: list[markup.Tree]) -> None:
    """Move each definition of a macro into the later formulas that use it.

    Every formula then stands alone, also where the cell with the definition is not shown.
    """
    macros = _defined_in(_JUPYTERS_MACROS.read_text("utf-8"))
    for formula in (formula for text in texts for formula in markup.formulas(text)):
        tex = markup.tex_of(formula)
        macros |= _defined_in(tex)
        tex = _REQUIRE.sub("", DEFINITION.sub("", tex))
        if tex.strip():
            markup.set_tex(formula, _definitions_for(tex, macros) + tex)
        else:
            formula.decompose()


def _defined_in(tex: str) -> dict[str, str]:
    return {"\\" + found["name"]: _as_newcommand(found) for found in DEFINITION.finditer(tex)}


def _as_newcommand(definition: re.Match[str]) -> str:
    """Write a definition in one form, which MathJax and expansion.py both read."""
    how, name, parameters, body = definition.group("how", "name", "parameters", "body")
    if how == "def" and "#" in parameters:
        parameters = f"[{parameters.count('#')}]"
    elif how.startswith("DeclareMathOperator"):
        body = rf"\operatorname{how.removeprefix('DeclareMathOperator')}{{{body}}}"
    return rf"\newcommand{{\{name}}}{parameters.strip()}{{{body}}}"


def _definitions_for(tex: str, macros: dict[str, str]) -> str:
    """Return the definitions that a formula needs, directly or through other macros."""
    needed: dict[str, str] = {}
    pending = _COMMAND.findall(tex)
    while pending:
        name = pending.pop()
        if name in macros and name not in needed:
            needed[name] = macros[name]
            pending += _COMMAND.findall(macros[name])
    return "".join(needed.values())

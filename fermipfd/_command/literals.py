"""The values of -p, from the text that was typed to the code that papermill puts in a notebook."""

import ast
import shlex
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from papermill.translators import PythonTranslator, papermill_translators

from fermipfd._core import checks

# papermill also stores the values as JSON, which has no sets or complex numbers. So it gets each
# as code, and this name of a language tells it to leave that code as it is.
LANGUAGE = "python, with values as code"


class _AsCode(PythonTranslator):  # type: ignore[misc]
    @classmethod
    def translate(cls, code: str) -> str:
        return code


papermill_translators.register(LANGUAGE, _AsCode)


class _Literals(PythonTranslator):  # type: ignore[misc]
    """papermill's own translator writes keys, and all that JSON lacks, as text."""

    @classmethod
    def translate(cls, value: Any) -> str:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if value is None or isinstance(value, str | int | float | list):
            return str(super().translate(value))
        if isinstance(value, complex):  # Its `repr` would lose the sign of a zero.
            return f"complex({cls.translate(value.real)}, {cls.translate(value.imag)})"
        if isinstance(value, dict):
            pairs = (f"{cls.translate(key)}: {cls.translate(each)}" for key, each in value.items())
            return f"{{{', '.join(pairs)}}}"
        if isinstance(value, tuple):
            return f"({', '.join(map(cls.translate, value))}{',' if len(value) == 1 else ''})"
        if isinstance(value, set) and value:
            return f"{{{', '.join(map(cls.translate, value))}}}"
        if isinstance(value, set | bytes) or value is Ellipsis:
            return repr(value)
        raise TypeError(type(value).__name__)


def read(name: str, value: Any, default: str, defaults: Mapping[str, str] | None = None) -> Any:
    """Read a value that is still text as a Python literal, unless the default is text too.

    `default` is code, which may use the other parameters in `defaults`.
    """
    kind = _type_of(default, defaults or {})
    if not isinstance(value, str) or kind is str:
        return value
    try:
        literal = ast.literal_eval(value)
    except (SyntaxError, TypeError, ValueError):
        if default == "None":
            return value
        raise ValueError(checks.must_be(name, f"a Python value like {default}", value)) from None
    if isinstance(literal, tuple) and ast.literal_eval(f"[{value}\n]") != [literal]:
        return list(literal)  # It has commas without brackets, as in 4,16.
    is_lone_item = isinstance(literal, str | int | float | complex)
    return [literal] if is_lone_item and kind in (list, tuple) else literal


def _type_of(default: str, defaults: Mapping[str, str]) -> type | None:
    """Evaluate a default with no built-in functions, so that it can have no effect."""
    names: dict[str, Any] = {"__builtins__": {}}
    for key, code in defaults.items():
        with suppress(Exception):
            names[key] = eval(code, names)
    with suppress(Exception):
        return type(eval(default, names))
    return _type_by_form(ast.parse(default, mode="eval").body)


def _type_by_form(code: ast.expr) -> type | None:
    """For a default that needs a function, an import or another cell."""
    match code:
        case ast.JoinedStr() | ast.Constant(str()):
            return str
        case ast.List() | ast.ListComp() | ast.Tuple():
            return list
        case ast.BinOp(left, ast.Add() | ast.Mult() | ast.Mod(), right):
            return _type_by_form(left) or _type_by_form(right)
    return None


def as_typed(default: str) -> str:
    """Return what to type into a shell, for `read` to give a literal default again."""
    text = default
    with suppress(TypeError, ValueError):
        value = ast.literal_eval(default)
        if isinstance(value, str):
            text = value
        elif isinstance(value, list) and value and all(isinstance(x, int | float) for x in value):
            text = default[1:-1].replace(" ", "")
    # `shlex` would make five characters of each single quote.
    return f'"{text}"' if "'" in text and not set(text) & set('"$`\\!') else shlex.quote(text)


def as_code(name: str, value: Any) -> str:
    try:
        return _Literals.translate(value)
    except TypeError as kind:
        raise ValueError(
            f"-p {name} cannot be passed to the notebook, since its check cell leaves an object of "
            f"the type {kind} in it; make that object in a later cell"
        ) from None

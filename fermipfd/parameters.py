"""Checked notebook parameters, from Python values or from the text that papermill passes.

>>> integers("orders", "[16, 4]", 1, 1000)
[4, 16]
>>> numbers("x_values", "-5,1e-8", -10, 10)
[-5.0, 1e-08]
"""

from collections.abc import Callable, Iterable
from typing import TypeVar

from fermipfd._core import checks
from fermipfd._core.checks import choice

__all__ = ["choice", "integer", "integers", "number", "numbers"]

_MOST_ITEMS = 8  # More curves or panels than this make no readable figure.
_Number = TypeVar("_Number", int, float)


def integer(name: str, value: object, low: int, high: int) -> int:
    """Return one whole number from `low` to `high`."""
    parsed = _parse(value)
    whole = int(parsed) if isinstance(parsed, float) and parsed.is_integer() else parsed
    return checks.integer(name, whole, low, high)


def number(name: str, value: object, low: float, high: float) -> float:
    """Return one real number from `low` to `high`."""
    return checks.real(name, _parse(value), low, high)


def integers(name: str, value: object, low: int, high: int) -> list[int]:
    """Return up to eight whole numbers from `low` to `high`, sorted and without repeats."""
    kind = f"integers from {low} to {high}"
    return _several(name, value, kind, lambda item: integer(name, item, low, high))


def numbers(name: str, value: object, low: float, high: float) -> list[float]:
    """Return up to eight real numbers from `low` to `high`, sorted and without repeats."""
    kind = f"numbers from {low:g} to {high:g}"
    return _several(name, value, kind, lambda item: number(name, item, low, high))


def _parse(value: object) -> object:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _several(
    name: str, value: object, kind: str, convert: Callable[[object], _Number]
) -> list[_Number]:
    items = value
    if isinstance(value, str):
        text = value.strip()
        inner = text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text
        items = inner.strip().removesuffix(",").split(",") if "," in inner else inner.split()
    try:
        result = sorted(set(map(convert, items if isinstance(items, Iterable) else [items])))
    except (TypeError, ValueError):
        result = []
    if not 1 <= len(result) <= _MOST_ITEMS:
        allowed = f"1 to {_MOST_ITEMS} {kind}, separated by commas"
        raise ValueError(checks.must_be(name, allowed, value))
    return result

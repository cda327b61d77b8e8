"""Argument checks. Each error names the argument, its value and what is allowed."""

import math
import numbers
import reprlib
import sys
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# These carry no unit or mask, so they need no closer look.
_PLAIN_TYPES = {int, float, complex, np.float64, np.complex128, np.ndarray}


def must_be(name: str, allowed: str, value: object) -> str:
    """Return the message for a bad argument, in one line however large the value is."""
    shown = value.item() if isinstance(value, np.generic) else value
    return f"{name} must be {allowed}, got {' '.join(reprlib.repr(shown).split())}"


def integer(name: str, value: object, low: int, high: int) -> int:
    allowed = f"an integer from {low} to {high}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(must_be(name, allowed, value))
    if not low <= int(value) <= high:
        raise ValueError(must_be(name, allowed, value))
    return int(value)


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    unbounded = math.isinf(low) and math.isinf(high)
    allowed = "a finite real number" if unbounded else f"a finite number from {low:g} to {high:g}"
    number = _as_float(name, allowed, value)
    if not low <= number <= high:
        raise ValueError(must_be(name, allowed, value))
    return number


def positive(name: str, value: object, high: float = math.inf) -> float:
    allowed = "a finite positive number" + (f" up to {high:g}" if high < math.inf else "")
    number = _as_float(name, allowed, value)
    if not 0 < number <= high:
        raise ValueError(must_be(name, allowed, value))
    return number


def _as_float(name: str, allowed: str, value: object) -> float:
    value = _without_unit(name, value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(must_be(name, allowed, value))
    too_large = isinstance(value, int) and abs(value) > sys.float_info.max
    if too_large or not math.isfinite(value):
        raise ValueError(must_be(name, allowed, value))
    return float(value)


def temperature(kT: object) -> float:
    if real("kT", kT) <= 0:
        raise ValueError(
            must_be("kT", "a finite positive number", kT) + "; for the limit T = 0 take a kT below "
            "1/40 of the distance from mu to the nearest level"
        )
    return positive("kT", kT)


def tolerance(tol: object, low: float) -> float:
    if (number := positive("tol", tol)) < low:
        raise ValueError(
            must_be("tol", f"at least {low:g}, as rounding error dominates below that", tol)
        )
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(must_be(name, "True or False", value))
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(must_be(name, "one of " + ", ".join(map(repr, options)), value))
    return value


def number_array(name: str, value: object, *, allow_complex: bool = True) -> Array:
    """Return `value` as a float64 or complex128 array."""
    allowed = "real or complex numbers" if allow_complex else "real numbers"
    value = _without_unit(name, value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(must_be(name, f"a rectangular array of {allowed}", value)) from None
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf"):
        raise TypeError(must_be(name, allowed, value))
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _without_unit(name: str, value: Any) -> Any:
    """Convert or refuse a unit or a mask, which NumPy would drop without a word."""
    if type(value) in _PLAIN_TYPES:
        return value
    if isinstance(value, list | tuple):
        return (
            value
            if set(map(type, value)) <= _PLAIN_TYPES
            else [_without_unit(name, item) for item in value]
        )
    if hasattr(value, "full") and hasattr(value, "dims"):  # A QuTiP operator.
        raise TypeError(f"{name} must be an array, got a {type(value).__name__}; pass its .full()")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked entries; fill them or leave them out")
    # The attributes of astropy, and of pint and unyt.
    unit = getattr(value, "unit", getattr(value, "units", None))
    if unit is None:
        return value
    try:
        dimensionless = value.to("")
    except Exception:  # Each library has its own errors.
        raise TypeError(
            f"{name} must be a plain number or array, got one in '{unit}'; express all energies "
            "and kT in one unit, and pass the bare values"
        ) from None
    return np.asarray(getattr(dimensionless, "magnitude", dimensionless))

"""The exact Fermi and Bose functions of x = (E - mu)/kT."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fermipfd._core import checks
from fermipfd._core.checks import Array

STATISTICS = ("fermi", "bose")


def parity(statistics: str) -> int:
    """Return 0 for Fermi, whose denominator cosh is even, and 1 for Bose, whose sinh is odd."""
    return STATISTICS.index(checks.choice("statistics", statistics, STATISTICS))


def fermi(x: ArrayLike) -> Any:
    """Evaluate the Fermi function 1/(exp(x) + 1) without overflow.

    Parameters
    ----------
    x : array_like, real or complex, any shape
        (E - mu)/kT.

    Examples
    --------
    >>> fermi([-np.inf, 0, 1e300]).tolist()
    [1.0, 0.5, 0.0]
    """
    x = checks.number_array("x", x)
    above = x.real > 0
    with np.errstate(under="ignore", invalid="ignore"):
        small = np.exp(np.where(above, -x, x))
        return (np.where(above, small, 1) / (1 + small))[()]


def bose(x: ArrayLike) -> Any:
    """Evaluate the Bose function 1/(exp(x) - 1) without overflow. It is infinite at x = 0.

    Parameters
    ----------
    x : array_like, real or complex, any shape
        (E - mu)/kT.

    Examples
    --------
    >>> bose([-np.inf, 0, 1e300]).tolist()
    [-1.0, inf, 0.0]
    """
    x = checks.number_array("x", x)
    above = x.real > 0
    decaying = np.where(above, -x, x)
    with np.errstate(all="ignore"):
        return (np.where(above, -np.exp(decaying), 1) / np.expm1(decaying))[()]


def exact_pole_sum(x: Array, statistics: str) -> Array:
    """Return what the sum over poles stands for, 1/2 - f(x) or n(x) + 1/2 - 1/x, at real x."""
    w = x / 2
    if statistics == "fermi":
        return np.tanh(w) / 2
    # coth w - 1/w cancels near zero, so there we take its continued fraction
    # w/(3 + w**2/(5 + ...)). For |w| < 2 it reaches double precision at the denominator 27.
    near = np.abs(w) < 2
    w_near, w_far = np.where(near, w, 0), np.where(near, 2, w)
    fraction = np.zeros_like(w)
    for odd in range(27, 3, -2):
        fraction = w_near**2 / (odd + fraction)
    return np.where(near, w_near / (3 + fraction), 1 / np.tanh(w_far) - 1 / w_far) / 2

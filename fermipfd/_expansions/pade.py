"""The Padé expansion: a cut continued fraction (Ozaki 2007; Hu, Xu and Yan 2010).

At x = 2it the sum over poles is (it/2) / K, with K = b1 - t**2/(b2 - t**2/(b3 - ...)) cut after
2N levels. The b are 1, 3, 5, ... for Fermi and 3, 5, 7, ... for Bose.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.distributions import parity
from fermipfd._core.pole_expansion import ROUND_OFF, PoleExpansion

MAX_ORDER = 5000  # The cost grows as N**2, and is a few seconds here.


def pade(order: int, statistics: str = "fermi") -> PoleExpansion:
    """Return the [N-1/N] Padé expansion. Its range grows as N**2.

    Parameters
    ----------
    order : int
        The number N of poles in the upper half plane, from 1 to 5000. They are imaginary,
        with positive weights.
    statistics : {"fermi", "bose"}

    Examples
    --------
    >>> e = pade(3)
    >>> e.poles.imag.round(3).tolist(), e.weights.round(3).tolist()
    ([3.142, 9.551, 27.183], [1.0, 1.126, 8.374])
    """
    order = checks.integer("order", order, 1, MAX_ORDER)
    b = 2.0 * (np.arange(2 * order) + parity(statistics)) + 1
    off_diagonal = 1 / np.sqrt(b[:-1] * b[1:])
    eigenvalues = scipy.linalg.eigvalsh_tridiagonal(0 * b, off_diagonal, lapack_driver="sterf")
    t = 1 / eigenvalues[order:]
    # The eigenvalues have absolute accuracy. One Newton step on K makes it relative.
    value, slope = _continued_fraction(t, b)
    t = t - value / slope
    _, slope = _continued_fraction(t, b)
    return PoleExpansion(2j * t, -t / slope, "pade", statistics)


def guess_order(x_max: float, tol: float) -> float:
    """At large N the error is 1/(1 + exp(8 N**2 / x))."""
    error = min(0.999999 * tol - ROUND_OFF, 0.5)  # Leave the margins that `max_error` adds.
    return math.sqrt(x_max / 8 * math.log(1 / error - 1))


def _continued_fraction(t: Array, b: Array) -> tuple[Array, Array]:
    """Return K and dK/dt, from the deepest level up."""
    value, slope = np.full_like(t, b[-1]), np.zeros_like(t)
    for level in b[-2::-1].tolist():
        ratio = t / value
        value, slope = level - t * ratio, ratio * (ratio * slope - 2)
    return value, slope

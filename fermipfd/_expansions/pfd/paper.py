"""Formulas of Croy and Saalmann, arXiv:0903.4824v1, and their Bose counterparts."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.distributions import parity
from fermipfd._expansions.pfd.series import log_damped_term

MAX_ORDER = 10**6
MAX_MATRIX_ORDER = 5000


def z_matrix(order: int, statistics: str = "fermi") -> Array:
    """Return the N x N matrix Z of Eq. (8), whose eigenvalues z give the poles 2 sqrt(z).

    Parameters
    ----------
    order : int
        N, from 1 to 5000.
    statistics : {"fermi", "bose"}

    Examples
    --------
    >>> z_matrix(2).tolist()
    [[0.0, 2.0], [-12.0, -12.0]]
    """
    order = checks.integer("order", order, 1, MAX_MATRIX_ORDER)
    power = 2.0 * np.arange(1, order + 1) + parity(statistics)
    steps = power * (power - 1)
    matrix = np.diag(steps[:-1], k=1)
    matrix[-1] -= steps[-1]
    return matrix


def limit_deviation(y: ArrayLike, statistics: str = "fermi") -> Any:
    """Return the PFD's deviation at x = 4Ny in the limit of large N, Eq. (12).

    The paper gives it for y < 0. It is odd in y, and has the opposite sign for Bose.

    Examples
    --------
    >>> limit_deviation([-2, -0.5, 2]).tolist()
    [0.25, 0.0, -0.25]
    """
    y = checks.number_array("y", y, allow_complex=False)
    size = (1 - 1 / np.maximum(np.abs(y), 1)) / 2
    return (np.sign(y if parity(statistics) else -y) * size)[()]


def error_estimate(
    x: ArrayLike, order: int, statistics: str = "fermi", *, printed: bool = False
) -> Any:
    """Estimate |deviation| of the PFD inside its window |x| < 4N.

    With a = |x|/2 and y = x/4N the Fermi estimate is
    exp(-a) a**(2N + 1) / ((2N + 1)! (1 + |y|)). For Bose, 2N + 2 replaces 2N + 1. Both
    take exp(a)/2 for cosh a or sinh a, and so need |x| of 5 or more to be sharp.

    Parameters
    ----------
    x : array_like, real
        With |x| <= 4N.
    order : int
        N, from 1 to 10**6.
    statistics : {"fermi", "bose"}
    printed : bool
        Return Eq. (13) as v1 prints it instead, a**(2N) / (2N)!, which is too large by
        about exp(a). Fermi only.

    Examples
    --------
    >>> f"{error_estimate(-25, 18):.3e} {error_estimate(-25, 18, printed=True):.3e}"
    '7.741e-09 8.284e-03'
    """
    order = checks.integer("order", order, 1, MAX_ORDER)
    power = 2 * order + parity(statistics)
    if checks.flag("printed", printed) and statistics != "fermi":
        raise ValueError(checks.must_be("statistics", "'fermi' for Eq. (13)", statistics))
    a = np.abs(checks.number_array("x", x, allow_complex=False)) / 2
    if (a > 2 * order).any():
        raise ValueError(checks.must_be("x", f"in the window |x| <= 4N = {4 * order}", x))
    with np.errstate(all="ignore"):
        if printed:
            return np.exp(power * np.log(a) - math.lgamma(power + 1))[()]
        return (np.exp(log_damped_term(a, power + 1)) / (1 + a / (2 * order)))[()]

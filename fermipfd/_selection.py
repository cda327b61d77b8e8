"""Choosing the lowest order that meets a tolerance on a range."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from . import _checks, _matsubara, _minimax, _pade, _paper, _pfd
from ._distributions import fermi, parity
from ._pole_expansion import ROUND_OFF, PoleExpansion, rounded_up

METHODS = ("matsubara", "pfd", "pade", "minimax")
MIN_TOL = 1e-14


def expansion(
    x_max: float, tol: float, method: str = "minimax", statistics: str = "fermi"
) -> PoleExpansion:
    """Return the expansion of lowest order whose `max_error(x_max)` is at most `tol`.

    Parameters
    ----------
    x_max : float
        The largest |E - mu|/kT that matters. Minimax takes up to 1e8.
    tol : float
        The largest absolute error of the Fermi or Bose function, 1e-14 or more.
    method : {"minimax", "pade", "pfd", "matsubara"}
    statistics : {"fermi", "bose"}

    Raises
    ------
    ValueError
        If the method cannot do it within its highest order. The message says what would work.

    Examples
    --------
    >>> [expansion(100, 1e-12, method).order for method in ("pfd", "pade", "minimax")]
    [53, 19, 11]
    """
    method = _checks.choice("method", method, METHODS)
    parity(statistics)
    x_max, tol = _checks.positive("x_max", x_max), _checks.positive("tol", tol)
    if tol < MIN_TOL:
        allowed = f"at least {MIN_TOL:g}, below which round-off takes over"
        raise ValueError(_checks.refusal("tol", allowed, tol))
    if method in ("matsubara", "pfd"):
        return _by_closed_form(x_max, tol, method, statistics)

    build: Callable[[int], PoleExpansion]
    if method == "minimax":
        build, limit = cache(lambda n: _minimax.minimax(n, x_max, statistics)), _minimax.MAX_ORDER
        digits = math.log(1 / min(tol, 0.1))
        # Zolotarev's rate of convergence, with fitted constants.
        guess = 1 + digits * math.log1p(8 * min(x_max, 1e9) / digits) / math.pi**2
    else:
        build, limit = cache(lambda n: _pade.pade(n, statistics)), _pade.MAX_ORDER
        # At large N the error is 1/(1 + exp(8 N**2 / x)).
        guess = math.sqrt(x_max / 8 * math.log(1 / min(0.999999 * tol - ROUND_OFF, 0.5) - 1))
        if guess > 0.995 * limit:
            _refuse(method, x_max, tol, limit, fermi(8 * (0.995 * limit) ** 2 / x_max))
    return build(_lowest(lambda order: build(order).max_error(x_max) <= tol, guess, limit))


def _by_closed_form(x_max: float, tol: float, method: str, statistics: str) -> PoleExpansion:
    """Search on the error formula, so that only the final poles are computed."""
    deviation = _pfd.deviation if method == "pfd" else _matsubara.deviation
    limit = _paper.MAX_ORDER if method == "pfd" else _matsubara.MAX_ORDER

    def error(order: int) -> float:
        with np.errstate(all="ignore"):
            return rounded_up(abs(deviation(np.array([x_max]), order, statistics)[0]))

    if error(limit) > tol:
        _refuse(method, x_max, tol, limit, error(limit))
    order = _lowest(lambda order: error(order) <= tol, 1, limit)
    return (_pfd.pfd if method == "pfd" else _matsubara.matsubara)(order, statistics)


def _refuse(method: str, x_max: float, tol: float, limit: int, best: float) -> None:
    other = "method='minimax'" if x_max <= _minimax.MAX_RANGE else "a smaller x_max"
    raise ValueError(
        f"method={method!r} cannot reach tol={tol:g} on x_max={x_max:g} within its {limit} poles; "
        f"use tol={1.1 * best:.2g} or more, or {other}"
    )


def _lowest(meets: Callable[[int], bool], guess: float, limit: int) -> int:
    """Find the lowest order that meets the tolerance, in doubling steps and then by bisection."""
    too_low, enough = 0, limit + 1
    order, stride = min(max(1, round(guess)), limit), 1
    while enough - too_low > 1:
        if meets(order):
            enough, order = order, order - stride
        else:
            too_low, order = order, order + stride
        stride *= 2
        if not too_low < order < enough:
            order = (too_low + enough) // 2
    return enough

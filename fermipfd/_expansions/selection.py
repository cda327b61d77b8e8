"""Choosing the lowest order that meets a tolerance on a range."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NoReturn

import numpy as np

from fermipfd._core import checks
from fermipfd._core.distributions import parity
from fermipfd._core.pole_expansion import CLOSED_FORMS, PoleExpansion, made_for, rounded_up
from fermipfd._expansions.methods import METHODS, of_order

MIN_TOL = 1e-14


def expansion(
    x_max: float, tol: float, method: str = "minimax", statistics: str = "fermi"
) -> PoleExpansion:
    """Return the expansion of lowest order whose `max_error(x_max)` is at most `tol`.

    Parameters
    ----------
    x_max : float
        The largest |E - mu|/kT that matters. Minimax takes up to 1e16.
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
    method = checks.choice("method", method, METHODS)
    parity(statistics)
    x_max, tol = checks.positive("x_max", x_max), checks.tolerance(tol, MIN_TOL)
    limit, guess_order = METHODS[method].max_order, METHODS[method].guess_order
    build = cache(lambda order: of_order(method, order, x_max, statistics))

    def error(order: int) -> float:
        if method not in CLOSED_FORMS:
            return build(order).max_error(x_max)
        with np.errstate(all="ignore"):  # With a formula, only the final poles are computed.
            return rounded_up(abs(CLOSED_FORMS[method](np.array([x_max]), order, statistics)[0]))

    def within_reach(wanted: float) -> bool:
        if guess_order is None:
            return error(limit) <= wanted
        return guess_order(x_max, wanted) <= 0.995 * limit

    checks.positive("x_max", x_max, METHODS[method].max_range)
    if not within_reach(tol):
        _refuse(method, x_max, tol, within_reach)
    guess = guess_order(x_max, tol) if guess_order else 1
    order = _lowest(lambda order: error(order) <= tol, guess, limit)
    result = build(order)
    return made_for(result, result._x_max or x_max)


# Loops over k points or leads ask for the same poles again and again. Nothing can change them.
shared_expansion = lru_cache(maxsize=128)(expansion)


def _refuse(
    method: str, x_max: float, tol: float, within_reach: Callable[[float], bool]
) -> NoReturn:
    steps = _lowest(lambda step: within_reach(tol * 1.01**step), 1, 3300)
    other = "method='minimax'" if x_max <= METHODS["minimax"].max_range else "a smaller x_max"
    raise ValueError(
        f"method={method!r} cannot reach tol={tol:g} on x_max={x_max:g} within its "
        f"{METHODS[method].max_order} poles; use tol={1.1 * tol * 1.01**steps:.2g} or more, "
        f"or {other}"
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

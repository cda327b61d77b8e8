"""The table of methods, and choosing one by name or its order by a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from fermipfd._core import checks
from fermipfd._core.distributions import parity
from fermipfd._core.pole_expansion import CLOSED_FORMS, PoleExpansion, made_for, rounded_up
from fermipfd._expansions import matsubara, minimax, pade, pfd

MIN_TOL = 1e-14  # Five times the rounding error that `max_error` allows for.


@dataclass(frozen=True)
class Method:
    label: str
    build: Callable[..., PoleExpansion]
    max_order: int
    # Finite for a method whose poles depend on the range, and which so takes x_max.
    max_range: float = math.inf
    # Estimates the order for (x_max, tol). A method with an error in closed form needs none.
    guess_order: Callable[[float, float], float] | None = None

    @property
    def needs_range(self) -> bool:
        return math.isfinite(self.max_range)


METHODS = {
    "matsubara": Method("Matsubara", matsubara.matsubara, matsubara.MAX_ORDER),
    "pfd": Method("PFD", pfd.pfd, pfd.MAX_ORDER),
    "pade": Method("Padé", pade.pade, pade.MAX_ORDER, guess_order=pade.guess_order),
    "minimax": Method(
        "minimax", minimax.minimax, minimax.MAX_ORDER, minimax.MAX_RANGE, minimax.guess_order
    ),
}


def of_order(
    method: str, order: int, x_max: float | None = None, statistics: str = "fermi"
) -> PoleExpansion:
    """Return the expansion of a method, given by name, at this order.

    Parameters
    ----------
    method : {"matsubara", "pfd", "pade", "minimax"}
    order : int
    x_max : float, optional
        The range. Minimax needs it; the other methods do not depend on it.
    statistics : {"fermi", "bose"}

    Examples
    --------
    >>> [of_order(method, 8, x_max=100) for method in ("pfd", "minimax")]
    [<PoleExpansion: pfd, fermi, order 8>, <PoleExpansion: minimax, fermi, order 8>]
    """
    chosen = METHODS[checks.choice("method", method, METHODS)]
    if not chosen.needs_range:
        return chosen.build(order, statistics)
    return chosen.build(order, x_max, statistics)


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
        return guess_order(x_max, wanted) <= 0.995 * limit  # The guess is good to 0.5 % there.

    checks.positive("x_max", x_max, METHODS[method].max_range)
    if not within_reach(tol):
        raise ValueError(_out_of_reach_message(method, x_max, tol, within_reach))
    guess = guess_order(x_max, tol) if guess_order else 1
    order = _lowest(lambda order: error(order) <= tol, guess, limit)
    result = build(order)
    return made_for(result, result._x_max or x_max)


# Loops over k points or leads ask for the same poles again and again. They are read-only.
shared_expansion = lru_cache(maxsize=128)(expansion)


def _out_of_reach_message(
    method: str, x_max: float, tol: float, within_reach: Callable[[float], bool]
) -> str:
    # We raise tol in steps of 1 %, of which 3300 lead from MIN_TOL to above 1.
    steps = _lowest(lambda step: within_reach(tol * 1.01**step), 1, 3300)
    reachable = 1.1 * tol * 1.01**steps  # The margin survives rounding to two digits.
    other = "method='minimax'" if x_max <= minimax.MAX_RANGE else "a smaller x_max"
    return (
        f"method={method!r} cannot reach tol={tol:g} on x_max={x_max:g} within its "
        f"{METHODS[method].max_order} poles; use tol={reachable:.2g} or more, or {other}"
    )


def _lowest(meets: Callable[[int], bool], guess: float, limit: int) -> int:
    """Find the lowest integer that `meets` accepts, in doubling steps and then by bisection."""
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

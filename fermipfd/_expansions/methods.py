"""The table of methods: their names, their limits, and what choosing an order needs to know."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fermipfd._core import checks
from fermipfd._core.pole_expansion import PoleExpansion
from fermipfd._expansions import matsubara, pade
from fermipfd._expansions.minimax import expansion as minimax
from fermipfd._expansions.pfd import expansion as pfd


@dataclass(frozen=True)
class Method:
    label: str
    build: Callable[..., PoleExpansion]
    max_order: int
    # Finite for a method that is tuned to a range, and so takes x_max.
    max_range: float = math.inf
    # About the order for (x_max, tol). A method with an error in closed form needs none.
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

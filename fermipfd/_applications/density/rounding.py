"""How far rounding moves the levels of H and S, and whether that spoils a result.

A cautious estimate clears most problems. Where it does not, the error is measured: the calculation
is repeated with H and S changed in their last digits.
"""

import math
import warnings
from collections.abc import Callable
from itertools import compress

import numpy as np

from fermipfd._applications import matrices
from fermipfd._applications.density.pencil import EPSILON, LEAVE_OUT_HUGE, REMOVE_DEPENDENT, Pencil
from fermipfd._applications.reporting import RoundOffWarning

GRAND_POTENTIAL = "the grand potential"
# A smaller error in an occupation draws no warning, whatever tol is.
NEGLIGIBLE = 1e-7
# The error is taken as this many times the largest change in so many repeats. Both come from the
# sweep against mpmath. One repeat is enough if it stays below this fraction of what is allowed.
_SAFETY, _REPEATS, _CLEARLY_SMALL = 3, 3, 1e-2
# Beyond this condition number a level may be pure noise, and stay far from mu in every repeat.
_SINGULAR = 0.1 / EPSILON


class Rounding:
    """The rounding error of the levels near mu, `shift`.

    A level is rounded in proportion to mu and the couplings, magnified by the overlap. A huge
    diagonal element does not count, as such a level has next to no weight on its site. But a
    calculation that mixes the sites spreads its error; `mixed` is the largest energy that is mixed.
    """

    def __init__(self, pencil: Pencil, mu: float, kT: float, mixed: float = 0) -> None:
        self.pencil, self.mu, self.kT = pencil, mu, kT
        couplings = abs(matrices.off_diagonal(pencil.H)).sum(axis=1) / pencil.S.diagonal().real
        self.energy = kT + abs(mu) + float(couplings.max())
        self.typical_energy = kT + float(np.median(couplings) + pencil.row_energies(mu).min())
        self.shift = EPSILON * max(self.energy * pencil.overlap_condition, mixed)

    def forbids_mixing(self, energy: float, tol: float) -> bool:
        """Tell whether mixing so large an energy would cost a digit that `tol` asks for."""
        return EPSILON * energy > max(10 * self.shift, tol * self.kT)

    def error(
        self, estimate: float, allowed: float, change: Callable[[Pencil], float], known: float = 0
    ) -> float:
        """Return the error of a result: the `estimate` if that is allowed, or else a measurement.

        `change` tells how much the result differs for another pencil. `known` is the part of the
        error that a repeat would share.
        """
        if self.pencil.overlap_condition > _SINGULAR:
            return math.inf
        if known + estimate <= allowed:
            return known + estimate
        error, rng = 0.0, np.random.default_rng(0)
        for _ in range(_REPEATS):
            try:
                error = max(error, _SAFETY * change(self.pencil.perturbed(rng)))
            except ValueError:  # The last digits decide even whether there is a result.
                return math.inf
            if error < _CLEARLY_SMALL * allowed:
                break
        return known + error

    def warn(self, error: float, quantity: str, *, hint: str = "", depth: int = 0) -> None:
        """Name the main factors of the error, and their remedies. `hint` is one for the overlap."""
        condition, largest = self.pencil.overlap_condition, self.pencil.row_energies(0).max()
        is_energy = quantity == GRAND_POTENTIAL  # A low kT does not magnify its error.
        ordinary = self.typical_energy + (0 if is_energy else abs(self.mu))
        remedies = {
            f"the overlap is nearly singular (condition {condition:.0e})": REMOVE_DEPENDENT + hint,
            f"H has huge elements (up to {largest:.0e})": LEAVE_OUT_HUGE,
            f"kT={self.kT:g} is too low beside energies of {ordinary:.0e}": "raise kT",
        }
        spread = min(self.shift / (EPSILON * condition), largest) / ordinary
        factors = np.array([condition, spread, 0 if is_energy else ordinary / self.kT])
        causes = list(compress(remedies, factors >= np.sqrt(factors.max())))
        size = f"reach {error:.0e}" if math.isfinite(error) else "spoil every digit"
        advice = ", and ".join(remedies[cause] for cause in causes)
        message = f"{' and '.join(causes)}, so rounding error in {quantity} may {size}; {advice}"
        warnings.warn(message, RoundOffWarning, stacklevel=3 + depth)

"""Wide-band leads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fermipfd._applications import matrices
from fermipfd._core import checks


@dataclass(frozen=True, eq=False)
class Lead:
    """A wide-band electron reservoir attached to a wire of n sites.

    Parameters
    ----------
    gamma : (n, n) array_like
        The width matrix, Hermitian with no negative eigenvalue, up to rounding. A lone level
        empties into the lead at the rate gamma. A number will do for n = 1.
    mu, kT : float
        In the unit of gamma; kT >= 0.
    shift : callable, optional
        shift(t) raises all of the lead's levels, and so mu, by that energy: a voltage pulse.

    Examples
    --------
    >>> import numpy as np
    >>> Lead(np.diag([0.5, 0]), mu=0, kT=0.1, shift=lambda t: 2.0 * (t > 5)).gamma.shape
    (2, 2)
    """

    gamma: Any
    mu: float
    kT: float
    shift: Callable[[float], float] | None = None

    def __post_init__(self) -> None:
        gamma = matrices.dense("gamma", matrices.hermitian("gamma", self.gamma))
        widths, vectors = np.linalg.eigh(gamma)
        if widths[0] < -1e-12 * widths[-1]:
            if widths[0] < -matrices.eigenvalue_slack(gamma):
                raise ValueError(
                    f"gamma must have no negative eigenvalue, got {widths[0]:.3g}, which rounding "
                    "does not explain; from a retarded self-energy it is 1j * (Sigma - Sigma^H)"
                )
            gamma = matrices.hermitian("gamma", vectors * widths.clip(0) @ vectors.conj().T)
        if self.shift is not None and not callable(self.shift):
            raise TypeError(checks.must_be("shift", "a function of t, or None", self.shift))
        gamma.flags.writeable = False
        object.__setattr__(self, "gamma", gamma)
        object.__setattr__(self, "mu", checks.real("mu", self.mu))
        object.__setattr__(self, "kT", checks.real("kT", self.kT, low=0))


def shift_at(lead: Lead, t: float) -> float:
    value = 0.0 if lead.shift is None else lead.shift(t)
    if isinstance(value, float) and -np.inf < value < np.inf:  # The usual case, without the cost.
        return value
    if isinstance(value, bool | np.bool_) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    return checks.real(f"shift({t:g})", value)

"""The chemical potential and the grand potential, from the same eliminations as the density."""

import math
import warnings
from typing import Any

import numpy as np
import scipy

from fermipfd._applications.density import spectra
from fermipfd._applications.density.pencil import Pencil, poles_for, tolerance
from fermipfd._applications.density.selected import Pattern
from fermipfd._applications.doubts import RoundOffWarning
from fermipfd._applications.progress import Progress, reporter
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.distributions import fermi

# Up to here all eigenvalues of a sparse matrix cost less than one density.
_SMALL = 400
_MOST_COUNTS = 100


def grand_potential(
    H: Any,
    mu: float,
    kT: float,
    tol: float = 1e-10,
    overlap: Any = None,
    *,
    progress: Progress = False,
) -> float:
    """Return -kT sum ln(1 + exp(-(E - mu)/kT)) over the levels, to n tol max|E - mu|.

    The arguments are those of `density_matrix`. There is no factor for spin.

    Examples
    --------
    >>> round(grand_potential([[0, -1], [-1, 0]], mu=0, kT=0.01), 8)
    -1.0
    """
    mu, kT, tol = checks.real("mu", mu), checks.temperature(kT), tolerance(tol)
    report = reporter("grand_potential", progress)
    pencil = Pencil(H, overlap)
    pattern, poles = Pattern(pencil, tol), poles_for(pencil.radius(mu, kT), kT, tol / 2)
    # Integrating f_N gives ln(1 + exp(-x)) = ln 2 - x/2 + 2 sum A_p ln|1 - x/x_p|.
    # Over all levels the last is ln|det(S - (H - mu S)/z_p)|, less its value at z = infinity.
    logs = pattern.log_determinants(mu, np.append(kT * poles.poles, np.inf), report)
    level_sum = np.vdot(pattern.H - mu * pattern.S, pattern.inverse_overlap()).real
    bent = 2 * poles.weights @ (logs[:-1] - logs[-1])
    return float(level_sum / 2 - kT * (pencil.n * math.log(2) + bent))


def chemical_potential(
    H: Any,
    electrons: float,
    kT: float,
    tol: float = 1e-10,
    overlap: Any = None,
    *,
    progress: Progress = False,
) -> float:
    """Return the mu at which trace(rho S) equals `electrons`, to n tol.

    In a gap so wide that its middle meets that tolerance, the result is the middle, to 2 % of the
    gap. The other arguments are those of `density_matrix`. There is no factor for spin, so
    `electrons` lies between 0 and n; it need not be whole.

    Examples
    --------
    >>> round(chemical_potential([[1, -1], [-1, 1]], electrons=1, kT=0.01), 8)
    1.0
    """
    electrons = checks.real("electrons", electrons)
    kT, tol = checks.temperature(kT), tolerance(tol)
    report = reporter("chemical_potential", progress)
    pencil = Pencil(H, overlap)
    n = pencil.n
    if not 0 < electrons < n:
        allowed = f"above 0 and below {n}, the number of levels, with no factor for spin"
        raise ValueError(checks.must_be("electrons", allowed, electrons))
    # At T = 0 these are the highest level that is occupied and the lowest that is not full.
    frontier = [math.ceil(electrons) - 1, math.floor(electrons)]

    if pencil.is_sparse and n > _SMALL:
        spectrum: spectra.Exact | spectra.Fitted = spectra.Fitted(pencil, frontier, kT, tol, report)
    else:
        spectrum = spectra.Exact(pencil, frontier, kT)
    mu, low, high = spectrum.middle, -math.inf, math.inf
    for _ in range(_MOST_COUNTS):
        excess = spectrum.count(mu) - electrons
        if abs(excess) <= n * tol / 4:
            break
        low, high = (low, mu) if excess > 0 else (mu, high)
        proposed = _root(spectrum.levels, spectrum.weights, kT, mu, excess)
        if not low < proposed < high:
            proposed = (low + high) / 2
        if not low < proposed < high:
            break
        mu = proposed
    if abs(excess) > n * tol:
        warnings.warn(
            f"kT={kT:g} is so low that the last digit of mu decides: the number of electrons is "
            f"off by {abs(excess):.0e}; raise kT or tol",
            RoundOffWarning,
            stacklevel=2,
        )
    report(1.0)
    return float(mu)


def _root(levels: Array, weights: Array, kT: float, mu: float, excess: float) -> float:
    """Return where these levels hold `excess` electrons fewer than at mu."""
    x = (levels - mu) / kT
    before = fermi(x)

    def remaining(step: float) -> float:
        return float(excess + weights @ (fermi(x - step) - before))

    reach = -math.copysign(1, excess)
    while remaining(reach) * excess > 0:
        if abs(reach) > abs(x).max() + 40:
            return mu + kT * reach
        reach *= 2
    return mu + kT * scipy.optimize.brentq(remaining, 0, reach, xtol=1e-15, disp=False)

"""The density matrix of a Hamiltonian, without diagonalising it."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fermipfd._applications.density.blocks import Block
from fermipfd._applications.density.pencil import Pencil, poles_for, tolerance
from fermipfd._applications.density.selected import Pattern
from fermipfd._applications.doubts import RoundOffWarning
from fermipfd._applications.progress import Progress, reporter
from fermipfd._core import checks
from fermipfd._expansions.methods import METHODS

# Round-off below this is only documented; above it, and above tol, it draws a warning.
_QUIET_ROUND_OFF = 1e-6


def density_matrix(
    H: Any,
    mu: float,
    kT: float,
    tol: float = 1e-10,
    method: str = "minimax",
    overlap: Any = None,
    sites: ArrayLike | None = None,
    *,
    sparse: bool = False,
    progress: Progress = False,
) -> Any:
    """Return the density matrix f(H), without diagonalising H.

    With an overlap S it is C f(E) C^H, where H C = S C E and C^H S C = 1, and the number of
    electrons is trace(rho S). There is no factor for spin.

    Parameters
    ----------
    H : (n, n) array_like or SciPy sparse matrix
        Real or complex, and Hermitian up to rounding. Its spectrum is bounded here, so no level
        can be missed.
    mu, kT : float
        In the unit of H; kT > 0.
    tol : float
        The largest absolute error of an element, 2e-14 or more. As with `eigh`, round-off comes
        on top: at most 1e-14 (1 + (max|E| + |mu|)/kT), times cond(S) |S^-1| with an overlap.
    method : {"minimax", "pade", "pfd", "matsubara"}
    overlap : (n, n) array_like or SciPy sparse matrix, optional
        Hermitian and positive definite.
    sites : sequence of int, or boolean mask, optional
        Return only ``rho[np.ix_(sites, sites)]``. A sparse H then stays sparse throughout.
    sparse : bool
        Return only the elements on the diagonal and where H or the overlap is not zero. They
        come from selected inversion, which forms nothing of size n x n.
    progress : bool or callable
        True shows a percentage on stderr. A function is called with the fraction done.

    Returns
    -------
    ndarray, or SciPy CSR array if `sparse`; real if H and the overlap are

    Warns
    -----
    RoundOffWarning
        If round-off is likely to exceed both `tol` and 1e-6.

    Examples
    --------
    >>> density_matrix([[0, -1], [-1, 0]], mu=0, kT=0.01).round(8).tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """
    mu, kT, tol = checks.real("mu", mu), checks.temperature(kT), tolerance(tol)
    checks.choice("method", method, METHODS)
    report = reporter("density_matrix", progress)
    if checks.flag("sparse", sparse) and sites is not None:
        raise ValueError("sparse=True gives all sites, so it cannot be combined with sites")
    pencil = Pencil(H, overlap)
    part = Pattern(pencil, tol) if sparse else Block(pencil, sites)
    radius, inverse = pencil.radius(mu, kT), part.inverse_overlap()
    # An error d of the Fermi function moves element ij by up to d sqrt(inverse_ii inverse_jj).
    # Half of tol is left for round-off.
    largest = abs(inverse).max()
    poles = poles_for(radius, kT, tol / (2 * largest), method)

    half, steepest, lost = inverse / 4 + 0j, 0.0, 0.0
    for p, (green, error) in enumerate(part.greens(mu, kT * poles.poles, report)):
        half += kT * poles.weights[p] * green
        lost += 2 * kT * poles.weights[p] * error
        # At the first pole this is about the largest slope of an occupation against energy.
        steepest = steepest or abs(part.diagonal(green).imag).max()

    dependence = abs(part.diagonal(inverse) * part.overlap_diagonal).max()
    round_off = np.finfo(float).eps * (dependence * largest + (radius + abs(mu)) * steepest)
    cause, cure = f"kT={kT:g} is too low for the levels near mu", "raise kT"
    if dependence > 1e3:
        cause, cure = "the overlap is nearly singular", "remove dependent basis functions"
    if sparse and not lost <= max(tol, 10 * round_off):
        raise ValueError(
            f"sparse=True cannot meet tol={tol:g} here, as its elimination loses digits; use "
            f"tol={2 * lost:.0e} or more, or {cure}, or ask for `sites`"
        )
    if round_off > max(tol, _QUIET_ROUND_OFF):
        message = f"{cause}, so round-off may reach {round_off:.0e}, above tol={tol:g}; {cure}"
        warnings.warn(message, RoundOffWarning, stacklevel=2)
    return part.plus_adjoint(half.real if pencil.is_real else half)

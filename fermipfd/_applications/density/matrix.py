"""The density matrix and the grand potential of a Hamiltonian, without diagonalising it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fermipfd._applications import matrices, memory
from fermipfd._applications.density import dense
from fermipfd._applications.density.blocks import Block
from fermipfd._applications.density.pencil import EPSILON, Pencil, poles_for, tolerance
from fermipfd._applications.density.rounding import GRAND_POTENTIAL, NEGLIGIBLE, Rounding
from fermipfd._applications.density.selected import Pattern
from fermipfd._applications.reporting import Progress, Report, reporter, silent
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import ROUND_OFF, PoleExpansion
from fermipfd._expansions.methods import METHODS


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
        The largest absolute error of an element, 2e-14 or more. Rounding error comes
        on top. It matters only at a level near mu in extreme cold, or with a nearly singular
        overlap, which costs a sparse H far more digits than a dense one.
    method : {"minimax", "pade", "pfd", "matsubara"}
    overlap : (n, n) array_like or SciPy sparse matrix, optional
        Hermitian and positive definite.
    sites : sequence of int, or boolean mask, optional
        Return only ``rho[np.ix_(sites, sites)]``. A sparse H then stays sparse throughout.
    sparse : bool
        Return only the elements on the diagonal and where H or the overlap has one, stored zeros
        included. For a sparse H selected inversion gives them, and forms nothing of size n x n.
    progress : bool or callable
        True shows a percentage on stderr. A function is called with the fraction done.

    Returns
    -------
    ndarray, or SciPy CSR array if `sparse`; real if H and the overlap are

    Warns
    -----
    RoundOffWarning
        If rounding error may exceed both `tol` and 1e-7. It names the cause: huge elements, the
        overlap or kT. Where that is in doubt, up to three more calculations measure the error.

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
    indices = _site_indices(sites, pencil.n)
    if not (sparse and pencil.is_sparse):
        # About so many bytes go to the block itself, and to the factors of H.
        size = 80 * indices.size**2 + (1000 * pencil.n if pencil.is_sparse else 64 * pencil.n**2)
        remedy = "pass H as a SciPy sparse matrix, and use sparse=True or fewer sites"
        memory.require(size, f"a {indices.size} x {indices.size} density matrix", remedy)

    def solve(pencil: Pencil, report: Report = silent) -> _Density:
        if pencil.is_sparse or (sparse and pencil.is_orthogonal):
            part = Pattern(pencil, tol) if sparse else Block(pencil, indices)
            return _pole_by_pole(part, mu, kT, tol, method, report)
        return _by_reduction(pencil, None if sparse else indices, mu, kT, tol, method, report)

    rho, largest_inverse, elimination_error = solve(pencil, report)
    rounding, allowed = Rounding(pencil, mu, kT), max(tol, NEGLIGIBLE)
    estimate = rounding.shift / kT * max(1, abs(rho).max())
    if pencil.is_sparse:  # The terms of the sum are as large as S^-1, and cancel.
        estimate += EPSILON * pencil.overlap_condition * largest_inverse
    if not elimination_error <= max(tol, 10 * estimate):
        raise ValueError(
            f"sparse=True cannot meet tol={tol:g} here, as its elimination loses digits; use "
            f"tol={2 * elimination_error:.0e} or more, or ask for `sites`"
        )
    known = ROUND_OFF * largest_inverse + elimination_error
    error = rounding.error(estimate, allowed, lambda p: abs(solve(p).rho - rho).max(), known)
    if error > allowed:
        hint = " (H as a dense array would lose fewer digits)" if pencil.is_sparse else ""
        rounding.warn(error, "rho", hint=hint)
    return rho


def _site_indices(sites: ArrayLike | None, n: int) -> Array:
    indices = np.arange(n) if sites is None else np.atleast_1d(sites)
    if indices.dtype == bool and indices.shape == (n,):
        indices = np.flatnonzero(indices)
    allowed = f"one or more integers from 0 to {n - 1}, or a mask of {n} booleans"
    if indices.size and indices.dtype.kind not in "iu":
        raise TypeError(checks.must_be("sites", allowed, sites))
    if indices.ndim != 1 or indices.size == 0 or indices.min() < 0 or indices.max() >= n:
        raise ValueError(checks.must_be("sites", allowed, sites))
    return indices


class _Density(NamedTuple):
    rho: Any
    largest_inverse: float  # The largest element of S^-1 among those that were asked for.
    elimination_error: float = 0


def _by_reduction(
    pencil: Pencil,
    sites: Array | None,
    mu: float,
    kT: float,
    tol: float,
    method: str,
    report: Report,
) -> _Density:
    """Return rho on these sites, or on the pattern for None."""
    T, basis, is_tridiagonal = dense.reduce(pencil, mu, kT, tol)
    C, radius = basis if sites is None else basis[sites], max(kT, abs(T).sum(axis=1).max())
    largest_inverse = np.square(abs(C)).sum(axis=1).max()
    try:
        poles = _poles_for_elements(radius, kT, tol, largest_inverse, method)
    except ValueError:  # The slower bound on the spectrum may be tight enough for the method.
        poles = _poles_for_elements(pencil.radius(mu, kT), kT, tol, largest_inverse, method)
    f = dense.fermi_function(T / kT, poles, report, is_tridiagonal=is_tridiagonal)
    half = C @ f @ matrices.adjoint(C) / 2
    rho = half + matrices.adjoint(half)  # Exactly Hermitian.
    if sites is None:
        coordinates = pencil.pattern().tocoo().coords
        rho = scipy.sparse.csr_array((rho[coordinates], coordinates), shape=rho.shape)
    return _Density(rho, largest_inverse)


def _pole_by_pole(
    part: Pattern | Block, mu: float, kT: float, tol: float, method: str, report: Report
) -> _Density:
    """Add up rho = S^-1/2 + kT sum A_p (G_p + G_p^H), on a pattern or a block."""
    pencil, inverse = part.pencil, part.inverse_overlap()
    largest_inverse = abs(inverse).max()
    poles = _poles_for_elements(pencil.radius(mu, kT), kT, tol, largest_inverse, method)
    half, elimination_error = inverse / 4 + 0j, 0.0
    greens = part.greens(mu, kT * poles.poles, report)
    for (green, error), weight in zip(greens, poles.weights, strict=True):
        half += kT * weight * green
        elimination_error += 2 * kT * weight * error
    rho = part.plus_adjoint(half.real if pencil.is_real else half)
    return _Density(rho, largest_inverse, elimination_error)


def _poles_for_elements(
    radius: float, kT: float, tol: float, largest_inverse: float, method: str
) -> PoleExpansion:
    """An error d of f moves an element by up to d max(S^-1). Half of tol is left for rounding."""
    return poles_for(radius, kT, tol / (2 * largest_inverse), method)


def grand_potential(
    H: Any,
    mu: float,
    kT: float,
    tol: float = 1e-10,
    overlap: Any = None,
    *,
    progress: Progress = False,
) -> float:
    """Return -kT sum ln(1 + exp(-(E - mu)/kT)), summed over the levels E.

    The absolute error is at most ``n * tol * max(abs(E - mu))``. The arguments are those of
    `density_matrix`. There is no factor for spin.

    Warns
    -----
    RoundOffWarning
        If a nearly singular overlap or a few huge elements of H make the error far larger than
        the other levels would.

    Examples
    --------
    >>> round(grand_potential([[0, -1], [-1, 0]], mu=0, kT=0.01), 8)
    -1.0
    """
    mu, kT, tol = checks.real("mu", mu), checks.temperature(kT), tolerance(tol)
    report = reporter("grand_potential", progress)
    pencil = Pencil(H, overlap)
    radius, energies = pencil.radius(mu, kT), pencil.row_energies(mu)
    rounding = Rounding(pencil, mu, kT, mixed=radius * pencil.overlap_condition)
    # Each level adds its distance from mu times the error of f. We allow the sum of the distances
    # to be ten times its typical size, and beyond that make f more accurate.
    total, usual = max(radius, energies.sum()), 10 * pencil.n * rounding.typical_energy
    poles = poles_for(radius, kT, tol / 2 * min(1, usual / total))

    def solve(pencil: Pencil, report: Report = silent) -> float:
        # Integrating f_N gives ln(1 + exp(-x)) = ln 2 - x/2 + 2 sum A_p ln|1 - x/x_p|.
        # Over all levels the last is ln|det(S - (H - mu S)/z_p)|, less its value at z = infinity.
        pattern = Pattern(pencil, tol)
        logs = pattern.log_determinants(mu, np.append(kT * poles.poles, np.inf), report)
        log_det_sum = 2 * poles.weights @ (logs[:-1] - logs[-1])
        level_sum = np.vdot(pattern.H - mu * pattern.S, pattern.inverse_overlap()).real
        return float(level_sum / 2 - kT * (pencil.n * math.log(2) + log_det_sum))

    omega = solve(pencil, report)
    allowed = max(tol * min(usual + abs(omega), pencil.n * radius), NEGLIGIBLE * kT)
    # The terms of a far level are huge, and cancel. Its poles also have weights as large as the
    # radius, which magnify the rounding of all n factors of a determinant.
    known = pencil.n * EPSILON * radius + ROUND_OFF * total if total > usual else 0
    error = rounding.error(
        pencil.n * rounding.shift, allowed, lambda p: abs(solve(p) - omega), known
    )
    if error > allowed:
        rounding.warn(error, GRAND_POTENTIAL)
    return omega

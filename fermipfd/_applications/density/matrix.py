"""The density matrix of a Hamiltonian, without diagonalising it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fermipfd._applications import memory
from fermipfd._applications.density import dense, refinement
from fermipfd._applications.density.blocks import Block
from fermipfd._applications.density.pencil import EPSILON, Pencil, poles_for, tolerance
from fermipfd._applications.density.rounding import NEGLIGIBLE, Rounding, first_share
from fermipfd._applications.density.selected import Pattern
from fermipfd._applications.reporting import Progress, Report, part_of, reporter
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import ROUND_OFF, PoleExpansion
from fermipfd._expansions.methods import METHODS

# The share of the progress for a tridiagonal form that may yet prove too inaccurate.
_SHARE_OF_A_TRIAL = 0.1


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
    pencil = Pencil(H, overlap, kT)
    indices = _site_indices(sites, pencil.n)
    if not (sparse and pencil.is_sparse):
        _require_memory(pencil, indices.size)
    request = _Request(mu, kT, tol, method, indices, on_pattern=sparse)

    rounding, allowed = Rounding(pencil, mu, kT), max(tol, NEGLIGIBLE)
    share = first_share(is_doubtful=_estimated_error(rounding, 1, 1) > allowed)
    rho, largest_inverse, elimination_error = _solve(pencil, request, part_of(report, 0, share))
    estimate = _estimated_error(rounding, abs(rho).max(), largest_inverse)
    if not elimination_error <= max(tol, 10 * estimate):
        raise ValueError(
            f"sparse=True cannot meet tol={tol:g} here, as its elimination loses digits; use "
            f"tol={2 * elimination_error:.0e} or more, or ask for `sites`"
        )

    def change(other: Pencil, report: Report) -> float:
        return abs(_solve(other, request, report).rho - rho).max()

    known = ROUND_OFF * largest_inverse + elimination_error
    error = rounding.error(estimate, allowed, change, known, part_of(report, share, 1))
    report(1.0)
    if error > allowed:
        hint = " (H as a dense array would lose fewer digits)" if pencil.is_sparse else ""
        rounding.warn(error, "rho", overlap_hint=hint)
    return rho


def _require_memory(pencil: Pencil, rows: int) -> None:
    bytes_for_block = 80 * rows**2
    bytes_for_factors = 1000 * pencil.n if pencil.is_sparse else 64 * pencil.n**2
    remedy = "pass H as a SciPy sparse matrix, and use sparse=True or fewer sites"
    memory.require(bytes_for_block + bytes_for_factors, f"a {rows} x {rows} density matrix", remedy)


def _estimated_error(rounding: Rounding, largest_element: float, largest_inverse: float) -> float:
    estimate = rounding.shift / rounding.kT * max(1, largest_element)
    if rounding.pencil.is_sparse:  # The terms of the sum are as large as S^-1, and cancel.
        estimate += EPSILON * rounding.pencil.overlap_condition * largest_inverse
    return estimate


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


class _Request(NamedTuple):
    mu: float
    kT: float
    tol: float
    method: str
    sites: Array
    on_pattern: bool

    def expansion(self, radius: float, largest_inverse: float) -> PoleExpansion:
        """An error d of f moves an element by up to d max(S^-1). Half of tol is for rounding."""
        return poles_for(radius, self.kT, self.tol / (2 * largest_inverse), self.method)


class _Density(NamedTuple):
    rho: Any
    largest_inverse: float  # The largest element of S^-1 among those that were asked for.
    elimination_error: float = 0


def _solve(pencil: Pencil, request: _Request, report: Report) -> _Density:
    if request.on_pattern and (pencil.is_sparse or pencil.is_orthogonal):
        return _pole_by_pole(Pattern(pencil, request.tol), request, report)
    if pencil.is_sparse:
        return _pole_by_pole(Block(pencil, request.sites), request, report)
    found = _by_reduction(pencil, request, report)
    if not request.on_pattern:
        return found
    coordinates = pencil.pattern().tocoo().coords
    rho = scipy.sparse.csr_array((found.rho[coordinates], coordinates), shape=found.rho.shape)
    return found._replace(rho=rho)


def _by_reduction(pencil: Pencil, request: _Request, report: Report) -> _Density:
    """Take the quick tridiagonal form if its result meets tol, and else invert at each pole."""
    mu, kT, tol = request.mu, request.kT, request.tol
    if pencil.n >= dense.FEWEST_ROWS:
        reduction = dense.tridiagonalise(pencil, mu)
        shift = refinement.shift_by_mixing(reduction)
        if not Rounding(pencil, mu, kT).would_notice(shift, tol):
            return _from_reduction(pencil, reduction, request, report)
        if shift < refinement.LARGEST_SHIFT * kT:
            poles, largest_inverse = _expansion_for(pencil, reduction, request)
            trial = refinement.Refinement(pencil, reduction, mu, kT, poles)
            rho, error = trial.density(request.sites, tol, part_of(report, 0, _SHARE_OF_A_TRIAL))
            if error <= tol / 2:
                return _Density(rho, largest_inverse)
            report = part_of(report, _SHARE_OF_A_TRIAL, 1)
    return _from_reduction(pencil, dense.orthogonalise(pencil, mu), request, report)


def _from_reduction(
    pencil: Pencil, reduction: dense.Reduction, request: _Request, report: Report
) -> _Density:
    poles, largest_inverse = _expansion_for(pencil, reduction, request)
    rho = dense.density(reduction, request.sites, request.kT, poles, report)
    return _Density(rho, largest_inverse)


def _expansion_for(
    pencil: Pencil, reduction: dense.Reduction, request: _Request
) -> tuple[PoleExpansion, float]:
    """Return the poles, and the largest element of S^-1 = C C^H on the sites."""
    largest_inverse = np.square(abs(reduction.basis[request.sites])).sum(axis=1).max()
    radius = max(request.kT, abs(reduction.T).sum(axis=1).max())
    try:
        poles = request.expansion(radius, largest_inverse)
    except ValueError:  # The slower bound on the spectrum may be tight enough for the method.
        poles = request.expansion(pencil.radius(request.mu, request.kT), largest_inverse)
    return poles, largest_inverse


def _pole_by_pole(part: Pattern | Block, request: _Request, report: Report) -> _Density:
    """Add up rho = S^-1/2 + kT sum A_p (G_p + G_p^H), on a pattern or a block."""
    mu, kT = request.mu, request.kT
    inverse = part.inverse_overlap()
    largest_inverse = abs(inverse).max()
    poles = request.expansion(part.pencil.radius(mu, kT), largest_inverse)
    half, elimination_error = inverse / 4 + 0j, 0.0
    greens = part.greens(mu, kT * poles.poles, report)
    for (green, error), weight in zip(greens, poles.weights, strict=True):
        half += kT * weight * green
        elimination_error += 2 * kT * weight * error
    rho = part.plus_adjoint(half.real if part.pencil.is_real else half)
    return _Density(rho, largest_inverse, elimination_error)

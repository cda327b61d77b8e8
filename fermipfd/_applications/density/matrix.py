"""The density matrix and the grand potential of a Hamiltonian, without diagonalising it."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fermipfd._applications import matrices, memory
from fermipfd._applications.density import dense
from fermipfd._applications.density.blocks import Block
from fermipfd._applications.density.pencil import Pencil, poles_for, tolerance
from fermipfd._applications.density.selected import Pattern
from fermipfd._applications.reporting import Progress, Report, RoundOffWarning, reporter
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import ROUND_OFF, PoleExpansion
from fermipfd._expansions.methods import METHODS

_EPSILON = float(np.finfo(float).eps)
# An estimated rounding error draws a warning if it exceeds both this and tol.
_WARNING_THRESHOLD = 1e-7
# An element this many times the typical energy, as on a vacancy, needs special care.
_HUGE = 1e4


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
        If rounding error may exceed both `tol` and 1e-7.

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

    if _is_worth_reducing(pencil, mu, kT, sparse=sparse):
        rho, errors = _by_reduction(pencil, indices, mu, kT, tol, method, report)
        rho = _on_pattern(rho, pencil) if sparse else rho
    else:
        part = Pattern(pencil, tol) if sparse else Block(pencil, indices)
        rho, errors = _pole_by_pole(part, mu, kT, tol, method, report)
    _judge_rounding(errors, pencil, kT, tol)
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


def _typical_energy(row_energies: Array, kT: float) -> float:
    """Return the energy scale of H, ignoring huge elements on up to nine sites in ten."""
    return kT + float(np.sort(row_energies)[row_energies.size // 10])


def _is_worth_reducing(pencil: Pencil, mu: float, kT: float, *, sparse: bool) -> bool:
    """A reduction mixes all sites, so a huge element would cost every other one its digits.

    Solving pole by pole is immune to that, but loses the square of the overlap's condition number.
    """
    if pencil.is_sparse or (sparse and pencil.is_orthogonal):
        return False
    energies = pencil.row_energies(mu)
    spread = energies.max() / _typical_energy(energies, kT)
    return bool(spread < _HUGE or spread < pencil.overlap_condition**2)


class _Errors(NamedTuple):
    """Estimates of the rounding error of an element of rho, by its cause."""

    overlap: float
    levels: float  # Rounding moves the levels, which matters most near mu.
    elimination: float = 0


def _by_reduction(
    pencil: Pencil, sites: Array, mu: float, kT: float, tol: float, method: str, report: Report
) -> tuple[Array, _Errors]:
    T, basis = dense.reduce(pencil)
    X, C = (T - mu * np.eye(pencil.n)) / kT, basis[sites]
    radius = kT * max(1, abs(X).sum(axis=1).max())
    inverse_diagonal = np.square(abs(basis)).sum(axis=1)  # Of the overlap.
    largest_inverse = inverse_diagonal[sites].max()
    try:
        poles = _poles_for_elements(radius, kT, tol, largest_inverse, method)
    except ValueError:  # The slower bound on the spectrum may be tight enough for the method.
        poles = _poles_for_elements(pencil.radius(mu, kT), kT, tol, largest_inverse, method)
    f, slope = dense.fermi_function(X, poles, report)
    half = C @ f @ matrices.adjoint(C) / 2
    rho = half + matrices.adjoint(half)  # Exactly Hermitian.
    size, condition = abs(rho).max(), (inverse_diagonal * pencil.S.diagonal().real).sum()
    return rho, _Errors(  # The 4 covers the largest errors that trials against mpmath showed.
        overlap=ROUND_OFF * largest_inverse + 4 * _EPSILON * condition * size,
        levels=_EPSILON * (radius + abs(mu)) * slope / kT * max(size, 1),
    )


def _on_pattern(rho: Array, pencil: Pencil) -> Any:
    coordinates = pencil.pattern().tocoo().coords
    return scipy.sparse.csr_array((rho[coordinates], coordinates), shape=rho.shape)


def _pole_by_pole(
    part: Pattern | Block, mu: float, kT: float, tol: float, method: str, report: Report
) -> tuple[Any, _Errors]:
    """Add up rho = S^-1/2 + kT sum A_p (G_p + G_p^H), on a pattern or a block."""
    pencil, inverse = part.pencil, part.inverse_overlap()
    radius, largest_inverse = pencil.radius(mu, kT), abs(inverse).max()
    poles = _poles_for_elements(radius, kT, tol, largest_inverse, method)
    half, slopes, elimination_error = inverse / 4 + 0j, 0.0, 0.0
    greens = part.greens(mu, kT * poles.poles, report)
    for (green, error), x, weight in zip(greens, poles.poles, poles.weights, strict=True):
        half += kT * weight * green
        elimination_error += 2 * kT * weight * error
        # A change of H changes G by G dH G, and the diagonal of G G^H is |Im G|/Im z.
        slopes += 2 * weight * abs(part.diagonal(green).imag) / x.imag
    # A row is rounded in proportion to its own size. Of rows outside a block we know no slope.
    has_all_rows = isinstance(part, Pattern) or np.array_equal(part.sites, np.arange(pencil.n))
    energies = pencil.row_energies(mu) * pencil.S.diagonal().real if has_all_rows else radius
    return part.plus_adjoint(half.real if pencil.is_real else half), _Errors(
        overlap=_EPSILON * pencil.overlap_condition * largest_inverse,
        levels=_EPSILON * np.max((energies + abs(mu)) * slopes),
        elimination=elimination_error,
    )


def _poles_for_elements(
    radius: float, kT: float, tol: float, largest_inverse: float, method: str
) -> PoleExpansion:
    """An error d of f moves an element by up to d max(S^-1). Half of tol is left for rounding."""
    return poles_for(radius, kT, tol / (2 * largest_inverse), method)


def _judge_rounding(errors: _Errors, pencil: Pencil, kT: float, tol: float) -> None:
    """Raise if the elimination lost digits that the problem has, and warn if it has too few."""
    inherent = errors.overlap + errors.levels
    error = errors.elimination + inherent
    if errors.elimination <= tol and error <= max(tol, _WARNING_THRESHOLD):
        return
    cause = f"kT={kT:g} is too low beside the largest energy in H"
    remedy = "raise kT, or leave out huge elements"
    if pencil.overlap_condition > _HUGE or errors.overlap > errors.levels:
        cause = f"the overlap is nearly singular (condition {pencil.overlap_condition:.0e})"
        remedy = "remove dependent functions"
        remedy += ", or pass H as a dense array" if pencil.is_sparse else ""
    if not errors.elimination <= max(tol, 10 * inherent):  # The estimate is good to that factor.
        raise ValueError(
            f"sparse=True cannot meet tol={tol:g} here, as its elimination loses digits; use "
            f"tol={2 * errors.elimination:.0e} or more, or ask for `sites`, or {remedy}"
        )
    if error > max(tol, _WARNING_THRESHOLD):
        message = f"{cause}, so rounding error may reach {error:.0e}, above tol={tol:g}; {remedy}"
        warnings.warn(message, RoundOffWarning, stacklevel=3)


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
        If a few huge elements of H make the error far larger than the others would.

    Examples
    --------
    >>> round(grand_potential([[0, -1], [-1, 0]], mu=0, kT=0.01), 8)
    -1.0
    """
    mu, kT, tol = checks.real("mu", mu), checks.temperature(kT), tolerance(tol)
    report = reporter("grand_potential", progress)
    pencil = Pencil(H, overlap)
    radius, energies = pencil.radius(mu, kT), pencil.row_energies(mu)
    # Each level adds its distance from mu times the error of f. We allow the sum of the distances
    # to be ten times its typical size, and beyond that make f more accurate.
    total, usual = max(radius, energies.sum()), 10 * pencil.n * _typical_energy(energies, kT)
    poles = poles_for(radius, kT, tol / 2 * min(1, usual / total))

    # Integrating f_N gives ln(1 + exp(-x)) = ln 2 - x/2 + 2 sum A_p ln|1 - x/x_p|.
    # Over all levels the last is ln|det(S - (H - mu S)/z_p)|, less its value at z = infinity.
    pattern = Pattern(pencil, tol)
    logs = pattern.log_determinants(mu, np.append(kT * poles.poles, np.inf), report)
    log_det_sum = 2 * poles.weights @ (logs[:-1] - logs[-1])
    level_sum = np.vdot(pattern.H - mu * pattern.S, pattern.inverse_overlap()).real
    omega = float(level_sum / 2 - kT * (pencil.n * math.log(2) + log_det_sum))

    # The terms of a far level are huge, and cancel. Its poles also have weights as large as the
    # radius, which magnify the rounding of all n factors of a determinant.
    error = pencil.n * _EPSILON * radius + ROUND_OFF * total
    if total > usual and error > tol * (usual + abs(omega)):
        warnings.warn(
            f"H has levels up to {radius:.0e} from mu, far beyond most, so rounding error may "
            f"reach {error:.0e}. Remove a vacancy's row and column instead of raising its energy",
            RoundOffWarning,
            stacklevel=2,
        )
    return omega

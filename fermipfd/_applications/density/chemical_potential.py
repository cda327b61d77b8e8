"""The chemical potential for a number of electrons, by whichever route is cheaper."""

from __future__ import annotations

import math
from typing import Any

from fermipfd._applications import memory
from fermipfd._applications.density.mu_by_levels import Result, allowed_error, from_all_levels
from fermipfd._applications.density.mu_by_search import gap_tolerance, search
from fermipfd._applications.density.pencil import OutOfRangeError, Pencil, poles_for, tolerance
from fermipfd._applications.density.selected import Pattern, WorkLimitError
from fermipfd._applications.reporting import Progress, Report, reporter
from fermipfd._core import checks

# These are measured. All eigenvalues cost this times n**3, in the unit of `fronts.work`.
_EIGENVALUE_WORK = 0.06
_TYPICAL_COUNTS = 4  # A search costs about as much as this many counts of the electrons.
_FEWEST_SITES = 1200  # No smaller lattice repays a search.
_DENSEST = 1 / 20  # With a larger share of nonzero elements, the factors would be nearly full.


def chemical_potential(
    H: Any,
    electrons: float,
    kT: float,
    tol: float = 1e-10,
    overlap: Any = None,
    *,
    progress: Progress = False,
) -> float:
    """Return the mu at which trace(rho S) equals `electrons`, to within ``n * tol``.

    In a gap it is the mu at which the thermal electrons and holes balance, however few they are.
    It comes from all eigenvalues where they are cheaper, and is then good to rounding error.
    For a large sparse H it comes from a few densities, and in a gap is good to 0.05 kT.

    The other arguments are those of `density_matrix`. There is no factor for spin, so
    `electrons` lies between 0 and n. It need not be an integer.

    Warns
    -----
    RoundOffWarning
        If rounding error may exceed both ``n * tol`` and 1e-7: in the number of electrons, or in
        a gap relative to the size of mu and of the gap.

    Examples
    --------
    >>> round(chemical_potential([[1, -1], [-1, 1]], electrons=1, kT=0.01), 8)
    1.0
    """
    electrons = checks.real("electrons", electrons)
    kT, tol = checks.temperature(kT), tolerance(tol)
    report = reporter("chemical_potential", progress)
    pencil = Pencil(H, overlap, kT)
    if not 0 < electrons < pencil.n:
        allowed = f"above 0 and below {pencil.n}, the number of levels, with no factor for spin"
        raise ValueError(checks.must_be("electrons", allowed, electrons))

    result = _by_search_if_cheaper(pencil, electrons, kT, tol, report)
    mu, rounding, error = result or from_all_levels(pencil, electrons, kT, tol)
    report(1.0)
    if not error <= allowed_error(pencil.n, tol):
        rounding.warn(error, "the number of electrons, or the relative error of mu,")
    return float(mu)


def _by_search_if_cheaper(
    pencil: Pencil, electrons: float, kT: float, tol: float, report: Report
) -> Result | None:
    """Return None where all eigenvalues are the cheaper route, or the only one."""
    try:
        pattern = _pattern_if_cheaper(pencil, kT, tol)
        return search(pattern, electrons, kT, tol, report) if pattern else None
    except WorkLimitError:  # Pivoting made it the dearer route after all.
        return None
    except (OutOfRangeError, memory.TooLargeError):
        if _eigenvalues_fit(pencil):
            return None
        raise


def _pattern_if_cheaper(pencil: Pencil, kT: float, tol: float) -> Pattern | None:
    """Plan the sparse elimination, and return it if it is predicted to beat the eigenvalues."""
    n = pencil.n
    if not pencil.is_sparse or n < _FEWEST_SITES:
        return None
    work = _eigenvalue_work(pencil) if _eigenvalues_fit(pencil) else math.inf
    if math.isfinite(work) and pencil.H.nnz > _DENSEST * n**2:
        return None
    centre = pencil.H.diagonal().real.mean()
    order = poles_for(max(kT, pencil.row_energies(centre).max()), kT, tol).order
    pattern = Pattern(pencil, min(tol, gap_tolerance(n, math.inf)), work_limit=2 * work)
    return pattern if _TYPICAL_COUNTS * order * pattern.work_per_pole < work else None


def _eigenvalue_work(pencil: Pencil) -> float:
    """Complex numbers triple the time of the eigenvalues, and an overlap doubles it."""
    factor = (1 if pencil.is_real else 3) * (1 if pencil.is_orthogonal else 2)
    return _EIGENVALUE_WORK * factor * pencil.n**3


def _eigenvalues_fit(pencil: Pencil) -> bool:
    """Each dense matrix needs room for a complex array and a working copy."""
    matrices = 1 if pencil.is_orthogonal else 2
    return 32 * pencil.n**2 * matrices <= memory.available()

"""The grand potential of a Hamiltonian, from a determinant at each pole.

Integrating f_N gives ln(1 + exp(-x)) = ln 2 - x/2 + 2 sum A_p ln|1 - x/x_p|. Over all levels the
last logarithm is ln|det(S - (H - mu S)/z_p)|, less its value at z = infinity.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fermipfd._applications.density.pencil import EPSILON, Pencil, poles_for, tolerance
from fermipfd._applications.density.rounding import NEGLIGIBLE, Rounding, first_share
from fermipfd._applications.density.selected import Pattern
from fermipfd._applications.reporting import Progress, Report, part_of, reporter
from fermipfd._core import checks
from fermipfd._core.pole_expansion import ROUND_OFF, PoleExpansion

# In kT. A wide spectrum excuses a rounding error up to this size, if that is within the bound.
_EXCUSED_BY_WIDTH = 1e-3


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

    The absolute error is at most ``n * tol * max(abs(E - mu))``, plus rounding error, which
    dominates at a very high kT. The arguments are those of `density_matrix`. There is no factor
    for spin.

    Warns
    -----
    RoundOffWarning
        If a nearly singular overlap or huge elements of H make the error far larger than the
        ordinary levels would.

    Examples
    --------
    >>> round(grand_potential([[0, -1], [-1, 0]], mu=0, kT=0.01), 8)
    -1.0
    """
    mu, kT, tol = checks.real("mu", mu), checks.temperature(kT), tolerance(tol)
    report = reporter("grand_potential", progress)
    pencil = Pencil(H, overlap, kT)
    n, radius, energies = pencil.n, pencil.radius(mu, kT), pencil.row_energies(mu)

    # Each level adds its distance from mu times the error of f. We allow the sum of the distances
    # to be ten times its typical size, and beyond that make f more accurate.
    typical_distance = kT + float(np.median(pencil.couplings) + energies.min())
    usual_sum = 10 * n * typical_distance
    actual_sum = max(radius, energies.sum())
    poles = poles_for(radius, kT, tol / 2 * min(1, usual_sum / actual_sum))

    rounding = Rounding(pencil, mu, kT, mixed=radius * pencil.overlap_condition)
    estimate = n * rounding.shift
    # The terms of a far level are huge, and cancel. Its poles also have weights as large as the
    # radius, which magnify the rounding of all n factors of a determinant.
    known = n * EPSILON * radius + ROUND_OFF * actual_sum if actual_sum > usual_sum else 0
    share = first_share(is_doubtful=known + estimate > tol * usual_sum)
    omega = _by_determinants(pencil, mu, kT, tol, poles, part_of(report, 0, share))

    def change(other: Pencil, report: Report) -> float:
        return abs(_by_determinants(other, mu, kT, tol, poles, report) - omega)

    # Huge elements and a nearly singular overlap inflate the documented bound. We leave them out.
    for_typical_levels = tol * min(usual_sum + abs(omega), n * radius)
    for_ordinary_levels = tol * n * min(rounding.ordinary_energy(), radius)
    allowed = max(
        for_typical_levels, min(for_ordinary_levels, _EXCUSED_BY_WIDTH * kT), NEGLIGIBLE * kT
    )
    error = rounding.error(estimate, allowed, change, known, part_of(report, share, 1))
    report(1.0)
    if error > allowed:
        rounding.warn(error, "the grand potential", is_energy=True)
    return omega


def _by_determinants(
    pencil: Pencil, mu: float, kT: float, tol: float, poles: PoleExpansion, report: Report
) -> float:
    pattern = Pattern(pencil, tol)
    logs = pattern.log_determinants(mu, np.append(kT * poles.poles, np.inf), report)
    log_det_sum = 2 * poles.weights @ (logs[:-1] - logs[-1])
    level_sum = np.vdot(pattern.H - mu * pattern.S, pattern.inverse_overlap()).real
    return float(level_sum / 2 - kT * (pencil.n * math.log(2) + log_det_sum))

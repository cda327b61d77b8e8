"""The chemical potential for a number of electrons, from all levels or by sparse elimination."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from fermipfd._applications import matrices, memory
from fermipfd._applications.density.pencil import NOT_POSITIVE, Pencil, poles_for, tolerance
from fermipfd._applications.density.rounding import NEGLIGIBLE, Rounding
from fermipfd._applications.density.selected import Pattern, WorkLimitError
from fermipfd._applications.reporting import Progress, Report, reporter, silent
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.distributions import fermi
from fermipfd._expansions.methods import MIN_TOL

# Measured in the unit of `fronts.work`: all eigenvalues cost this times n**3, and a search
# costs about as much as this many counts. Below the fewest sites no lattice repays a search.
_EIGENVALUE_WORK, _TYPICAL_COUNTS, _FEWEST_SITES = 0.06, 4, 1200
_MOST_COUNTS = 100
# In kT. This far inside a gap, carriers follow Boltzmann's law to 0.25 % and can still be counted.
_INSIDE_EDGE = 6
# In kT. In a wider gap the carriers at its middle are too few to count, so we count at the edges.
_WIDE_GAP = 24
# In kT. The counts in a gap, or at its edges, are made accurate enough to give mu to this.
_GAP_ACCURACY = 0.02
# A number of electrons this near an integer leaves mu farther than _INSIDE_EDGE from the edges.
_NEARLY_WHOLE = 1e-4
# In kT. So far from a level its occupation is below the smallest double, which brackets any mu.
_BEYOND_UNDERFLOW = 800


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
    pencil = Pencil(H, overlap)
    if not 0 < electrons < pencil.n:
        allowed = f"above 0 and below {pencil.n}, the number of levels, with no factor for spin"
        raise ValueError(checks.must_be("electrons", allowed, electrons))

    result = None
    if pattern := _pattern_if_cheaper(pencil, kT, tol):
        with suppress(WorkLimitError):  # Pivoting made it the dearer route after all.
            result = search(pattern, electrons, kT, tol, report)
    mu, rounding, error = result or _from_all_levels(pencil, electrons, kT, tol)
    if not error <= max(pencil.n * tol, NEGLIGIBLE):
        rounding.warn(error, "the number of electrons, or the relative error of mu,")
    report(1.0)
    return float(mu)


def _pattern_if_cheaper(pencil: Pencil, kT: float, tol: float) -> Pattern | None:
    """Plan the sparse elimination, and return it if it is predicted to beat the eigenvalues."""
    if not pencil.is_sparse or pencil.n < _FEWEST_SITES:
        return None
    # Complex numbers triple the time of the eigenvalues, and an overlap doubles it.
    work = _EIGENVALUE_WORK * pencil.n**3 * (1 if pencil.is_real else 3) * len(pencil.given)
    if 32 * pencil.n**2 * len(pencil.given) > memory.available():
        work = math.inf
    elif pencil.H.nnz > pencil.n**2 / 20:  # Its factors would be nearly full.
        return None
    pattern = Pattern(pencil, min(tol, _gap_tolerance(pencil.n, math.inf)), work_limit=2 * work)
    centre = pencil.H.diagonal().real.mean()
    order = poles_for(max(kT, pencil.row_energies(centre).max()), kT, tol).order
    return pattern if _TYPICAL_COUNTS * order * pattern.work_per_pole < work else None


def _from_all_levels(
    pencil: Pencil, electrons: float, kT: float, tol: float
) -> tuple[float, Rounding, float]:
    """Return mu and its rounding error, in electrons or relative to mu and the gap."""
    levels, mixed = _levels(pencil, electrons, kT, tol)
    kT = max(kT, 1e-200 * abs(levels).max())  # This changes no digit of mu, and avoids overflow.
    mu = _mu_of_levels(levels, electrons, kT)
    rounding, scale = Rounding(pencil, mu, kT, mixed), kT + abs(mu) + abs(levels - mu).min()

    def excess(levels: Array) -> float:
        return abs(fermi((levels - mu) / kT).sum() - electrons)

    def change(other: Pencil) -> float:
        levels, _ = _levels(other, electrons, kT, tol)
        return max(excess(levels), abs(_mu_of_levels(levels, electrons, kT) - mu) / scale)

    shift = rounding.shift
    estimate = excess(levels + shift) + excess(levels - shift) + shift / scale
    allowed = max(pencil.n * tol, NEGLIGIBLE)
    return mu, rounding, rounding.error(estimate, allowed, change, known=excess(levels))


def _levels(pencil: Pencil, electrons: float, kT: float, tol: float) -> tuple[Array, float]:
    """Return all levels, and the largest energy whose rounding error reaches those near mu."""
    H = matrices.dense("H", pencil.H)
    S = None if pencil.is_orthogonal else matrices.dense("overlap", pencil.S)
    try:
        levels = scipy.linalg.eigvalsh(H, S, check_finite=False)
    except np.linalg.LinAlgError:  # Rounding let the overlap pass our own test.
        raise ValueError(NOT_POSITIVE) from None
    largest = abs(levels).max()
    centre = np.sort(H.diagonal().real / pencil.S.diagonal().real)[math.ceil(electrons) - 1]
    rounding = Rounding(pencil, centre, kT)
    if not rounding.forbids_mixing(largest, tol):
        return levels, largest
    # In the inverse a huge level is tiny, and harms no other. We shift by an irregular amount, to
    # meet no level, and take each level from the calculation that is better for it.
    origin, S = centre + 0.5137 * rounding.energy, matrices.dense("overlap", pencil.S)
    L = scipy.linalg.cholesky(S, lower=True)
    inverses = scipy.linalg.eigvalsh(matrices.adjoint(L) @ np.linalg.solve(H - origin * S, L))
    reach = math.sqrt(largest / abs(inverses).max())
    near = origin + np.sort(1 / inverses[abs(inverses) > 1 / reach])
    if (is_near := abs(levels - origin) < reach).sum() != near.size:
        return levels, largest  # The two calculations have no range in common.
    levels[is_near] = near
    return levels, min(largest, rounding.energy**2 * abs(inverses).max())


def _mu_of_levels(levels: Array, electrons: float, kT: float) -> float:
    # Counting from the last occupied level keeps all the digits of a mu close to it.
    origin, whole = levels[math.ceil(electrons) - 1], round(electrons)
    x = (levels - origin) / kT

    def log_carriers(shift: float) -> tuple[float, float]:
        above, below = np.logaddexp(0, x[whole:] - shift), np.logaddexp(0, shift - x[:whole])
        return np.logaddexp.reduce(-above), np.logaddexp.reduce(-below)

    # The factor 2 keeps the margin from being rounded off.
    low, high = 2 * x[0] - _BEYOND_UNDERFLOW, 2 * x[-1] + _BEYOND_UNDERFLOW
    return float(origin + kT * _balance(log_carriers, electrons - whole, low, high))


def _balance(
    log_carriers: Callable[[float], tuple[float, float]], extra: float, low: float, high: float
) -> float:
    """Return where electrons - holes = extra. We compare logarithms, which cannot underflow."""
    log_extra = math.log(abs(extra)) if extra else -math.inf

    def log_ratio(shift: float) -> float:
        electrons, holes = log_carriers(shift)
        if extra < 0:
            return float(np.logaddexp(electrons, log_extra) - holes)
        return float(electrons - np.logaddexp(holes, log_extra))

    return float(scipy.optimize.brentq(log_ratio, low, high, xtol=1e-15, maxiter=2000))


def search(
    pattern: Pattern, electrons: float, kT: float, tol: float, report: Report
) -> tuple[float, Rounding, float]:
    """Return mu and its rounding error, from a few counts by selected inversion."""
    allowed = max(pattern.n * tol, NEGLIGIBLE)
    n, whole = pattern.n, round(electrons)
    # The indices of the last full and the first empty level at T = 0, or twice the partly full one.
    is_whole = abs(electrons - whole) < _NEARLY_WHOLE and 0 < whole < n
    frontier = [whole - 1, whole] if is_whole else [math.floor(electrons)] * 2
    counts_below, lows, highs = _bracket_levels(pattern.pencil, frontier, kT)
    tol = min(tol, _gap_tolerance(n, (highs[1] - lows[0]) / kT))
    mu = (sum(lows) + sum(highs)) / 4
    model = _Spectrum(pattern, _histogram(counts_below, mu, kT), kT, tol / 4, report)
    low, high = -math.inf, math.inf
    if lows[1] - highs[0] > _WIDE_GAP * kT:
        mu = _in_wide_gap(model, highs[0], lows[1], whole, electrons - whole)
        # The count hardly changes in a gap, so its rounding error must not lead mu away.
        low, high = mu - _GAP_ACCURACY * kT, mu + _GAP_ACCURACY * kT

    for _ in range(_MOST_COUNTS):
        excess = model.count(mu) - electrons
        low, high = (low, mu) if excess > 0 else (mu, high)
        if abs(excess) <= n * tol / 2:
            break
        proposals = [model.root(mu, excess), (low + high) / 2]
        if not (inside := [each for each in proposals if low < each < high]):
            break
        mu = inside[0]

    def change(other: Pencil) -> float:
        return abs(_count(Pattern(other, tol), mu, kT, tol / 4, silent)[0] - electrons - excess)

    rounding = Rounding(pattern.pencil, mu, kT)
    return mu, rounding, rounding.error(n * rounding.shift / kT, allowed, change, abs(excess))


def _gap_tolerance(n: int, gap: float) -> float:
    """Return the error per level that moves mu by _GAP_ACCURACY, in a gap of this many kT."""
    carriers = math.exp(-min(gap, _WIDE_GAP + 2) / 2)  # Each edge is known to within 1 kT.
    return max(_GAP_ACCURACY * carriers / n, 4 * MIN_TOL)


def _in_wide_gap(model: _Spectrum, bottom: float, top: float, whole: int, extra: float) -> float:
    """Count the holes near the bottom of a gap and the electrons near its top, and extrapolate."""
    kT = model.kT
    low, high = bottom + _INSIDE_EDGE * kT, top - _INSIDE_EDGE * kT
    holes, electrons = whole - model.count(low), model.count(high) - whole
    if min(holes, electrons) < _NEARLY_WHOLE:  # A level within 1 kT of each edge would give more.
        Rounding(model.pattern.pencil, low, kT).warn(
            20 * kT + 1e-13 * (abs(low) + abs(high)), "mu", depth=2
        )
        return (low + high) / 2
    half = (high - low) / (2 * kT)

    def log_carriers(shift: float) -> tuple[float, float]:
        return math.log(electrons) + shift - half, math.log(holes) - shift - half

    bound = half + _BEYOND_UNDERFLOW
    return (low + high) / 2 + kT * _balance(log_carriers, extra, -bound, bound)


def _bracket_levels(
    pencil: Pencil, indices: list[int], kT: float
) -> tuple[dict[float, int], list[float], list[float]]:
    """Bisect until each of these levels lies in an interval of width kT.

    Return the number of levels below each energy tried, and the ends of those intervals.
    """
    centre = float(np.mean(pencil.H.diagonal().real / pencil.S.diagonal().real))
    radius = pencil.radius(centre, kT)
    below = {centre - radius: 0, centre + radius: pencil.n}
    while True:
        highs = [min(E for E, count in below.items() if count > index) for index in indices]
        lows = [max(E for E in below if high > E) for high in highs]
        low, high = max(zip(lows, highs, strict=True), key=lambda ends: ends[1] - ends[0])
        # Not the exact middle, where symmetry often puts a level or a zero pivot.
        trials = low + (high - low) * np.array([0.5137, 0.4391, 0.6179])
        for energy in trials if high - low > max(kT, 1e-14 * abs(high)) else ():
            if (count := pencil.count_below(energy)) is not None:
                below[energy] = min(max(count, below[low]), below[high])
                break
        else:
            return below, lows, highs


def _histogram(below: dict[float, int], middle: float, kT: float) -> tuple[Array, Array]:
    """Spread the levels of each interval over nodes, and return those and their weights.

    The nodes are evenly spaced in asinh((E - middle)/(pi kT)), like the detail that the poles
    resolve: 12 to a unit, and at least 8. They crowd at both ends, where a band edge may lie.
    """
    nodes, weights = [], []
    for low, high in pairwise(sorted(below)):
        if count := below[high] - below[low]:
            first, last = (math.asinh((E - middle) / (math.pi * kT)) for E in (low, high))
            fractions = np.sin(np.linspace(0, np.pi / 2, 9 + int(12 * (last - first)))) ** 2
            edges = middle + math.pi * kT * np.sinh(first + (last - first) * fractions)
            nodes.append((edges[1:] + edges[:-1]) / 2)
            weights.append(count * np.diff(edges).clip(0) / (high - low))
    return np.concatenate(nodes), np.concatenate(weights)


def _count(
    pattern: Pattern, mu: float, kT: float, tol: float, report: Report
) -> tuple[float, Array, Array]:
    """Return the number of electrons, and the poles z and traces of S G(z) that it comes from."""
    poles = poles_for(pattern.pencil.radius(mu, kT), kT, tol)
    greens = pattern.greens(mu, kT * poles.poles, report)
    traces = np.array([np.vdot(pattern.S, green) for green, _ in greens])
    return pattern.n / 2 + 2 * kT * poles.weights @ traces.real, mu + kT * poles.poles, traces


class _Spectrum:
    """A histogram of the levels, refitted to the traces of G that each count of electrons gives."""

    def __init__(
        self,
        pattern: Pattern,
        histogram: tuple[Array, Array],
        kT: float,
        tol: float,
        report: Report,
    ) -> None:
        self.pattern, self.kT, self.tol, self.report = pattern, kT, tol, report
        self.levels, self.first_weights = histogram
        self.energies: list[Array] = []
        self.traces: list[Array] = []

    def count(self, mu: float) -> float:
        """Return the true number of electrons at mu."""

        def report(fraction: float) -> None:  # The number of counts is not known beforehand.
            self.report(1 - 0.6 ** (len(self.traces) + fraction))

        electrons, energies, traces = _count(self.pattern, mu, self.kT, self.tol, report)
        self.energies.append(energies)
        self.traces.append(traces)
        return electrons

    def root(self, mu: float, excess: float) -> float:
        """Return where the fitted levels hold `excess` electrons fewer than at mu."""
        x, weights = (self.levels - mu) / self.kT, self._fitted_weights()
        before = fermi(x)

        def remaining(step: float) -> float:
            return float(excess + weights @ (fermi(x - step) - before))

        bound = -math.copysign(1, excess)
        while remaining(bound) * excess > 0:
            if abs(bound) > abs(x).max() + 40:  # No occupation changes any more.
                return mu + self.kT * bound
            bound *= 2
        return mu + self.kT * scipy.optimize.brentq(remaining, 0, bound, xtol=1e-15, disp=False)

    def _fitted_weights(self) -> Array:
        """Change the histogram as little as will reproduce the traces, to their 11 digits."""
        z, spread = np.concatenate(self.energies), np.sqrt(self.first_weights)
        kernel = z.imag[:, None] / (z[:, None] - self.levels)
        misfit = z.imag * np.concatenate(self.traces) - kernel @ self.first_weights
        system = np.vstack([kernel.real, kernel.imag]) * spread
        change = np.linalg.lstsq(system, np.append(misfit.real, misfit.imag), rcond=1e-11)[0]
        return self.first_weights + spread * change

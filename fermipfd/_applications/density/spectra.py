"""What the search for mu knows of the spectrum: weighted levels, and a true count at any mu."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import scipy

from fermipfd._applications import matrices
from fermipfd._applications.density.pencil import Pencil, poles_for
from fermipfd._applications.density.selected import Pattern
from fermipfd._core.checks import Array
from fermipfd._core.distributions import fermi


class Exact:
    """All eigenvalues. For a dense or small H they cost less than one density."""

    def __init__(self, pencil: Pencil, frontier: list[int], kT: float) -> None:
        S = None if pencil.is_orthogonal else matrices.dense("overlap", pencil.S)
        self.levels = scipy.linalg.eigvalsh(matrices.dense("H", pencil.H), S)
        self.weights, self.kT = np.ones(pencil.n), kT
        self.middle = float(self.levels[frontier].mean())

    def count(self, mu: float) -> float:
        return float(fermi((self.levels - mu) / self.kT).sum())


class Fitted:
    """A histogram from counting negative pivots, refitted to every trace of G seen so far."""

    def __init__(
        self,
        pencil: Pencil,
        frontier: list[int],
        kT: float,
        tol: float,
        report: Callable[[float], object],
    ) -> None:
        self.pencil, self.kT, self.tol, self.report = pencil, kT, tol, report
        self.pattern = Pattern(pencil, tol)
        below, self.middle = _bisect(pencil, frontier, kT)
        self.levels, self.prior = _histogram(below, self.middle, kT)
        self.weights, self.counts_done = self.prior, 0
        self.energies, self.traces = np.empty(0, complex), np.empty(0, complex)

    def count(self, mu: float) -> float:
        def report(fraction: float) -> None:  # The number of counts is not known beforehand.
            self.report(1 - 0.6 ** (self.counts_done + fraction))

        poles = poles_for(self.pencil.radius(mu, self.kT), self.kT, self.tol / 4)
        z = self.kT * poles.poles
        traces = [np.vdot(self.pattern.S, green) for green, _ in self.pattern.greens(mu, z, report)]
        self.counts_done += 1
        self.energies, self.traces = (
            np.append(self.energies, mu + z),
            np.append(self.traces, traces),
        )
        self._refit()
        return float(self.pencil.n / 2 + 2 * self.kT * poles.weights @ np.real(traces))

    def _refit(self) -> None:
        """Change the histogram's weights as little as will reproduce the traces."""
        z, spread = self.energies, np.sqrt(self.prior)
        kernel = z.imag[:, None] / (z[:, None] - self.levels)
        misfit = z.imag * self.traces - kernel @ self.prior
        system = np.vstack([kernel.real, kernel.imag]) * spread
        change = np.linalg.lstsq(system, np.append(misfit.real, misfit.imag), rcond=1e-11)[0]
        self.weights = self.prior + spread * change


def _bisect(pencil: Pencil, frontier: list[int], kT: float) -> tuple[dict[float, int], float]:
    """Locate the frontier levels. Return the counts below the energies tried, and their middle."""
    centre = float(np.mean(pencil.H.diagonal().real / pencil.S.diagonal().real))
    radius = pencil.radius(centre, kT)
    below = {centre - radius: 0, centre + radius: pencil.n}
    for _ in range(200):
        highs = [min(E for E, count in below.items() if count > level) for level in frontier]
        lows = [max(E for E in below if high > E) for high in highs]
        low, high = max(zip(lows, highs, strict=True), key=lambda pair: pair[1] - pair[0])
        if high - low <= max(kT, 0.02 * (lows[1] - highs[0]), 1e-14 * (radius + abs(centre))):
            break
        # Off the middle, where symmetry likes to put a level or a zero pivot.
        for energy in low + (high - low) * np.array([0.5137, 0.4391, 0.6179]):
            if (count := pencil.count_below(energy)) is not None:
                below[energy] = min(max(count, below[low]), below[high])
                break
        else:
            break
    return below, (sum(lows) + sum(highs)) / 4


def _histogram(below: dict[float, int], middle: float, kT: float) -> tuple[Array, Array]:
    """Spread each interval's levels over nodes, which lie closest near the middle."""
    levels, weights = [], []
    for low, high in pairwise(sorted(below)):
        if count := below[high] - below[low]:
            first, last = (math.asinh((E - middle) / (math.pi * kT)) for E in (low, high))
            fractions = np.sin(np.linspace(0, np.pi / 2, 9 + int(12 * (last - first)))) ** 2
            edges = middle + math.pi * kT * np.sinh(first + (last - first) * fractions)
            levels.append((edges[1:] + edges[:-1]) / 2)
            weights.append(count * np.diff(edges).clip(0) / (high - low))
    return np.concatenate(levels), np.concatenate(weights)

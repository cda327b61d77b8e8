"""Radau collocation for dy/dt = rates * y + coupling(drive(t), y), stiff in `rates` alone.

The implicit part is then diagonal and needs no matrix factorisation, however many poles there
are. Unlike SciPy's solvers this one also samples the drive between its nodes, so a long step
cannot pass over a short pulse.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from fermipfd._core.checks import Array

_STAGES = 8  # Order 15, which allows long steps at tolerances near 1e-8.
_MAX_ITERATIONS = 30  # For the stages of one step.
_MAX_FAILURES = 200  # In a row. Fewer than this shrink any step to the spacing of doubles.
_NUMBERS_PER_BLOCK = 2**14  # The drive is sampled in blocks that fit a processor's cache.
_SHORTEST_STEP = 8  # In spacings of doubles at the present time.
_DIVERGED = 1e6  # The state is of order 1, so a correction this large will not converge.
# The usual step control: aim at 85 % of the ideal step, and change it by limited factors.
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH, _AFTER_FAILURE = 0.85, 0.1, 4, 0.4
# Copies of the state that one step holds at a time.
WORKING_COPIES = 12 * _STAGES


def _legendre_at(fractions: Array) -> Array:
    return legendre.legvander(2 * fractions - 1, _STAGES - 1)


# Radau's nodes as fractions of a step, and the matrices that act on values at those nodes.
_NODES = np.append((legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real[:-1] + 1) / 2, 1)
_TO_LEGENDRE = np.linalg.inv(_legendre_at(_NODES))
_INTEGRAL = legendre.legval(2 * _NODES - 1, legendre.legint(_TO_LEGENDRE, lbnd=-1, scl=0.5)).T
_EIGENVALUES, _EIGENVECTORS = np.linalg.eig(_INTEGRAL)
_INVERSE_EIGENVECTORS = np.linalg.inv(_EIGENVECTORS)
_TOP_COEFFICIENT = np.linalg.inv(legendre.legvander(np.append(-1, 2 * _NODES - 1), _STAGES))[-1, 1:]


@dataclass(frozen=True)
class Integrator:
    """The equation and its accuracy. `drive` and `coupling` work on one row per time."""

    rates: Array
    drive: Callable[[Array], Array]
    coupling: Callable[[Array, Array], Array]
    tol: float
    resolution: float

    def run(
        self, y: Array, times: Array, step: float, report: Callable[[float], object]
    ) -> Iterator[Array]:
        """Yield y at each of `times`, and report the fraction done after each step."""
        # Time is counted from the start, so that the first steps can be tiny at any times[0].
        now, span = 0.0, times[-1] - times[0]
        failures = 0
        for target in times - times[0]:
            while now < target:
                shortest = _SHORTEST_STEP * np.spacing(now)
                h = (target - now) / np.ceil((target - now) / max(step, shortest))
                result, growth = self._attempt(y, times[0] + now, h, forced=h <= shortest)
                failures = failures + 1 if result is None or h <= shortest else 0
                if failures > _MAX_FAILURES:
                    raise RuntimeError(
                        f"no step meets tol at t = {times[0] + now:g}; is the drive singular there?"
                    )
                if result is None:
                    step = h * growth
                    continue
                y, now = result, target if h == target - now else now + h
                # A step cut short by an output time says nothing against the longer one.
                step = h * growth if growth < 1 else max(step, h * growth)
                report(now / span)
            yield y

    def _attempt(self, y: Array, t: float, h: float, *, forced: bool) -> tuple[Array | None, float]:
        """Return y(t + h), or None if the step fails, and a factor for the next step."""
        drives = self.drive(t + h * _NODES)
        # A jump in the drive cannot be located more closely than the spacing of doubles.
        located = forced or h <= _SHORTEST_STEP * np.spacing(abs(t))
        if not located and not self._drive_is_resolved(drives, t, h):
            return None, _AFTER_FAILURE
        changes, iterations = self._solve_stages(y, drives, h)
        if changes is None:
            return None, _AFTER_FAILURE
        # The error is estimated by the highest Legendre coefficient of the solution.
        error = np.abs(_TOP_COEFFICIENT @ changes).max() / self.tol
        ideal = (error + 1e-30) ** (-1 / _STAGES)
        most = _MOST_GROWTH if iterations < _MAX_ITERATIONS // 2 else 1
        growth = float(np.clip(_SAFETY * ideal, _MOST_SHRINKING, most))
        return (y + changes[-1] if error <= 1 or forced else None), growth

    def _solve_stages(self, y: Array, drives: Array, h: float) -> tuple[Array | None, int]:
        """Return the change of y at each node, to a hundredth of tol, and the iterations taken."""
        damping = 1 / (1 - h * _EIGENVALUES[:, None] * self.rates)
        changes = np.zeros((_STAGES, y.size), complex)
        for iteration in range(_MAX_ITERATIONS):
            stages = y + changes
            slopes = self.rates * stages + self.coupling(drives, stages)
            residual = h * _INTEGRAL @ slopes - changes
            correction = _EIGENVECTORS @ (damping * (_INVERSE_EIGENVECTORS @ residual))
            changes += correction
            size = np.abs(correction).max()
            if size < self.tol / 100:
                return changes, iteration
            if not size < _DIVERGED:
                break
        return None, _MAX_ITERATIONS

    def _drive_is_resolved(self, drives: Array, t: float, h: float) -> bool:
        """Tell whether the polynomial through `drives` follows the drive between the nodes."""
        count = int(np.ceil(h / self.resolution))
        coefficients = _TO_LEGENDRE @ (drives - drives[0])
        block = max(_STAGES, _NUMBERS_PER_BLOCK // (drives.shape[1] + _STAGES))
        for first in range(0, count, block):
            fractions = np.arange(first, min(count, first + block)) / count
            predicted = drives[0] + _legendre_at(fractions) @ coefficients
            if h * np.abs(self.drive(t + h * fractions) - predicted).max(initial=0) > self.tol:
                return False
        return True

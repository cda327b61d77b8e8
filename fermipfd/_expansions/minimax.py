"""The minimax expansion: the smallest largest error on |x| <= x_max.

J. E. Moussa, J. Chem. Phys. 145, 164108 (2016), introduced it for the Fermi function.

With s = x**2 the Matsubara sum is x * sum(mass / (s + t)). Its rational interpolant at 2N nodes
s_i is a Gauss rule for mass / prod(t + s_i), with points tau_p, and has the error

    x * prod(s - s_i) / prod(s + tau_p)**2 * J(s),
    J(s) = sum(mass * prod(t - tau_p)**2 / prod(t + s_i) / (s + t)).

Nothing cancels in that, so Newton's method can level the error's 2N + 1 lobes in double precision.
Positions along the axis are v = asinh(x/pi), in which the lobes are about equally wide.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import ROUND_OFF, PoleExpansion, made_for
from fermipfd._expansions.matsubara import frequencies

MAX_ORDER = 128  # Enough for double precision on the widest range.
MAX_RANGE = 1e16
# The lobes count as level when their logarithms differ by less than this.
_LEVEL_TOLERANCE = 1e-5
_MAX_STEPS = 50
# The Matsubara sum is compressed to these terms, and a Gauss rule for each further octave.
_KEPT_TERMS, _POINTS_PER_OCTAVE = 32, 14
# Bisections to find the top of a lobe. Its height is then right to about 4**-14.
_BISECTIONS = 14


def minimax(order: int, x_max: float, statistics: str = "fermi") -> PoleExpansion:
    """Return the expansion of this order with the smallest largest error on |x| <= x_max.

    The poles are imaginary and the weights positive. Outside the range the error grows at
    once. If the order is more than double precision can use, the spare poles widen the range.

    Parameters
    ----------
    order : int
        The number N of poles in the upper half plane, from 1 to 128.
    x_max : float
        Positive, up to 1e16.
    statistics : {"fermi", "bose"}

    Examples
    --------
    >>> print(f"{minimax(24, 1e4).max_error(1e4):.1e}")
    4.6e-13
    """
    order = checks.integer("order", order, 1, MAX_ORDER)
    x_max = max(checks.positive("x_max", x_max, MAX_RANGE), _range_at_round_off(order))
    t, mass = _compressed_measure(x_max, statistics)
    end = math.asinh(x_max / np.pi)
    lowest = frequencies(np.arange(order), statistics) ** 2
    nodes, tau = _first_guess(x_max, lowest)
    for _ in range(_MAX_STEPS):
        interpolant = _Interpolant(t, mass, _squared_x(nodes), tau)
        edges = np.concatenate([[0], nodes, [end]])
        heights, jacobian = interpolant.lobes(edges)
        if np.ptp(heights) < _LEVEL_TOLERANCE:
            poles = 1j * np.sqrt(interpolant.tau)
            result = PoleExpansion(poles, interpolant.weights(), "minimax", statistics)
            # The rounded poles and weights must have the predicted error, to 0.1 %.
            if abs(result.deviation(x_max)) <= 1.001 * math.exp(heights[-1]) + ROUND_OFF:
                return made_for(result, x_max)
        nodes = nodes + _levelling_step(edges, heights, jacobian)
        # The poles follow their nodes. Left behind, they would make the basis ill-conditioned.
        stretch = (_squared_x(nodes) / interpolant.s).reshape(order, 2).prod(axis=1) ** 0.5
        tau = lowest + (interpolant.tau - lowest) * stretch
    raise RuntimeError(f"the minimax error of order {order} on x_max = {x_max:g} did not level")


def guess_order(x_max: float, tol: float) -> float:
    """Estimate the order from Zolotarev's rate of convergence. The 1 and the 8 are fitted."""
    log_error = math.log(1 / min(tol, 0.1))
    return 1 + log_error * math.log1p(8 * x_max / log_error) / math.pi**2


def _range_at_round_off(order: int) -> float:
    """Return a range on which this order has an error of about 1e-17 or less.

    On a narrower one the lobes would be too low to level. Both formulas are fits: the range
    grows as a power of the order at first, and exponentially from order 8.
    """
    return order**4 / 250 if order < 8 else 4.9 * math.expm1((order - 2) / 4)


def _compressed_measure(x_max: float, statistics: str) -> tuple[Array, Array]:
    """Return t and mass such that sum(mass x / (x**2 + t)) is the whole sum on |x| <= x_max.

    The first terms are kept. Each further octave of indices becomes a Gauss rule for equally
    spaced points, and the rest an integral over the inverse index.
    """
    indices, counts = [np.arange(float(_KEPT_TERMS))], [np.ones(_KEPT_TERMS)]
    k = np.arange(1.0, _POINTS_PER_OCTAVE)
    size = float(_KEPT_TERMS)
    while size < max(1e6, 100 * x_max):  # Beyond, an integral is as good as the sum.
        # The recurrence of the discrete Chebyshev polynomials on `size` points.
        off_diagonal = k / 2 * np.sqrt((size**2 - k**2) / (4 * k**2 - 1))
        offsets, vectors = scipy.linalg.eigh_tridiagonal(np.zeros(k.size + 1), off_diagonal)
        indices.append(offsets + (3 * size - 1) / 2)
        counts.append(size * vectors[0] ** 2 / np.sum(vectors[0] ** 2))
        size *= 2
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_PER_OCTAVE)
    indices.append(2 * size / (1 + nodes) - 0.5)
    counts.append(2 * size * weights / (1 + nodes) ** 2)
    return frequencies(np.concatenate(indices), statistics) ** 2, 2 * np.concatenate(counts)


def _first_guess(x_max: float, lowest: Array) -> tuple[Array, Array]:
    """Guess nodes and squared poles like those of Zolotarev's best approximation to sign(x).

    `lowest` holds Matsubara's squared poles, below which no pole can lie.
    """
    order = lowest.size
    scale = _spacing_scale(order, x_max)
    end = math.asinh(x_max / scale)
    # Equal steps in `distance` give equal steps in asinh(x/scale), but crowd at the far end.
    # The 0.75 is fitted: it leaves room for the last lobe, which ends at its peak.
    distance = math.acosh(math.exp(end)) * (1 - np.arange(1, 2 * order + 1) / (2 * order + 0.75))
    x = scale * np.sinh(end - np.log(np.cosh(distance)))
    # Each pole lies at the geometric mean of two nodes, or higher near the end.
    tau = x[::2] * x[1::2] / np.tanh(distance[1::2]) ** 2
    return np.arcsinh(x / np.pi), np.maximum(tau, 1.002 * lowest)  # Just above, to avoid 0/0.


def _spacing_scale(order: int, x_max: float) -> float:
    """Return the x below which the poles are evenly spaced, 2 pi apart as Matsubara's are.

    Three fixed-point steps are enough for a guess. It ends at 25, a fitted limit.
    """
    scale = np.pi
    for _ in range(3):
        scale = np.clip(2 * np.pi * order / math.asinh(x_max / scale), np.pi, 25)
    return scale


def _levelling_step(edges: Array, heights: Array, jacobian: Array) -> Array:
    """Return Newton's step for the nodes, shortened so that no gap closes by more than half."""
    step = np.linalg.solve(np.column_stack([jacobian, np.ones(heights.size)]), -heights)[:-1]
    closing = -np.diff(step, prepend=0, append=0) / np.diff(edges)
    return step / max(1, 2 * closing.max())


def _squared_x(v: Array) -> Array:
    return np.square(np.pi * np.sinh(v))


class _Interpolant:
    """The rational interpolant at nodes `s`, found from a guess `tau` of its Gauss points."""

    def __init__(self, t: Array, mass: Array, s: Array, tau: Array) -> None:
        self.t, self.s = t, s
        node_factors = self._node_factors(t)
        for _ in range(_MAX_STEPS):
            gaps = t[:, None] - tau
            # A low pole can round to a Matsubara pole; the 0/0 below has a finite limit.
            gaps[gaps == 0] = 1e-30
            self.tau = tau
            self.root_mass = np.sqrt(mass) * np.prod(gaps / node_factors, axis=1)
            # The Lagrange basis is orthogonal at the solution, and so well conditioned near it.
            basis = self.root_mass[:, None] / gaps
            self.norms = np.sqrt(np.sum(basis.T.copy() ** 2, axis=1))  # Rows are summed pairwise.
            basis /= self.norms
            step = np.linalg.lstsq(basis.T @ basis, basis.T @ self.root_mass)[0] / self.norms
            size = np.abs(step / tau).max()
            if size < ROUND_OFF:
                return
            if size < 1e-3:  # Weierstrass's correction: exact to rounding, but only from nearby.
                tau = tau + step
            else:  # Ritz values: from any start, but the small ones lose digits.
                scaled = np.sqrt(t)[:, None] * np.linalg.qr(basis).Q
                tau = np.linalg.svdvals(scaled[::-1, ::-1])[::-1] ** 2
        raise RuntimeError("the minimax poles did not converge")

    def weights(self) -> Array:
        gaps = self.tau[:, None] - self.tau + np.eye(self.tau.size)
        slopes = np.prod(gaps / self._node_factors(self.tau), axis=1)
        return (self.norms / slopes) ** 2 / 2

    def lobes(self, edges: Array) -> tuple[Array, Array]:
        """Return the log height of each error lobe, and its derivatives by the nodes."""
        low, high = edges[:-1], edges[1:]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            rising = self._log_slope(_squared_x(middle)) > 0
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        peaks = _squared_x(high)
        gaps, j = peaks[:, None] - self.s, self._j(peaks)
        ratios = gaps / (peaks[:, None] + np.repeat(self.tau, 2))
        heights = np.log(np.abs(ratios)).sum(axis=1) + np.log(np.sqrt(peaks) * j)
        ds_dv = np.pi**2 * np.sinh(2 * edges[1:-1])
        return heights, -ds_dv * self._j(self.s) / (j[:, None] * gaps)

    def _node_factors(self, t: Array) -> Array:
        """Return sqrt(prod(t + s_i)) as one factor per pole, so that no product overflows."""
        return np.sqrt((t[:, None] + self.s[::2]) * (t[:, None] + self.s[1::2]))

    def _j(self, s: Array, power: int = 1) -> Array:
        """Return J(s) of the module's docstring, or -J'(s) for power 2."""
        return (1 / (s[:, None] + self.t)) ** power @ self.root_mass**2

    def _log_slope(self, s: Array) -> Array:
        """Return the derivative by s of the logarithm of the error."""
        zeros = np.sum(1 / (s[:, None] - self.s), axis=1)
        poles = np.sum(2 / (s[:, None] + self.tau), axis=1)
        return 1 / (2 * s) + zeros - poles - self._j(s, 2) / self._j(s)

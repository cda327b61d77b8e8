"""The minimax expansion: the smallest largest error on |x| <= x_max.

With s = x**2 the Matsubara sum is x * sum(mass / (s + t)). Its rational interpolant at 2N nodes
s_i is a Gauss rule for mass / prod(t + s_i), with points tau_p, and has the error

    x * prod(s - s_i) / prod(s + tau_p)**2 * J(s),
    J(s) = sum(mass * prod(t - tau_p)**2 / prod(t + s_i) / (s + t)).

Nothing cancels in that, so Newton's method can level the error's 2N + 1 lobes in double precision.
Positions along the axis are v = asinh(x/pi), in which the lobes are about equally wide.
"""

import math

import numpy as np

from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import ROUND_OFF, PoleExpansion, made_for
from fermipfd._expansions.matsubara import frequencies
from fermipfd._expansions.minimax.measure import compressed_measure

MAX_ORDER = 128
MAX_RANGE = 1e16
_LEVEL_TOLERANCE = 1e-5
_MAX_STEPS = 50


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
    t, mass = compressed_measure(x_max, statistics)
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
            if abs(result.deviation(x_max)) <= 1.001 * math.exp(heights[-1]) + ROUND_OFF:
                return made_for(result, x_max)
        step = np.linalg.solve(np.column_stack([jacobian, np.ones(heights.size)]), -heights)[:-1]
        closing = -np.diff(step, prepend=0, append=0) / np.diff(edges)
        # No gap between nodes may close by more than half.
        nodes = nodes + step / max(1, 2 * closing.max())
        # The poles follow their nodes. Left behind, they would spoil the basis at high orders.
        stretch = (_squared_x(nodes) / interpolant.s).reshape(order, 2).prod(axis=1) ** 0.5
        tau = lowest + (interpolant.tau - lowest) * stretch
    raise RuntimeError(f"the minimax error of order {order} on x_max = {x_max:g} did not level")


def guess_order(x_max: float, tol: float) -> float:
    """Zolotarev's rate of convergence, with fitted constants."""
    digits = math.log(1 / min(tol, 0.1))
    return 1 + digits * math.log1p(8 * x_max / digits) / math.pi**2


def _range_at_round_off(order: int) -> float:
    """Return a range on which this order has an error of about 1e-17 or less (a fit)."""
    return order**4 / 250 if order < 8 else 4.9 * math.expm1((order - 2) / 4)


def _first_guess(x_max: float, lowest: Array) -> tuple[Array, Array]:
    """Imitate Zolotarev's nodes and poles: even in asinh(x/scale), and crowded at the far end."""
    order, scale = lowest.size, np.pi
    for _ in range(3):  # No poles are denser than Matsubara's, which are 2 pi apart.
        scale = np.clip(2 * np.pi * order / math.asinh(x_max / scale), np.pi, 25)
    end = math.asinh(x_max / scale)
    distance = math.acosh(math.exp(end)) * (1 - np.arange(1, 2 * order + 1) / (2 * order + 0.75))
    x = scale * np.sinh(end - np.log(np.cosh(distance)))
    tau = x[::2] * x[1::2] / np.tanh(distance[1::2]) ** 2
    return np.arcsinh(x / np.pi), np.maximum(tau, 1.002 * lowest)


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
            if size < 2e-15:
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
        for _ in range(14):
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
        return (1 / (s[:, None] + self.t)) ** power @ self.root_mass**2

    def _log_slope(self, s: Array) -> Array:
        zeros = np.sum(1 / (s[:, None] - self.s), axis=1)
        poles = np.sum(2 / (s[:, None] + self.tau), axis=1)
        return 1 / (2 * s) + zeros - poles - self._j(s, 2) / self._j(s)

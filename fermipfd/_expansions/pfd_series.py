"""The Taylor series of cosh and sinh, split at one term into a head and a tail.

Either part is that term, w**m / m!, times a sum of falling terms: the tail for |w| < m, the
head for |w| > m. Nothing cancels or overflows in that form.
"""

import math
from functools import lru_cache

import numpy as np

from fermipfd._core.checks import Array

_NEGLIGIBLE = 1e-18  # A hundredth of the rounding error of a sum that starts with 1.
_POINTS_PER_BLOCK = 256  # Neighbouring points need about equally many terms.
_STIRLING_FROM = 30  # From here on four terms of its series give double precision.


def log_factorial_excess(m: int) -> float:
    """Return log m! - (m log m - m), by Stirling's series where the difference would cancel."""
    if m < _STIRLING_FROM:
        return math.log(math.factorial(m) / m**m) + m
    corrections = 1 / (12 * m) - 1 / (360 * m**3) + 1 / (1260 * m**5) - 1 / (1680 * m**7)
    return math.log(2 * math.pi * m) / 2 + corrections


def log_damped_term(w: Array, m: int) -> Array:
    """Return log(exp(-w) w**m / m!) for real or complex w."""
    z = w / m
    return m * (np.log(z) - (z - 1)) - log_factorial_excess(m)


def tail_factor(w: Array, m: int) -> tuple[Array, Array]:
    """Return F, the sum over k >= 0 of w**(2k) m!/(m + 2k)!, and w F'/F, for |w| up to about m."""
    factor, mean_k = _falling_sum((w / m) ** 2, *_coefficients(m, tail=True))
    return factor, 2 * mean_k


def head_log_slope(w: Array, m: int) -> Array:
    """Return w G'/G, with G the sum over 2k <= m of w**(-2k) m!/(m - 2k)!, for |w| >= m."""
    return -2 * _falling_sum((m / w) ** 2, *_coefficients(m, tail=False))[1]


@lru_cache(maxsize=8)
def _coefficients(m: int, *, tail: bool) -> tuple[Array, Array]:
    """Return the coefficients of z, z**2, ..., and for each the |z| from which it matters."""
    # At |w| = m the terms fall as exp(-2 k**2 / m), so these reach below 1e-21.
    k = np.arange(1.0, 5 * math.sqrt(m) + 25)
    if tail:
        ratios = m**2 / ((m + 2 * k) * (m + 2 * k - 1))
    else:
        k = k[: m // 2]
        ratios = (m - 2 * k + 2) * (m - 2 * k + 1) / m**2
    coefficients = np.cumprod(ratios)
    return coefficients, (_NEGLIGIBLE / coefficients) ** (1 / k)


def _falling_sum(z: Array, coefficients: Array, thresholds: Array) -> tuple[Array, Array]:
    """Return 1 + c1 z + c2 z**2 + ... for 1-D z, and the mean power of its terms.

    Each block of points takes one small matrix product, with only the terms that it needs.
    Few poles need many, which keeps the solver linear in N.
    """
    sums = np.empty((2, z.size), z.dtype)
    for first in range(0, z.size, _POINTS_PER_BLOCK):
        block = z[first : first + _POINTS_PER_BLOCK]
        needed = coefficients[: thresholds.searchsorted(np.abs(block).max())]
        # Write k = side * i + j, so that z**k = high[i] * low[j] needs few powers.
        side = math.isqrt(needed.size) + 1
        table = np.zeros((2, side * side), z.dtype)
        table[:, 1 : needed.size + 1] = needed
        table[1] *= np.arange(side * side)
        low = np.vander(block, side, increasing=True)
        high = np.vander(low[:, -1] * block, side, increasing=True)
        terms = (high @ table.reshape(2, side, side)) * low
        sums[:, first : first + _POINTS_PER_BLOCK] = terms.sum(axis=2)
    return 1 + sums[0], sums[1] / (1 + sums[0])

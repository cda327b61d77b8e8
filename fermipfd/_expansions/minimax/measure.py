"""The infinite Matsubara sum, compressed to a few hundred terms by Gauss rules."""

import numpy as np
import scipy

from fermipfd._core.checks import Array
from fermipfd._expansions.matsubara import frequencies

_KEPT_TERMS = 32
_POINTS_PER_OCTAVE = 14


def compressed_measure(x_max: float, statistics: str) -> tuple[Array, Array]:
    """Return t and mass such that sum(mass x / (x**2 + t)) is the whole sum on |x| <= x_max.

    The first terms are kept. Each further octave of indices becomes a Gauss rule for equally
    spaced points, and the rest an integral over the inverse index.
    """
    indices, counts = [np.arange(float(_KEPT_TERMS))], [np.ones(_KEPT_TERMS)]
    k = np.arange(1.0, _POINTS_PER_OCTAVE)
    size = float(_KEPT_TERMS)
    while size < max(1e6, 100 * x_max):
        # The recurrence of the discrete Chebyshev polynomials on `size` points.
        couplings = k / 2 * np.sqrt((size**2 - k**2) / (4 * k**2 - 1))
        offsets, vectors = scipy.linalg.eigh_tridiagonal(np.zeros(k.size + 1), couplings)
        indices.append(offsets + (3 * size - 1) / 2)
        counts.append(size * vectors[0] ** 2 / np.sum(vectors[0] ** 2))
        size *= 2
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_PER_OCTAVE)
    indices.append(2 * size / (1 + nodes) - 0.5)
    counts.append(2 * size * weights / (1 + nodes) ** 2)
    return frequencies(np.concatenate(indices), statistics) ** 2, 2 * np.concatenate(counts)

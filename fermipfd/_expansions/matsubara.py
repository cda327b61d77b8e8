"""Matsubara's expansion: the first N poles of the exact function."""

from __future__ import annotations

import numpy as np
import scipy

from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.distributions import parity
from fermipfd._core.pole_expansion import PoleExpansion, closed_form_of, with_closed_form

MAX_ORDER = 10**6


def matsubara(order: int, statistics: str = "fermi") -> PoleExpansion:
    """Return Matsubara's expansion, Eq. (3) of the paper. Its error falls as 1/N.

    Parameters
    ----------
    order : int
        The number N of poles in the upper half plane, from 1 to 10**6.
    statistics : {"fermi", "bose"}
        The poles are i pi (2p - 1) or 2 i pi p. All weights are 1.

    Examples
    --------
    >>> (matsubara(3).poles.imag / np.pi).tolist()
    [1.0, 3.0, 5.0]
    """
    order = checks.integer("order", order, 1, MAX_ORDER)
    poles = 1j * frequencies(np.arange(order), statistics)
    return with_closed_form(PoleExpansion(poles, np.ones(order), "matsubara", statistics))


def frequencies(index: Array, statistics: str) -> Array:
    """Return Im x of the exact function's poles, counted from index 0."""
    return np.pi * (2 * index + 1 + parity(statistics))


@closed_form_of("matsubara")
def deviation(x: Array, order: int, statistics: str) -> Array:
    """Sum the omitted terms in closed form, by the digamma function."""
    first_omitted = order + (1 + parity(statistics)) / 2
    height = np.clip(x, -1e150, 1e150) / (2 * np.pi)  # The digamma function must not overflow.
    omitted: Array = scipy.special.psi(first_omitted + 1j * height).imag / np.pi
    return -omitted if statistics == "fermi" else omitted

"""The partial fraction decomposition (PFD) of Croy and Saalmann."""

import warnings

import numpy as np

from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.distributions import parity
from fermipfd._core.pole_expansion import PoleExpansion, closed_form_of, with_closed_form
from fermipfd._expansions.pfd.paper import MAX_ORDER as MAX_ORDER
from fermipfd._expansions.pfd.paper import z_matrix
from fermipfd._expansions.pfd.roots import upper_zeros
from fermipfd._expansions.pfd.series import head_log_slope, log_damped_term, tail_factor

# Up to here the eigenvalues keep six digits or more.
_LAST_RELIABLE_MATRIX_ORDER = 32


class UnreliablePolesWarning(UserWarning):
    """Single poles are wrong, although their sum is still right on the real axis."""


def pfd(order: int, statistics: str = "fermi", *, solver: str = "exact") -> PoleExpansion:
    """Return the partial fraction decomposition, Eq. (10) of the paper.

    All weights are 1. The error falls faster than exponentially in N for |x| < 4N.

    Parameters
    ----------
    order : int
        The number N of poles in the upper half plane, from 1 to 10**6.
    statistics : {"fermi", "bose"}
    solver : {"exact", "matrix"}
        "exact" finds the poles to a relative 1e-13 in O(N). "matrix" is the paper's recipe,
        the eigenvalues of `z_matrix`, for N up to 5000. From N = 33 it loses single poles to
        round-off, and warns with `UnreliablePolesWarning`.

    Examples
    --------
    >>> e = pfd(32)
    >>> print(f"{e.poles[-1]:.10f}")
    96.9184015947+38.2353936165j
    >>> print(f"{e.deviation(-25):.6e}")
    7.562199e-26
    """
    if checks.choice("solver", solver, ("exact", "matrix")) == "matrix":
        return _from_eigenvalues(order, statistics)
    order = checks.integer("order", order, 1, MAX_ORDER)
    poles = 2 * upper_zeros(2 * order + parity(statistics))
    return with_closed_form(PoleExpansion(poles, np.ones(order), "pfd", statistics))


def _from_eigenvalues(order: int, statistics: str) -> PoleExpansion:
    matrix = z_matrix(order, statistics)
    if order > _LAST_RELIABLE_MATRIX_ORDER:
        warnings.warn(
            f"at order {order} single poles from solver='matrix' are unreliable, although their "
            "sum holds on the real axis; solver='exact' gives the true poles",
            UnreliablePolesWarning,
            stacklevel=3,
        )
    poles = 2j * np.sqrt(-np.linalg.eigvals(matrix).astype(complex))
    return PoleExpansion(poles, np.ones(order), "pfd", statistics)


@closed_form_of("pfd")
def deviation(x: Array, order: int, statistics: str) -> Array:
    """Return the deviation from the series themselves, free of the poles' round-off."""
    degree = 2 * order + parity(statistics)
    w = np.abs(x) / 2
    size = np.where(np.isnan(w), np.nan, 0)
    inside, outside = (w > 0) & (w < degree + 1), w >= degree + 1
    size[inside] = _gap_from_tails(w[inside], degree)
    size[outside] = _gap_from_heads(w[outside], degree)
    return np.sign(x if statistics == "bose" else -x) * size / 2


# Below, c is cosh or sinh and D is its series cut at `degree`. The gap is c'/c - D'/D.


def _gap_from_tails(w: Array, degree: int) -> Array:
    m = degree + 2
    damped_c = (-np.expm1(-2 * w) if degree % 2 else 1 + np.exp(-2 * w)) / 2
    c_slope = w / np.tanh(w) if degree % 2 else w * np.tanh(w)
    factor, factor_slope = tail_factor(w, m)
    # The tail over w c. Dividing inside the exponential keeps a tiny w from underflowing early.
    share = np.exp(log_damped_term(w, m - 1) - np.log(damped_c)) * factor / m
    return share * (m - c_slope + factor_slope) / (1 - w * share)


def _gap_from_heads(w: Array, degree: int) -> Array:
    c_slope = 1 / np.tanh(w) if degree % 2 else np.tanh(w)
    return c_slope - (degree + head_log_slope(w, degree)) / w

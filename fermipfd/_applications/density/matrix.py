"""Occupations and density matrices from Green's functions at the poles."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fermipfd._applications import matrices
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion, require_fermi
from fermipfd._expansions import selection
from fermipfd._expansions.methods import METHODS


def occupation(
    green: Callable[[complex], ArrayLike], mu: float, kT: float, expansion: PoleExpansion
) -> Any:
    """Integrate the spectral function of `green` against the Fermi function.

    The result is 1/2 + kT sum A_p [G(z_p) + G(z_p)^H], with z_p = mu + kT x_p.

    The expansion must cover the spectrum, and this function cannot check that. The error is at
    most ``expansion.max_error(x_max)`` if all spectral weight lies in |E - mu| <= x_max kT. A
    level far outside counts as half full, whichever side it is on.

    Parameters
    ----------
    green : callable
        Takes one complex energy z with Im z > 0, once per pole. Returns a number or a square
        matrix that tends to 1/z, times the identity, at large z.
    mu, kT : float
        In the unit of z; kT > 0.
    expansion : PoleExpansion
        Of the Fermi function.

    Returns
    -------
    float, or complex Hermitian ndarray

    Examples
    --------
    >>> from fermipfd import pfd
    >>> round(occupation(lambda z: 1 / (z + 0.1), mu=0, kT=0.1, expansion=pfd(8)), 10)
    0.7310585786
    """
    if not callable(green):
        raise TypeError(checks.refusal("green", "a function of z", green))
    mu, kT = checks.real("mu", mu), checks.positive("kT", kT)
    total = _weighted_sum(green, mu, kT, require_fermi(expansion))
    return float(0.5 + total.real) if total.ndim == 0 else np.eye(len(total)) / 2 + total


def density_matrix(
    H: Any,
    mu: float,
    kT: float,
    tol: float = 1e-10,
    method: str = "minimax",
    overlap: Any = None,
    sites: ArrayLike | None = None,
) -> Array:
    """Return the density matrix f(H), without diagonalising H.

    With an overlap S it is C f(E) C^H, where H C = S C E and C^H S C = 1, and the number of
    electrons is trace(rho S). There is no factor for spin.

    Parameters
    ----------
    H : (n, n) array_like or SciPy sparse matrix
        Real or complex Hermitian. Its spectrum is bounded here, so no level can be missed.
    mu, kT : float
        In the unit of H; kT > 0.
    tol : float
        The largest absolute error of an element. As with `eigh`, round-off of up to
        1e-16 |H|/kT comes on top, times the condition number of the overlap.
    method : {"minimax", "pade", "pfd", "matsubara"}
    overlap : (n, n) array_like or SciPy sparse matrix, optional
        Hermitian and positive definite.
    sites : sequence of int, optional
        Return only ``rho[np.ix_(sites, sites)]``. A sparse H then stays sparse throughout.

    Returns
    -------
    ndarray, real if H and the overlap are

    Examples
    --------
    >>> density_matrix([[0, -1], [-1, 0]], mu=0, kT=0.01).round(8).tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """
    mu, kT = checks.real("mu", mu), checks.positive("kT", kT)
    tol = checks.positive("tol", tol)
    checks.choice("method", method, METHODS)
    H = matrices.hermitian("H", H)
    n = H.shape[0]
    chosen = np.arange(n) if sites is None else _site_indices(sites, n)
    S = scipy.sparse.eye_array(n) if overlap is None else matrices.hermitian("overlap", overlap, n)
    S = scipy.sparse.csc_array(S) if scipy.sparse.issparse(H) else matrices.dense(S)
    shifted = H - mu * S
    if overlap is None:
        inverse = np.equal.outer(chosen, chosen).astype(float)
        radius = float(abs(shifted).sum(axis=1).max())  # Gershgorin's bound
    elif matrices.is_positive_definite(S):
        inverse, radius = matrices.inverse_block(S, chosen), _pencil_radius(shifted, S, kT)
    else:
        raise ValueError("overlap must be positive definite, but has an eigenvalue <= 0")

    # An error d of the Fermi function moves element ij by up to d sqrt(inverse_ii inverse_jj).
    # Half of tol is left for round-off.
    needed = tol / (2 * inverse.diagonal().real.max())
    try:
        poles = selection.expansion(max(radius / kT, 1), needed, method)
    except ValueError as error:
        raise ValueError(
            f"tol={tol:g} needs the Fermi function to {needed:.2g} for |E - mu| up to "
            f"{radius / kT:.3g} kT: {error}"
        ) from None
    total = _weighted_sum(lambda z: matrices.inverse_block(z * S - shifted, chosen), 0, kT, poles)
    rho = (inverse + inverse.conj().T) / 4 + total
    return np.array(rho if np.iscomplexobj(shifted) else rho.real)


def _weighted_sum(
    green: Callable[[complex], ArrayLike], mu: float, kT: float, expansion: PoleExpansion
) -> Array:
    """Return kT sum A_p [G + G^H]. The adjoint stands for the conjugate pole, not for -x_p."""
    total = None
    for z, weight in zip((mu + kT * expansion.poles).tolist(), expansion.weights, strict=True):
        name = f"green({z:.6g})"
        value = checks.number_array(name, matrices.dense(green(z)))
        square = value.ndim == 0 or (value.ndim == 2 and value.shape[0] == value.shape[1])
        if not square or (total is not None and value.shape != total.shape):
            allowed = "() or (n, n), and the same for every z"
            raise ValueError(checks.refusal(f"the shape of {name}", allowed, value.shape))
        if not np.isfinite(value).all():
            raise ValueError(checks.refusal(name, "finite", value.tolist()))
        total = weight * value if total is None else total + weight * value
    total = kT * np.asarray(total)
    return total + total.conj().T


def _site_indices(sites: ArrayLike, n: int) -> Array:
    indices = np.atleast_1d(sites)
    allowed = f"one or more integers from 0 to {n - 1}"
    if indices.size and indices.dtype.kind not in "iu":
        raise TypeError(checks.refusal("sites", allowed, sites))
    if indices.ndim != 1 or indices.size == 0 or indices.min() < 0 or indices.max() >= n:
        raise ValueError(checks.refusal("sites", allowed, sites))
    return indices


def _pencil_radius(shifted: Any, S: Any, kT: float) -> float:
    """Bound |E - mu|: it is below r exactly if r S + shifted and r S - shifted are positive."""
    radius = max(kT, float((abs(shifted).sum(axis=1) / S.diagonal().real).max()))
    for _ in range(100):
        if all(matrices.is_positive_definite(radius * S + sign * shifted) for sign in (1, -1)):
            return radius
        radius *= 1.5
    raise ValueError("overlap must be positive definite, but is singular to round-off")

"""Occupations from a Green's function that the user supplies."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fermipfd._applications import matrices
from fermipfd._applications.density.coverage import probe_of
from fermipfd._applications.doubts import CoverageWarning
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion, require_statistics


def occupation(
    green: Callable[[complex], ArrayLike],
    mu: float,
    kT: float,
    expansion: PoleExpansion,
    *,
    norm: ArrayLike | None = None,
    elementwise: bool = False,
) -> Any:
    """Integrate the spectral function of `green` against the Fermi function.

    The result is norm/2 + kT sum A_p [G(z_p) + G(z_p)^H], with z_p = mu + kT x_p. Its error is
    at most ``expansion.max_error(x_max)`` per unit of spectral weight, if all of that lies in
    |E - mu| <= x_max kT.

    Parameters
    ----------
    green : callable
        Takes one complex energy z with Im z > 0, once per pole. Returns a number, a vector of
        numbers, a square matrix or a stack (..., n, n) of them. A number must have a real
        spectral function: for an off-diagonal element of a complex H, return the 2 x 2 block.
    mu, kT : float
        In the unit of z; kT > 0.
    expansion : PoleExpansion
        Of the Fermi function.
    norm : number or array_like, optional
        The limit of z green(z), such as the inverse overlap, 2 for spin, or 0 for an
        off-diagonal element. The default is 1. For matrices a number stands for that multiple
        of the identity.
    elementwise : bool
        Treat each entry as a scalar Green's function, whatever the shape, as on a k mesh.

    Returns
    -------
    float, real ndarray, or complex ndarray of Hermitian matrices

    Warns
    -----
    CoverageWarning
        If the weight that the expansion sees is not `norm`.

    Examples
    --------
    >>> from fermipfd import pfd
    >>> round(occupation(lambda z: 2 / (z + 0.1), mu=0, kT=0.1, expansion=pfd(8), norm=2), 10)
    1.4621171573
    """
    if not callable(green):
        raise TypeError(checks.must_be("green", "a function of z", green))
    mu, kT = checks.real("mu", mu), checks.temperature(kT)
    elementwise = checks.flag("elementwise", elementwise)
    probe = probe_of(require_statistics(expansion, "fermi"))
    factors = np.vstack([expansion.weights, probe.coefficients])
    for p, z in enumerate((mu + kT * expansion.poles).tolist()):
        value = kT * _finite(f"green({z:.6g})", green(z))
        if p == 0:
            as_matrices = value.ndim > 1 and not elementwise
            limit = _limit(norm, value.shape, as_matrices=as_matrices)
            sums, size = np.zeros((3, *value.shape), complex), np.maximum(abs(limit), 1)
        elif value.shape != limit.shape:
            allowed = f"the same for every z, {limit.shape}"
            raise ValueError(checks.must_be(f"the shape of green({z:.6g})", allowed, value.shape))
        sums += np.multiply.outer(factors[:, p], value)
        size = np.maximum(size, expansion.poles[p].imag * abs(value))
    # The adjoint stands for the conjugate pole, not for -x_p.
    total, seen, lopsided = sums + matrices.adjoint(sums) if as_matrices else 2 * sums.real
    if as_matrices:
        size = size.max(axis=(-1, -2), keepdims=True, initial=1)
    excess = np.maximum(abs(seen - limit) / probe.slack[0], abs(lopsided) / probe.slack[1]) / size
    if excess.max(initial=0) > 1:
        message = _doubt(expansion, probe.x_max * kT, seen, limit, excess, as_matrices=as_matrices)
        warnings.warn(message, CoverageWarning, stacklevel=2)
    result = limit / 2 + total
    return float(result) if result.ndim == 0 else result


def _finite(name: str, value: object) -> Array:
    array = matrices.dense(name, value)
    if not np.isfinite(array).all():
        raise ValueError(checks.must_be(name, "finite", array.tolist()))
    return array


def _limit(norm: ArrayLike | None, shape: tuple[int, ...], *, as_matrices: bool) -> Array:
    """Return `norm` in the shape of the Green's function."""
    limit = _finite("norm", 1 if norm is None else norm)
    if as_matrices and shape[-1] != shape[-2]:
        allowed = "(..., n, n), unless elementwise=True"
        raise ValueError(checks.must_be("the shape of green(z)", allowed, shape))
    if as_matrices and limit.ndim == 0:
        limit = limit * np.eye(shape[-1])
    pairs = zip(limit.shape[::-1], shape[::-1], strict=False)
    fits = limit.ndim <= len(shape) and all(ours in (1, theirs) for ours, theirs in pairs)
    if not fits or (as_matrices and limit.shape[-2:] != shape[-2:]):
        allowed = f"(), or fit that of green(z), {shape}"
        raise ValueError(checks.must_be("the shape of norm", allowed, limit.shape))
    mirrored = matrices.adjoint(limit) if as_matrices else limit.conj()
    if abs(limit - mirrored).max(initial=0) > 1e-4 * max(abs(limit).max(initial=0), 1e-6):
        allowed = "Hermitian" if as_matrices else "real; for a complex H let green return a block"
        raise ValueError(checks.must_be("norm", allowed, norm))
    return np.broadcast_to((limit + mirrored) / 2 if as_matrices else limit.real, shape)


def _doubt(
    expansion: PoleExpansion,
    reach: float,
    seen: Array,
    limit: Array,
    excess: Array,
    *,
    as_matrices: bool,
) -> str:
    worst = tuple(map(int, np.unravel_index(excess.argmax(), excess.shape)))
    found, expected = (np.real_if_close(np.round(a[worst], 7)) + 0 for a in (seen, limit))
    where = f" in entry {list(worst)}" if worst else ""
    mesh = ", or elementwise=True if its entries are separate functions" if as_matrices else ""
    return (
        f"the result is doubtful: {expansion} sees a spectral weight of {found:.7g}{where}, and "
        f"norm is {expected:.7g}. Either z green(z) has another limit: pass it as norm{mesh}. Or "
        f"levels lie outside the range |E - mu| <= {reach:.3g}: use expansion(x_max, tol) with "
        "x_max kT beyond the farthest one"
    )

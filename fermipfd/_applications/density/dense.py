"""The density matrix of a dense H, from one reduction that serves all poles.

In a basis C with C^H S C = 1, H becomes T = C^H H C, and rho = C f(T) C^H. If T is tridiagonal, a
pole costs O(n**2); but getting there mixes all sites. Nothing is diagonalised.
"""

import numpy as np
import scipy

from fermipfd._applications.density.pencil import Pencil
from fermipfd._applications.density.rounding import Rounding
from fermipfd._applications.matrices import adjoint
from fermipfd._applications.reporting import Report
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion

# A smaller matrix is only orthogonalised, in NumPy. SciPy has a BLAS of its own, and in a loop
# the threads of the two would compete for longer than the tridiagonal form saves.
_FEWEST_ROWS = 150
# Poles are taken in batches, which fit a processor's cache or save Python's overhead.
_NUMBERS_PER_INVERSION, _NUMBERS_PER_RECURSION = 2**13, 2**20
_BLOCK_SIZE = 64  # LAPACK gets workspace for blocks of this many columns.


def reduce(pencil: Pencil, mu: float, kT: float, tol: float) -> tuple[Array, Array, bool]:
    """Return T - mu, the basis C, and whether T is tridiagonal."""
    if pencil.n >= _FEWEST_ROWS:
        T, basis = _tridiagonalise(pencil, mu)
        if not Rounding(pencil, mu, kT).forbids_mixing(abs(T).max(), tol):
            return T, basis, True
    return *_orthogonalise(pencil, mu), False


def _tridiagonalise(pencil: Pencil, mu: float) -> tuple[Array, Array]:
    H, L = pencil.H, pencil.cholesky
    names = ("sygst", "sytrd", "orghr") if pencil.is_real else ("hegst", "hetrd", "unghr")
    orthogonalise, tridiagonalise, form_q = scipy.linalg.get_lapack_funcs(names, (H, pencil.S))
    H, workspace = H if L is None else orthogonalise(H, L, lower=True)[0], _BLOCK_SIZE * pencil.n
    reflectors, a, b, factors, _ = tridiagonalise(H, lower=True, lwork=workspace)
    Q = form_q(reflectors, factors, lwork=workspace)[0]
    basis = Q if L is None else scipy.linalg.solve_triangular(L, Q, lower=True, trans="C")
    return np.diag(a - mu) + np.diag(b, 1) + np.diag(b, -1), basis


def _orthogonalise(pencil: Pencil, mu: float) -> tuple[Array, Array]:
    """Take the sites by rising energy, so that a huge element stays in the last rows of T."""
    if pencil.cholesky is None:
        return pencil.H - mu * pencil.S, pencil.S
    order = np.argsort(pencil.row_energies(mu))
    # This is Cholesky's factor for that order, by a way that rounding cannot make fail.
    factor = np.linalg.qr(adjoint(pencil.cholesky[order]), mode="r")
    basis = np.linalg.inv(factor)[np.argsort(order)]
    T = adjoint(basis) @ (pencil.H - mu * pencil.S) @ basis
    return (T + adjoint(T)) / 2, basis


def fermi_function(
    X: Array, expansion: PoleExpansion, report: Report, *, is_tridiagonal: bool
) -> Array:
    """Return f_N(X) for X = (T - mu)/kT."""
    n, order = len(X), expansion.order
    batch = max(
        1, _NUMBERS_PER_RECURSION // n if is_tridiagonal else _NUMBERS_PER_INVERSION // n**2
    )
    half = np.eye(n) / 4
    for first in range(0, order, batch):
        poles, weights = (a[first : first + batch] for a in (expansion.poles, expansion.weights))
        half = half + (_sum_by_recursion if is_tridiagonal else _sum_by_inversion)(
            X, poles, weights
        )
        report(min(first + batch, order) / order)
    return half + adjoint(half)


# These two return a matrix that adds up with its adjoint to sum A_p (G_p + G_p^H), where
# G_p = (x_p - X)^-1.


def _sum_by_inversion(X: Array, poles: Array, weights: Array) -> Array:
    G = np.linalg.inv(np.multiply.outer(poles, np.eye(len(X))) - X)
    total = (weights[:, None, None] * G).sum(axis=0)
    return total if np.iscomplexobj(X) else total.real


def _sum_by_recursion(X: Array, poles: Array, weights: Array) -> Array:
    shifted, b = poles - X.diagonal()[:, None], X.diagonal(1)
    from_above = _self_energies(shifted, b)
    diagonals = 1 / (shifted - from_above - _self_energies(shifted[::-1], b[::-1])[::-1])
    # Above the diagonal, G[i, j] = ratio[i] G[i + 1, j]. So each row follows from the next.
    ratio = np.append(b, 0)[:, None] / (shifted - from_above)
    row, upper = weights * diagonals, np.zeros_like(X)
    for i in reversed(range(len(X))):
        row[i + 1 :] *= ratio[i]
        upper[i, i:] = row[i:].real.sum(axis=1)
    return upper + np.triu(upper, 1)


def _self_energies(shifted: Array, b: Array) -> Array:
    """Return the self-energy of each site due to those before it, with a column for each pole.

    The denominators have Im > 0, so this continued fraction needs no pivoting.
    """
    sigma = np.zeros_like(shifted)
    for i, square in enumerate(np.square(b).tolist()):
        sigma[i + 1] = square / (shifted[i] - sigma[i])
    return sigma

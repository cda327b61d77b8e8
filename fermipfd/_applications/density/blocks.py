"""A block of the Green's function, by solving for its columns."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fermipfd._applications import memory
from fermipfd._applications.density.pencil import Pencil, unpivoted_lu
from fermipfd._core import checks
from fermipfd._core.checks import Array

_NUMBERS_PER_SOLVE = 2**19


class Block:
    """The rows and columns `sites`, or all. Selected inversion gives only the pattern of H."""

    def __init__(self, pencil: Pencil, sites: ArrayLike | None) -> None:
        self.pencil = pencil
        self.sites = np.arange(pencil.n) if sites is None else _indices(sites, pencil.n)
        self.overlap_diagonal = pencil.S.diagonal()[self.sites]
        size = self.sites.size
        memory.require(
            80 * size**2 + (1000 * pencil.n if pencil.is_sparse else 64 * pencil.n**2),
            f"a {size} x {size} density matrix",
            "pass H as a SciPy sparse matrix, and use sparse=True or fewer sites",
        )

    def inverse_overlap(self) -> Array:
        if self.pencil.is_orthogonal:
            return np.equal.outer(self.sites, self.sites).astype(float)
        return self._inverse(self.pencil.S)

    def greens(
        self, mu: float, z: Array, report: Callable[[float], object]
    ) -> Iterator[tuple[Array, float]]:
        """Yield ((mu + z) S - H)^-1 for each z, and its error beyond plain round-off: none."""
        shifted = self.pencil.H - mu * self.pencil.S
        for done, energy in enumerate(z.tolist(), 1):
            yield self._inverse(energy * self.pencil.S - shifted), 0
            report(done / z.size)

    @staticmethod
    def diagonal(values: Array) -> Array:
        return values.diagonal()

    @staticmethod
    def plus_adjoint(values: Array) -> Array:
        return values + values.conj().T

    def _inverse(self, matrix: Any) -> Array:
        n, sites = self.pencil.n, self.sites

        def unit_columns(columns: Array) -> Array:
            return np.asarray(np.arange(n)[:, None] == columns, dtype=matrix.dtype)

        if not self.pencil.is_sparse:
            return np.linalg.solve(matrix, unit_columns(sites))[sites]
        lu = unpivoted_lu(matrix)
        groups = np.array_split(sites, -(-sites.size // max(1, _NUMBERS_PER_SOLVE // n)))
        return np.hstack([_refined_solve(matrix, lu, unit_columns(g))[sites] for g in groups])


def _indices(sites: ArrayLike, n: int) -> Array:
    indices = np.atleast_1d(sites)
    if indices.dtype == bool and indices.shape == (n,):
        indices = np.flatnonzero(indices)
    allowed = f"one or more integers from 0 to {n - 1}, or a mask of {n} booleans"
    if indices.size and indices.dtype.kind not in "iu":
        raise TypeError(checks.must_be("sites", allowed, sites))
    if indices.ndim != 1 or indices.size == 0 or indices.min() < 0 or indices.max() >= n:
        raise ValueError(checks.must_be("sites", allowed, sites))
    return indices


def _refined_solve(matrix: Any, lu: Any, columns: Array) -> Array:
    """Win back the digits that small pivots cost; pivot after all if that fails."""
    solution: Array = lu.solve(columns)
    round_off = 1e-15 * abs(matrix).sum(axis=1).max()
    for _ in range(4):
        residual = columns - matrix @ solution
        if (np.abs(residual).max(axis=0) <= round_off * np.abs(solution).max(axis=0)).all():
            return solution
        solution += lu.solve(residual)
    return scipy.sparse.linalg.splu(matrix.tocsc()).solve(columns)

"""Checks and solves for the matrices that users pass, dense or SciPy sparse."""

from typing import Any

import numpy as np
import scipy

from fermipfd._core import checks
from fermipfd._core.checks import Array

_COLUMNS_PER_SOLVE = 64


def hermitian(name: str, value: Any, size: int | None = None) -> Any:
    """Return a finite Hermitian matrix as an ndarray or a CSC array, exactly symmetrised."""
    if scipy.sparse.issparse(value):
        matrix = value.astype(complex if value.dtype.kind == "c" else float)
    else:
        matrix = checks.number_array(name, value)
        matrix = matrix.reshape(1, 1) if matrix.ndim == 0 else matrix
    n = matrix.shape[0] if size is None else size
    if matrix.shape != (n, n) or n == 0:
        allowed = "square and not empty" if size is None else f"({n}, {n}), like that of H"
        raise ValueError(checks.refusal(f"the shape of {name}", allowed, matrix.shape))
    if scipy.sparse.issparse(matrix):
        matrix = scipy.sparse.csc_array(matrix)
    if not np.isfinite(matrix.data if scipy.sparse.issparse(matrix) else matrix).all():
        raise ValueError(f"{name} must be finite, got a matrix with NaN or infinity")
    adjoint = matrix.conj().T
    if (asymmetry := abs(matrix - adjoint).max()) > 1e-12 * abs(matrix).max():
        raise ValueError(f"{name} must be Hermitian, but is {asymmetry:.3g} from its adjoint")
    return (matrix + adjoint) / 2


def dense(matrix: Any) -> Array:
    return np.asarray(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix)


def is_positive_definite(matrix: Any) -> bool:
    """Decide by elimination without pivoting: every pivot must be positive."""
    try:
        if not scipy.sparse.issparse(matrix):
            np.linalg.cholesky(matrix)
            return True
        lu = _unpivoted_lu(matrix)
    except (np.linalg.LinAlgError, RuntimeError):
        return False
    return np.array_equal(lu.perm_r, lu.perm_c) and bool((lu.U.diagonal().real > 0).all())


def inverse_block(matrix: Any, sites: Array) -> Array:
    """Return rows and columns `sites` of the inverse of S or zS - H, with S positive definite."""

    def unit_columns(columns: Array) -> Array:
        return np.asarray(np.arange(matrix.shape[0])[:, None] == columns, dtype=matrix.dtype)

    if not scipy.sparse.issparse(matrix):
        return np.linalg.solve(matrix, unit_columns(sites))[sites]
    lu = _unpivoted_lu(matrix)
    groups = np.array_split(sites, -(-sites.size // _COLUMNS_PER_SOLVE))
    return np.hstack([_refined_solve(matrix, lu, unit_columns(group))[sites] for group in groups])


def _unpivoted_lu(matrix: Any) -> Any:
    # Pivoting would undo the symmetric ordering, and fill the factors, whenever mu is near H_ii.
    return scipy.sparse.linalg.splu(
        matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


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

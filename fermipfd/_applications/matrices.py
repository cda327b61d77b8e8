"""Checks on the matrices that users pass, dense or SciPy sparse."""

import math
from typing import Any

import numpy as np
import scipy

from fermipfd._applications import memory
from fermipfd._core import checks
from fermipfd._core.checks import Array


def hermitian(name: str, value: Any, size: int | None = None) -> Any:
    """Return a finite Hermitian matrix as an ndarray or a CSC array, exactly symmetrised."""
    if scipy.sparse.issparse(value):
        matrix = value.astype(complex if value.dtype.kind == "c" else float)
    else:
        matrix = checks.number_array(name, value)
        matrix = matrix.reshape(1, 1) if matrix.ndim == 0 else matrix
        memory.require(3 * matrix.nbytes, f"checking {name}", "pass it as a SciPy sparse matrix")
    n = matrix.shape[0] if size is None else size
    if matrix.shape != (n, n) or n == 0:
        allowed = "square and not empty" if size is None else f"({n}, {n}), like that of H"
        raise ValueError(checks.must_be(f"the shape of {name}", allowed, matrix.shape))
    if scipy.sparse.issparse(matrix):
        matrix = scipy.sparse.csc_array(matrix)
    if not np.isfinite(_entries(matrix)).all():
        raise ValueError(f"{name} must be finite, got a matrix with NaN or infinity")
    mirrored = matrix.conj().T
    asymmetry = abs(matrix - mirrored)
    if (worst := asymmetry.max()) and worst > rounding(matrix):
        i, j = np.unravel_index(asymmetry.argmax(), (n, n))
        raise ValueError(
            f"{name} must be Hermitian, but [{i}, {j}] is {matrix[i, j]:.8g} and [{j}, {i}] is "
            f"{matrix[j, i]:.8g}, which rounding does not explain; if the Hermitian part is "
            "meant, pass (M + M.conj().T) / 2"
        )
    return (matrix + mirrored) / 2


def rounding(matrix: Any) -> float:
    """Return how far float32, or printing six or more decimals, may have parted two elements."""
    entries = _entries(matrix)
    largest = abs(entries).max(initial=0)
    diagonal = scipy.sparse.diags_array if scipy.sparse.issparse(matrix) else np.diag
    couplings = abs(_entries(matrix - diagonal(matrix.diagonal()))).max(initial=0)
    single = max(4e-6 * couplings, 1e-6 * largest)
    # An absolute allowance would pass anything in small units, unless the digits really end there.
    for decimals in range(6, 11) if largest < 1e3 else ():
        if abs(entries - entries.round(decimals)).max(initial=0) <= 1e-15 * largest:
            return max(single, min(1.5 * 10.0**-decimals, 0.05 * largest))
    return single


def eigenvalue_slack(matrix: Array) -> float:
    """Return how far that rounding may have moved an eigenvalue."""
    return rounding(matrix) * np.count_nonzero(matrix.any(axis=0)) / 2


def _entries(matrix: Any) -> Array:
    return matrix.data if scipy.sparse.issparse(matrix) else matrix


def adjoint(stack: Array) -> Array:
    return stack.conj().swapaxes(-1, -2)


def dense(name: str, value: Any) -> Array:
    if scipy.sparse.issparse(value):
        size = 4 * 8 * math.prod(value.shape)
        memory.require(size, f"{name} as a dense array", "only a smaller system can work here")
        value = value.toarray()
    return checks.number_array(name, value)

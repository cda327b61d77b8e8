"""Checks on the matrices that users pass, dense or SciPy sparse."""

import math
from typing import Any

import numpy as np
import scipy

from fermipfd._applications import memory
from fermipfd._core import checks
from fermipfd._core.checks import Array

# Single precision leaves a relative 1e-7, which a few operations raise to these fractions of the
# largest element and of the largest off-diagonal element.
_FLOAT32_ERROR, _FLOAT32_OFF_DIAGONAL_ERROR = 1e-6, 4e-6
# Programs print matrices with about this many decimals.
_PRINTED_DECIMALS = range(6, 11)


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
    if not np.isfinite(entries(matrix)).all():
        raise ValueError(f"{name} must be finite, got a matrix with NaN or infinity")
    mirrored = matrix.conj().T
    asymmetry = abs(matrix - mirrored)
    if (worst := asymmetry.max()) and worst > _rounding_allowance(matrix):
        i, j = np.unravel_index(asymmetry.argmax(), (n, n))
        raise ValueError(
            f"{name} must be Hermitian, but [{i}, {j}] is {matrix[i, j]:.8g} and [{j}, {i}] is "
            f"{matrix[j, i]:.8g}, which rounding does not explain; if the Hermitian part is "
            "meant, pass (M + M.conj().T) / 2"
        )
    return (matrix + mirrored) / 2


def _rounding_allowance(matrix: Any) -> float:
    """Return how far mirrored elements may differ after float32, or after being printed."""
    largest = abs(entries(matrix)).max(initial=0)
    coupling = abs(entries(off_diagonal(matrix))).max(initial=0)
    # A last decimal is no excuse if it is 5 % of the largest element, as in a very large unit.
    printing = min(1.5 * _last_printed_decimal(entries(matrix), largest), 0.05 * largest)
    return max(_FLOAT32_ERROR * largest, _FLOAT32_OFF_DIAGONAL_ERROR * coupling, printing)


def _last_printed_decimal(values: Array, largest: float) -> float:
    """Return 10**-d if all values end after d decimals, and else 0."""
    for decimals in _PRINTED_DECIMALS if largest < 1e3 else ():  # Beyond, float32 allows more.
        if abs(values - values.round(decimals)).max(initial=0) <= 1e-15 * largest:
            return 10.0**-decimals
    return 0


def eigenvalue_allowance(matrix: Array) -> float:
    """Return how far such rounding may have moved an eigenvalue."""
    return _rounding_allowance(matrix) * np.count_nonzero(matrix.any(axis=0)) / 2


def entries(matrix: Any) -> Array:
    return matrix.data if scipy.sparse.issparse(matrix) else matrix


def off_diagonal(matrix: Any) -> Any:
    diagonal = scipy.sparse.diags_array if scipy.sparse.issparse(matrix) else np.diag
    return matrix - diagonal(matrix.diagonal())


def adjoint(stack: Array) -> Array:
    return stack.conj().swapaxes(-1, -2)


def dense(name: str, value: Any) -> Array:
    if scipy.sparse.issparse(value):
        size = 32 * math.prod(value.shape)  # Bytes for a complex array and a working copy.
        memory.require(size, f"{name} as a dense array", "only a smaller system can work here")
        value = value.toarray()
    return checks.number_array(name, value)

"""Checks on the matrices that users pass, dense or SciPy sparse."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from fermipfd._applications import memory
from fermipfd._applications.reporting import warn_caller
from fermipfd._core import checks
from fermipfd._core.checks import Array

# Single precision leaves a relative 1e-7, which a few operations raise to these fractions of the
# largest element and of the largest off-diagonal element.
_FLOAT32_ERROR, _FLOAT32_OFF_DIAGONAL_ERROR = 1e-6, 4e-6
# Programs print matrices with about this many decimals.
_PRINTED_DECIMALS = range(6, 11)
# What double precision may leave in any element, as a fraction of the largest. It grows as the
# root of the number of rows. Schur forms of 2 to 1000 rows have shown a quarter of that.
_FLOAT64_ERROR = 4e-15
# An asymmetry above this fraction of the couplings at its two sites is large.
_LARGE_ASYMMETRY = 0.01
# Couplings up to this fraction of a call's scale may be nothing but what float32 leaves of
# elements up to 100 times that scale.
_FLOAT32_NOISE = 1e-4
_REMEDY = "pass (M + M.conj().T) / 2"


def hermitian(
    name: str,
    value: Any,
    scale: float | None,
    size: int | None = None,
    warn: Callable[[str], None] = warn_caller,
) -> Any:
    """Return a finite Hermitian matrix as an ndarray or a CSC array, exactly symmetrised.

    `scale` is a size that matters to the call, in the unit of the matrix. For None it is the
    largest element.
    """
    if scipy.sparse.issparse(value):
        matrix = value
    else:
        matrix = checks.number_array(name, value)
        matrix = matrix.reshape(1, 1) if matrix.ndim == 0 else matrix
        memory.require(3 * matrix.nbytes, f"checking {name}", "pass it as a SciPy sparse matrix")
    n = matrix.shape[0] if size is None else size
    if matrix.shape != (n, n) or n == 0:
        allowed = "square and not empty" if size is None else f"({n}, {n}), like that of H"
        raise ValueError(checks.must_be(f"the shape of {name}", allowed, matrix.shape))
    if scipy.sparse.issparse(matrix):
        matrix = _in_double_precision(matrix)
    if not np.isfinite(entries(matrix)).all():
        raise ValueError(f"{name} must be finite, got a matrix with NaN or infinity")
    mirrored = matrix.conj().T
    asymmetry = abs(matrix - mirrored)
    worst = asymmetry.max()
    largest = abs(entries(matrix)).max() if worst else 0
    # The allowance is never below the first bound, and takes far longer to find.
    if worst > _FLOAT32_ERROR * largest and worst > _rounding_allowance(matrix):
        raise _not_hermitian(name, matrix, *np.unravel_index(asymmetry.argmax(), (n, n)))
    least_noise = _FLOAT32_NOISE * (largest if scale is None else scale)
    if worst > min(_float64_error(n, largest), least_noise):
        _check_each_pair(name, matrix, asymmetry, largest, least_noise, warn)
    return (matrix + mirrored) / 2


def _in_double_precision(sparse: Any) -> Any:
    """Return a CSC copy. Like `toarray`, it adds duplicates in their own type and order."""
    double = complex if sparse.dtype.kind == "c" else float
    if sparse.dtype != double and not getattr(sparse, "has_canonical_format", True):
        stored = sparse.tocoo()
        places = np.ravel_multi_index(stored.coords, sparse.shape)
        places, indices = np.unique(places, return_inverse=True)
        sums = np.zeros(places.size, sparse.dtype)
        np.add.at(sums, indices, stored.data)
        coordinates = np.unravel_index(places, sparse.shape)
        sparse = scipy.sparse.coo_array((sums, coordinates), shape=sparse.shape)
    matrix = scipy.sparse.csc_array(sparse.astype(double))
    matrix.sum_duplicates()
    return matrix


def stored_places(matrix: Any) -> tuple[Array, Array]:
    """Return the rows and columns of a sparse matrix's entries, or of a dense one's nonzeros."""
    if getattr(matrix, "format", "") == "dia":  # It alone would lose its zeros on the way.
        ones = np.ones(matrix.data.shape)
        matrix = scipy.sparse.dia_array((ones, matrix.offsets), shape=matrix.shape)
    return scipy.sparse.coo_array(matrix).coords


def _not_hermitian(name: str, matrix: Any, i: Any, j: Any) -> ValueError:
    rule = "Hermitian, so its diagonal must be real" if i == j else "Hermitian"
    return ValueError(
        f"{name} must be {rule}, but {_mirrored_pair(matrix, i, j)}, which rounding does not "
        f"explain; if the Hermitian part is meant, {_REMEDY}"
    )


def _doubt(name: str, matrix: Any, i: Any, j: Any) -> str:
    fault = "but the diagonal must be real" if i == j else "a large difference beside its couplings"
    return (
        f"{name} is not Hermitian: {_mirrored_pair(matrix, i, j)}, {fault}. Its Hermitian part is "
        f"used; if that is meant, {_REMEDY}"
    )


def _mirrored_pair(matrix: Any, i: Any, j: Any) -> str:
    first = f"[{i}, {j}] is {matrix[i, j]:.8g}"
    return first if i == j else f"{first} and [{j}, {i}] is {matrix[j, i]:.8g}"


def _check_each_pair(
    name: str,
    matrix: Any,
    asymmetry: Any,
    largest: float,
    least_noise: float,
    warn: Callable[[str], None],
) -> None:
    """Find the mistakes that a large element hides from the allowance for the whole matrix.

    A pair of mirrored elements is suspect if it differs by more than both of its sites tolerate.
    The matrix is refused if several pairs are, and all lack their triangle or their conjugate.
    Otherwise there is a warning if one of them is large, and not just noise.
    """
    float64_error = _float64_error(matrix.shape[0], largest)
    off = abs(off_diagonal(matrix))
    # These arrays have an element for each site.
    strongest_coupling = _as_vector((off + off.T).max(axis=0)) / 2
    large_difference = np.maximum(_LARGE_ASYMMETRY * strongest_coupling, float64_error)
    # In a diagonal matrix the couplings themselves may be rounding error, up to this size.
    noise = np.maximum(_FLOAT32_OFF_DIAGONAL_ERROR * abs(matrix.diagonal()), least_noise)
    float32_error = np.maximum(noise, _FLOAT32_OFF_DIAGONAL_ERROR * strongest_coupling)
    tolerated = np.minimum(large_difference, float32_error)
    if asymmetry.max() <= tolerated.min():
        return

    # These have an element for each pair.
    rows, columns = (asymmetry > tolerated.min()).nonzero()
    differences = asymmetry[rows, columns]
    is_suspect = (rows <= columns) & (differences > np.maximum(tolerated[rows], tolerated[columns]))
    is_suspect &= differences > _printing_allowance(matrix, largest, least_noise)
    rows, columns, differences = rows[is_suspect], columns[is_suspect], differences[is_suspect]
    if not differences.size:
        return
    is_large = differences > np.maximum(large_difference[rows], large_difference[columns])
    exceeds_noise_of_both = differences > np.maximum(noise[rows], noise[columns])
    exceeds_noise_of_one = differences > np.minimum(noise[rows], noise[columns])

    is_systematic = _is_systematic(matrix, rows, columns, exceeds_noise_of_both)
    # In its eigenbasis, a matrix of rank one may have all its rounding error in one row.
    is_in_one_line = np.ptp(rows) == 0 or np.ptp(columns) == 0
    if is_systematic and (exceeds_noise_of_both.any() or not is_in_one_line):
        worst = differences.argmax()
        raise _not_hermitian(name, matrix, rows[worst], columns[worst])

    is_doubtful = is_large & (is_systematic | exceeds_noise_of_one)
    if is_doubtful.any():
        worst = (differences * is_doubtful).argmax()
        warn(_doubt(name, matrix, rows[worst], columns[worst]))


def _is_systematic(matrix: Any, rows: Array, columns: Array, exceeds_noise: Array) -> bool:
    """Whether several pairs all lack their triangle or their conjugate."""
    upper, lower = matrix[rows, columns], matrix[columns, rows]
    if not upper.any() or not lower.any() or np.array_equal(upper, lower):
        return bool(np.count_nonzero(rows != columns) > 1)
    # The bond that closes a ring lies in the other triangle. Rounding can leave such zeros too.
    return bool(((upper == 0) | (lower == 0)).all() and np.count_nonzero(exceeds_noise) > 1)


def _as_vector(value: Any) -> Array:
    return np.ravel(value.toarray() if scipy.sparse.issparse(value) else value)


def _float64_error(n: int, largest: float) -> float:
    return _FLOAT64_ERROR * math.sqrt(n) * largest


def _rounding_allowance(matrix: Any) -> float:
    """Return how far mirrored elements may differ after float32, or after being printed."""
    largest = abs(entries(matrix)).max(initial=0)
    coupling = abs(entries(off_diagonal(matrix))).max(initial=0)
    printing = _printing_allowance(matrix, largest)
    return max(_FLOAT32_ERROR * largest, _FLOAT32_OFF_DIAGONAL_ERROR * coupling, printing)


def _printing_allowance(matrix: Any, largest: float, least_noise: float = math.inf) -> float:
    decimal = _last_printed_decimal(entries(matrix), largest, least_noise)
    # A last decimal is no excuse if it is 5 % of the largest element, as in a very large unit.
    return min(1.5 * decimal, 0.05 * largest)


def _last_printed_decimal(values: Array, largest: float, least_noise: float) -> float:
    """Return 10**-d if all values end after d decimals, and else 0."""
    remainder = min(1e-15 * largest, least_noise)  # Beside a vacancy, a coupling could pass for 0.
    for decimals in _PRINTED_DECIMALS if largest < 1e3 else ():  # Beyond, float32 allows more.
        if abs(values - values.round(decimals)).max(initial=0) <= remainder:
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

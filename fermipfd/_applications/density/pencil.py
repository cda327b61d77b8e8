"""The matrix pencil H - E S, and what can be learnt of its levels without finding them."""

import math
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import scipy

from fermipfd._applications import matrices, memory
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion
from fermipfd._expansions.methods import METHODS, MIN_TOL, of_order, shared_expansion
from fermipfd._expansions.minimax import MAX_RANGE

EPSILON = float(np.finfo(float).eps)
LEAVE_OUT_HUGE = "leave out huge elements, such as a vacancy's row and column or a constant shift"
REMOVE_DEPENDENT = "remove the basis functions that depend on the others"
NOT_POSITIVE = (
    "overlap must be positive definite, but has an eigenvalue that is negative or lost in "
    f"rounding error; {REMOVE_DEPENDENT}"
)
# A bound on the spectrum grows by this factor until it holds. So many steps span 17 decades.
_GROWTH, _GROWTH_STEPS = 1.5, 100
_SCALE_IN_KT = 40  # The scale on which H is checked. It is 1 eV at room temperature.
_INVERSE_ITERATIONS = 4  # These give the order of magnitude of a condition number.


class OutOfRangeError(ValueError):
    """A level lies too many kT from mu for any expansion."""


class Pencil:
    """H and the overlap S, checked. Both are dense, or both are CSC arrays."""

    def __init__(self, H: Any, overlap: Any, kT: float) -> None:
        self.given = [H] if overlap is None else [H, overlap]
        self._kT = kT
        self.H = matrices.hermitian("H", H, scale=_SCALE_IN_KT * kT)
        self.n = n = self.H.shape[0]
        self.is_sparse = scipy.sparse.issparse(self.H)
        self.is_orthogonal = overlap is None
        self.cholesky = None  # The lower factor of a dense overlap.
        if overlap is None:
            self.S = scipy.sparse.eye_array(n, format="csc") if self.is_sparse else np.eye(n)
        else:
            S = matrices.hermitian("overlap", overlap, scale=1, size=n)
            self.S = scipy.sparse.csc_array(S) if self.is_sparse else matrices.dense("overlap", S)
            self.cholesky = None if self.is_sparse else _cholesky(self.S)
            if self.cholesky is None and not _is_positive_definite(self.S):
                raise ValueError(NOT_POSITIVE)
        self.is_real = not (np.iscomplexobj(self.H) or np.iscomplexobj(self.S))

    def pattern(self) -> Any:
        """Return a symmetric CSR array with an entry wherever the user stored one, even a zero."""
        pattern = scipy.sparse.eye_array(self.n, format="csr")
        for given, checked in zip(self.given, (self.H, self.S), strict=False):
            places = matrices.stored_places(given if scipy.sparse.issparse(given) else checked)
            ones = scipy.sparse.csr_array((np.ones(places[0].size), places), shape=pattern.shape)
            pattern = pattern + ones + ones.T
        pattern.sort_indices()
        return pattern

    def perturbed(self, rng: np.random.Generator) -> "Pencil":
        """Return a copy in which every element has grown by a few units in its last place."""
        H, S = self.H.copy(), self.S.copy()
        for values in map(matrices.entries, (H, S)):
            values += rng.uniform(1, 8, values.shape) * EPSILON * values
        other = Pencil(H, None if self.is_orthogonal else S, self._kT)
        other.given = self.given  # H and S have lost the stored zeros, which the pattern needs.
        return other

    def shifted(self, mu: float) -> Any:
        return self.H - mu * self.S

    def row_energies(self, mu: float) -> Array:
        """Return Gershgorin's bounds: the sum of |H - mu S| over each row, as an energy."""
        return abs(self.shifted(mu)).sum(axis=1) / self.S.diagonal().real

    @cached_property
    def couplings(self) -> Array:
        """The same sums for the elements of H off the diagonal."""
        return abs(matrices.off_diagonal(self.H)).sum(axis=1) / self.S.diagonal().real

    def radius(self, mu: float, kT: float) -> float:
        """Return a bound on |E - mu| that is at least kT."""
        radius = max(kT, float(self.row_energies(mu).max()))
        if self.is_orthogonal:
            return radius
        shifted = self.shifted(mu)
        for _ in range(_GROWTH_STEPS):
            # All levels lie within r exactly if r S + shifted and r S - shifted are positive.
            bounds = (radius * self.S + sign * shifted for sign in (1, -1))
            if all(map(_is_positive_definite, bounds)):
                return radius
            radius *= _GROWTH
        raise ValueError(NOT_POSITIVE)

    @cached_property
    def overlap_condition(self) -> float:
        """An estimate of the condition number of S, after scaling its diagonal to 1."""
        if self.is_orthogonal:
            return 1
        dense_solve = partial(scipy.linalg.cho_solve, (self.cholesky, True), check_finite=False)
        solve = unpivoted_lu(self.S).solve if self.is_sparse else dense_solve
        scale = np.sqrt(self.S.diagonal().real)
        vector = np.cos(np.arange(self.n) ** 2.0)  # An irregular start.
        for _ in range(_INVERSE_ITERATIONS):
            vector = scale * solve(scale * vector / np.linalg.norm(vector))
        norm_of_inverse = np.linalg.norm(vector)
        norm = (abs(self.S) @ (1 / scale) / scale).max()
        return float(norm_of_inverse * norm)

    def count_below(self, energy: float) -> int | None:
        """Count the levels of a sparse pencil below an energy; None if the elimination fails."""
        return _negative_pivots(self.shifted(energy))


def tolerance(tol: object) -> float:
    return checks.tolerance(tol, 2 * MIN_TOL)  # The expansion gets half of it.


def poles_for(radius: float, kT: float, error: float, method: str = "minimax") -> PoleExpansion:
    """Choose the expansion for |E - mu| <= radius, or refuse in terms of the user's arguments."""
    if radius / kT > MAX_RANGE:
        allowed = f"at least {1.01 * radius / MAX_RANGE:.3g} for levels up to {radius:.3g} from mu"
        remedy = f"or {LEAVE_OUT_HUGE}, and with an overlap {REMOVE_DEPENDENT}"
        raise OutOfRangeError(f"{checks.must_be('kT', allowed, kT)}; {remedy}")
    # Range and error are rounded to fixed steps, so that neighbouring k points share their poles.
    x_max = min(2 ** (math.ceil(4 * math.log2(radius / kT)) / 4), MAX_RANGE)
    tol = max(2.0 ** math.floor(math.log2(error)), MIN_TOL)
    try:
        poles = shared_expansion(x_max, tol, method)
    except ValueError:
        raise ValueError(
            f"method={method!r} cannot reach this tol at kT={kT:g} for levels up to "
            f"{radius:.3g} from mu; use method='minimax'"
        ) from None
    if error >= MIN_TOL:
        return poles
    # A smaller error cannot be measured, but a fifth more poles leave only rounding error.
    order = min(math.ceil(1.2 * poles.order), METHODS[method].max_order)
    return _shared_order(method, order, x_max)


_shared_order = lru_cache(maxsize=128)(of_order)


def unpivoted_lu(matrix: Any) -> Any:
    """Pivoting would undo the symmetric ordering, and fill the factors, when mu is near H_ii."""
    # Under a memory limit SuperLU reserves all that is left, and BLAS would then wait for ever
    # for its first buffer. This call makes it take that buffer now.
    scipy.linalg.blas.dtrsv(np.eye(1), np.ones(1))
    try:
        return scipy.sparse.linalg.splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except (MemoryError, RuntimeError) as error:
        if "singular" in str(error):
            raise
        raise memory.TooLargeError(
            f"the sparse factors for {matrix.shape[0]} sites do not fit in memory; "
            "use a smaller system, or one with fewer couplings"
        ) from None


def _cholesky(matrix: Array) -> Array | None:
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None


def _is_positive_definite(matrix: Any) -> bool:
    if scipy.sparse.issparse(matrix):
        return _negative_pivots(matrix) == 0
    return _cholesky(matrix) is not None


def _negative_pivots(matrix: Any) -> int | None:
    """By Sylvester's law of inertia, that is the number of negative eigenvalues."""
    try:
        lu = unpivoted_lu(matrix)
    except RuntimeError:
        return None
    return int((lu.U.diagonal().real < 0).sum()) if np.array_equal(lu.perm_r, lu.perm_c) else None

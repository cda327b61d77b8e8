"""H and the overlap S, checked, and what can be learnt of their levels without finding them."""

import math
from typing import Any

import numpy as np
import scipy

from fermipfd._applications import matrices, memory
from fermipfd._core import checks
from fermipfd._core.pole_expansion import PoleExpansion
from fermipfd._expansions.methods import METHODS
from fermipfd._expansions.selection import MIN_TOL, shared_expansion

_NOT_POSITIVE = (
    "overlap must be positive definite, but has an eigenvalue that is negative or lost in "
    "round-off; remove the basis functions that depend on the others"
)


class Pencil:
    """Both matrices are dense, or both are CSC arrays."""

    def __init__(self, H: Any, overlap: Any) -> None:
        self.H = matrices.hermitian("H", H)
        self.n = n = self.H.shape[0]
        self.is_sparse, self.is_orthogonal = scipy.sparse.issparse(self.H), overlap is None
        if overlap is None:
            self.S = scipy.sparse.eye_array(n, format="csc") if self.is_sparse else np.eye(n)
            return
        S = matrices.hermitian("overlap", overlap, n)
        self.S = scipy.sparse.csc_array(S) if self.is_sparse else matrices.dense("overlap", S)
        if not _is_positive_definite(self.S):
            raise ValueError(_NOT_POSITIVE)

    @property
    def is_real(self) -> bool:
        return not (np.iscomplexobj(self.H) or np.iscomplexobj(self.S))

    def radius(self, mu: float, kT: float) -> float:
        """Bound |E - mu|, by kT at the least."""
        shifted = self.H - mu * self.S
        # Without an overlap this is Gershgorin's bound.
        radius = max(kT, float((abs(shifted).sum(axis=1) / self.S.diagonal().real).max()))
        for _ in range(100):
            # All levels lie within r exactly if r S + shifted and r S - shifted are positive.
            bounds = (radius * self.S + sign * shifted for sign in (1, -1))
            if self.is_orthogonal or all(map(_is_positive_definite, bounds)):
                return radius
            radius *= 1.5
        raise ValueError(_NOT_POSITIVE)

    def count_below(self, energy: float) -> int | None:
        """Count the levels of a sparse pencil below an energy; None if the elimination fails."""
        return _negative_pivots(self.H - energy * self.S)


def tolerance(tol: object) -> float:
    return checks.tolerance(tol, 2 * MIN_TOL)  # The expansion gets half of it.


def poles_for(radius: float, kT: float, error: float, method: str = "minimax") -> PoleExpansion:
    """Choose the expansion, or refuse in terms of the caller's own arguments."""
    if radius / kT > (widest := METHODS["minimax"].max_range):
        allowed = f"at least {1.01 * radius / widest:.3g} for levels up to {radius:.3g} from mu"
        raise ValueError(checks.must_be("kT", allowed, kT))
    # On a fixed ladder, neighbouring k points share their poles, whatever was asked before.
    x_max = min(2 ** (math.ceil(4 * math.log2(radius / kT)) / 4), widest)
    try:
        return shared_expansion(x_max, max(2.0 ** math.floor(math.log2(error)), MIN_TOL), method)
    except ValueError:
        raise ValueError(
            f"method={method!r} cannot reach this tol at kT={kT:g} for levels up to "
            f"{radius:.3g} from mu; use method='minimax'"
        ) from None


def unpivoted_lu(matrix: Any) -> Any:
    # Under a cap SuperLU reserves all memory, and BLAS would wait for ever for its first buffer.
    scipy.linalg.blas.dtrsv(np.eye(1), np.ones(1))
    # Pivoting would undo the symmetric ordering, and fill the factors, whenever mu is near H_ii.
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


def _is_positive_definite(matrix: Any) -> bool:
    if scipy.sparse.issparse(matrix):
        return _negative_pivots(matrix) == 0
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def _negative_pivots(matrix: Any) -> int | None:
    """By Sylvester's law of inertia, that is the number of negative eigenvalues."""
    try:
        lu = unpivoted_lu(matrix)
    except RuntimeError:
        return None
    return int((lu.U.diagonal().real < 0).sum()) if np.array_equal(lu.perm_r, lu.perm_c) else None

"""Selected inversion: (S - (H - mu S)/z)^-1 on the pattern of H and S, and its determinant.

Going up the tree, a front [[A, B], [C, D]] eliminates its pivots and hands D - C A^-1 B to its
parent. Coming down, with U = A^-1 B and L = C A^-1, it gets the inverse G on its boundary and
completes it to [[A^-1 + U G L, -U G], [-G L, G]]: Takahashi's recursion, by blocks. Several
poles go through each step together, as the first axis of every array.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from fermipfd._applications import memory
from fermipfd._applications.density.fronts import plan
from fermipfd._applications.density.pencil import Pencil
from fermipfd._core.checks import Array

_BYTES_PER_BATCH = 4e8
# A pivot that would make L or U larger than this waits for the parent front.
_MAX_GROWTH = 6
_WAY_OUT = "its factors fill in too much; density_matrix with `sites` needs less"


@dataclass(frozen=True)
class _Step:
    """What eliminating one front leaves for the way down."""

    sites: Array
    inverse: Array
    upper: Array
    lower: Array
    handed_up: list[Array]  # The sites of each child's remainder.


class Pattern:
    """The diagonal and the elements of H and S. Values follow `rows` and `columns`."""

    def __init__(self, pencil: Pencil, tol: float) -> None:
        # Errors grow as the square of H/z. Up to this size of it no pivot need wait.
        self.harmless = min(1e7 * tol**0.5, 1e3)
        self.n, self.is_symmetric, self.pencil = pencil.n, pencil.is_real, pencil
        H, S = scipy.sparse.csr_array(pencil.H), scipy.sparse.csr_array(pencil.S)
        self.pattern = abs(H) + abs(S)
        task = f"eliminating these {self.n} sites"
        memory.require(100 * self.pattern.nnz + 1000 * self.n, task, "use a smaller system")
        self.pattern.sort_indices()
        self.rows, self.columns = self.pattern.tocoo().coords
        self.mirror = np.lexsort((self.rows, self.columns))
        self.H, self.S = H[self.rows, self.columns], S[self.rows, self.columns]
        self.overlap_diagonal = self.diagonal(self.S)
        self.fronts = plan(self.pattern)

        pivots, boundary = np.array([(f.pivots.size, f.boundary.size) for f in self.fronts]).T
        factors = pivots @ (pivots + (1 if self.is_symmetric else 2) * boundary)
        per_pole = 16 * (factors + 6 * max(pivots + boundary) ** 2 + 4 * self.H.size)
        memory.require(1.2 * per_pole, task, _WAY_OUT)
        room = _BYTES_PER_BATCH if per_pole < 1e5 else min(_BYTES_PER_BATCH, memory.available() / 2)
        self.batch = max(1, int(room / per_pole))

    def inverse_overlap(self) -> Array:
        return self.S if self.pencil.is_orthogonal else self._inverses(self.S[None])[0]

    def greens(
        self, mu: float, z: Array, report: Callable[[float], object]
    ) -> Iterator[tuple[Array, float]]:
        """Yield ((mu + z) S - H)^-1 for each z, and an estimate of its error."""
        starts = self.pattern.indptr[:-1]
        for part, values in self._batches(mu, z, report):
            for energy, matrix, inverse in zip(part, values, self._inverses(values), strict=True):
                # The diagonal of the matrix times its inverse needs only the pattern, and is 1.
                residual = np.add.reduceat(matrix * inverse[self.mirror], starts) - 1
                error = abs(residual) / np.maximum.reduceat(abs(matrix), starts)
                yield inverse / energy, error.max() / abs(energy)

    def diagonal(self, values: Array) -> Array:
        return values[self.rows == self.columns]

    def plus_adjoint(self, values: Array) -> Any:
        layout = self.pattern.indices, self.pattern.indptr
        return scipy.sparse.csr_array((values + values[self.mirror].conj(), *layout))

    def log_determinants(self, mu: float, z: Array, report: Callable[[float], object]) -> Array:
        """Return ln |det(S - (H - mu S)/z)| for each z."""
        batches = (values for _, values in self._batches(mu, z, report))
        return np.concatenate(
            [sum(np.linalg.slogdet(A)[1] for A, _ in self._eliminate(values)) for values in batches]
        )

    def _inverses(self, values: Array) -> Array:
        steps = [step for _, step in self._eliminate(values)]
        result, place = np.empty_like(values), np.empty(self.n, int)
        handed_down = [np.empty((len(values), 0, 0), values.dtype)]
        for front in reversed(self.fronts):
            step, outer = steps.pop(), handed_down.pop()
            count, size = step.inverse.shape[1], step.sites.size
            G = np.empty((len(values), size, size), values.dtype)
            G[:, count:, count:] = outer
            G[:, count:, :count] = below = -(outer @ step.lower)
            G[:, :count, count:] = below.mT if self.is_symmetric else -(step.upper @ outer)
            G[:, :count, :count] = step.inverse - step.upper @ below
            place[step.sites] = np.arange(size)
            own = front.entries
            result[:, own] = G[:, place[self.rows[own]], place[self.columns[own]]]
            flat = G.reshape(len(G), -1)
            for where in (place[sites] for sites in step.handed_up):
                handed_down.append(flat.take(size * where[:, None] + where, axis=1))
        return result

    def _batches(
        self, mu: float, z: Array, report: Callable[[float], object]
    ) -> Iterator[tuple[Array, Array]]:
        done = 0
        for part in np.array_split(z, -(-z.size // self.batch)):
            report(done / z.size)
            yield part, self.S - (self.H - mu * self.S) / part[:, None]
            done += part.size
        report(1.0)

    def _eliminate(self, values: Array) -> Iterator[tuple[Array, _Step]]:
        """Yield the pivot block and the factors of each front."""
        limit = _MAX_GROWTH if abs(values[0]).max() > self.harmless else np.inf
        place = np.empty(self.n, int)
        remainders: list[tuple[Array, int, Array]] = []  # Sites, how many of them wait, values.
        for front in self.fronts:
            children = [remainders.pop() for _ in range(front.children)][::-1]
            waiting = [sites[:count] for sites, count, _ in children]
            sites = np.concatenate([front.pivots, *waiting, front.boundary])
            size, ready = sites.size, sites.size - front.boundary.size
            if ready > 2 * front.pivots.size:
                memory.require(96 * len(values) * size**2, "pivoting at this kT", _WAY_OUT)
            place[sites] = np.arange(size)
            F = np.zeros((len(values), size, size), values.dtype)
            own = front.entries
            F[:, place[self.rows[own]], place[self.columns[own]]] = values[:, own]
            for theirs, _, remainder in children:
                where = place[theirs]
                block = (size * where[:, None] + where).ravel()
                block = block + size * size * np.arange(len(F))[:, None]
                np.add.at(F.reshape(-1), block.ravel(), remainder.ravel())

            count = ready
            inverse, upper, lower = self._factors(F, count)
            while (worst := _unstable_pivot(upper, lower, limit)) is not None:
                count -= 1
                for array in (sites, F.swapaxes(0, 1), F.swapaxes(0, 2)):
                    array[[worst, count]] = array[[count, worst]]
                _, upper, lower = self._factors(F[:1], count)
            if count < ready:
                inverse, upper, lower = self._factors(F, count)
            remainder = F[:, count:, count:] - F[:, count:, :count] @ upper
            remainders.append((sites[count:], ready - count, remainder))
            handed_up = [theirs for theirs, _, _ in children]
            yield F[:, :count, :count], _Step(sites, inverse, upper, lower, handed_up)

    def _factors(self, F: Array, count: int) -> tuple[Array, Array, Array]:
        """Return A^-1, U and L. Multiplying by A^-1 instead of solving would cost digits."""
        A, right = F[:, :count, :count], F[:, :count].copy()
        right[:, :, :count] = np.eye(count)
        solved = np.linalg.solve(A, right)
        upper = solved[:, :, count:]
        lower = upper if self.is_symmetric else np.linalg.solve(A.mT, F[:, count:, :count].mT)
        return solved[:, :, :count], upper, lower.mT


def _unstable_pivot(upper: Array, lower: Array, limit: float) -> int | None:
    """Judge by the first pole, which is the nearest to the real axis and so the worst."""
    growth = np.maximum(abs(upper[0]), abs(lower[0]).T).max(axis=1, initial=0)
    return int(growth.argmax()) if growth.max(initial=0) > limit else None

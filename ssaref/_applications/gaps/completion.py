"""The fixed point of iterated SSA at one rank, found by a damped quasi-Newton method.

Iterated SSA puts the reconstruction into the gaps and repeats. That is gradient descent on the
distance of the trajectory matrix from rank k, in the inner product weighted by w, and it crawls
where a gap is long or at an end. Here each step solves the linearised problem instead, which
takes products and averaging but no further SVD. That step also estimates the remaining error.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ssaref._core.trajectory import Trajectory, average
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Mask, interpolated, largest, matrix_shape
from ssaref._settings.parts import Parts
from ssaref.protocols import Array, Shape

# Damping is in units of the plain iteration, whose step it approaches from 1 upwards.
_FIRST_DAMPING, _LEAST_DAMPING = 0.1, 1e-14
_MEMORY = 8
# A rough fill stops after so many steps, or when a step could gain under this share of the misfit.
_ROUGH_STEPS, _WORTHWHILE = 30, 0.02
_LINEAR_TOLERANCE, _LINEAR_STEPS = 1e-3, 200


@dataclass(frozen=True, eq=False)
class Iterate:
    """Data with their gaps filled somehow, and how far SSA is from reproducing them."""

    values: Array
    group: list[int]
    U: Array
    V: Array
    distance: float  # ‖X - Xₖ‖², which every step lowers.
    gradient: Array  # √w times (fill - reconstruction).
    change: float  # The most that one plain iteration would move a filled point.
    misfit: float  # The root mean square of data - reconstruction over the known points.


class Completion:
    """Data whose magnitude is near 1, with NaN for their gaps."""

    def __init__(self, values: Array, window: Shape, parts: Parts) -> None:
        gaps = np.isnan(values)
        self._values, self._gaps, self._parts = values, gaps, parts
        self._embedding = Embedding(gaps.shape, window)
        self._dtype = np.dtype(parts.settings.dtype)
        self._weights = self._embedding.weights()
        self._roots = np.sqrt(self._weights[gaps])
        # What a reconstruction can be trusted to, as a share of the data's magnitude.
        self.rounding = max(64 * float(np.finfo(self._dtype).eps), parts.settings.tolerance or 0)

    def climb(self, rank: int) -> Iterator[Iterate]:
        """Yield rough fills at rising ranks, up to `rank` or an exact fit.

        At the full rank from the start, weak components would learn the first guess's errors.
        """
        L, K = self._embedding.size
        needed = 8 * (8 * rank * (L + K) + (4 * _MEMORY) * self._gaps.size)
        self._parts.settings.require_memory(
            needed, f"filling a {L} x {K} matrix at rank {rank}", "give a lower rank"
        )
        values, k = interpolated(self._values), 0
        while k < rank:
            k = min(rank, k + max(1, k // 12))
            point = self._improve(values, k)
            values = point.values
            yield point
            if point.misfit <= self.rounding:
                return

    def evaluate(self, values: Array, group: list[int]) -> Iterate:
        """Decompose, and reconstruct a group, once."""
        X = Trajectory(values.astype(self._dtype), self._embedding, self._parts)
        triples = X.triples(max(group) + 1)
        sigma, U, V = triples.sigma[group], triples.U[:, group], triples.V[:, group]
        residual = values - average(self._parts, sigma, U, V, self._embedding)
        return Iterate(
            values,
            group,
            U,
            V,
            # ⟨X, X - Xₖ⟩, since the projection Xₖ is orthogonal to what it leaves.
            distance=float(np.vdot(self._weights * values, residual)),
            gradient=self._roots * residual[self._gaps],
            change=largest(residual[self._gaps]),
            misfit=float(np.sqrt(np.mean(np.square(residual[~self._gaps])))),
        )

    def _improve(self, values: Array, rank: int) -> Iterate:
        """Take a step, and more for as long as they promise to explain much of the misfit."""
        descent = self.descend(self.evaluate(values, [*range(rank)]), lambda _: -np.inf)
        for point, _ in islice(descent, 1, _ROUGH_STEPS):
            if point.misfit <= self.rounding:
                break
            gain = -point.gradient @ self._step(point, _LEAST_DAMPING, deque())[0]
            if gain < _WORTHWHILE * point.misfit**2 * self._weights.sum():
                break
        return point

    def descend(
        self, point: Iterate, allowed: Callable[[Iterate], float]
    ) -> Iterator[tuple[Iterate, bool]]:
        """Yield ever better iterates, and whether the error of each is within what is `allowed`."""
        damping, previous = _FIRST_DAMPING, np.inf
        slack = self.rounding * float(np.vdot(self._weights, np.square(point.values)))
        history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
        while True:
            target = allowed(point)
            yield point, point.change <= target and self._error(point, previous, history) <= target

            step = self._step(point, damping, history)[0]
            values = point.values.copy()
            values[self._gaps] += step / self._roots
            trial = self.evaluate(values, point.group)
            if trial.distance > point.distance + slack:
                damping, previous = max(10 * damping, 1e-4), np.inf
                history.clear()
                continue
            bend = trial.gradient - point.gradient
            if np.linalg.norm(trial.gradient) < np.linalg.norm(point.gradient) / 10:
                history.clear()  # The linearised problem is a good model by itself.
            elif step @ bend > 0 and trial.change > self.rounding:
                history.append((step, bend))
            point, previous = trial, largest(step / self._roots)
            damping = max(damping / 10, _LEAST_DAMPING)

    def _error(self, point: Iterate, previous: float, history: deque[tuple[Array, Array]]) -> float:
        """Estimate the largest distance of a filled point from the fixed point."""
        step, solved = self._step(point, _LEAST_DAMPING, history)
        size = largest(step / self._roots)
        if solved and point.change <= self.rounding:
            return size
        # Steps that shrink by a ratio q add up to size / (1 - q).
        return size / (1 - size / previous) if solved and size < previous < np.inf else np.inf

    def _step(
        self, point: Iterate, damping: float, history: deque[tuple[Array, Array]]
    ) -> tuple[Array, bool]:
        """Gauss-Newton, with the L-BFGS correction for the curvature that noise adds."""
        from scipy.sparse.linalg import LinearOperator, cg

        downhill, shares = -point.gradient, []
        for step, bend in reversed(history):
            shares.append(step @ downhill / (step @ bend))
            downhill = downhill - shares[-1] * bend
        matrix = LinearOperator(
            (downhill.size, downhill.size),
            matvec=lambda move: self._unexplained(point, move) + damping * move,
            dtype=np.float64,
        )
        with np.errstate(all="ignore"):
            result, failed = cg(matrix, downhill, rtol=_LINEAR_TOLERANCE, maxiter=_LINEAR_STEPS)
        if not largest(result) < 1 / self.rounding:  # The matrix is singular, to rounding.
            return -point.gradient, False
        for (step, bend), share in zip(history, reversed(shares), strict=True):
            result = result + (share - bend @ result / (step @ bend)) * step
        return result, not failed

    def _unexplained(self, point: Iterate, move: Array) -> Array:
        """The part of a move of the gaps that the reconstruction would not follow."""
        size = largest(move)
        if not 0 < size < np.inf:
            return np.zeros_like(move)
        change = np.zeros(self._gaps.shape, self._dtype)
        change[self._gaps] = move / size / self._roots
        # Z projected on the tangent space of the rank-k matrices: U UᵀZ + (I - U Uᵀ) Z V Vᵀ.
        Z, U, V = Trajectory(change, self._embedding, self._parts).operator, point.U, point.V
        ZV = Z.matvec(V)
        left, right = np.hstack([U, ZV - U @ (U.T @ ZV)]), np.hstack([Z.rmatvec(U), V])
        ones = np.ones(left.shape[1], self._dtype)
        followed = average(self._parts, ones, left, right, self._embedding)
        unexplained: Array = move - size * self._roots * followed[self._gaps]
        return unexplained


def highest_rank(gaps: Mask, window: Shape) -> int:
    """Full rank fits any fill. Each component has a root to find, and an amplitude a channel."""
    most = min(min(matrix_shape(gaps.shape, window)) - 1, int(np.sum(~gaps)) // 2)
    return min(most, int(np.sum(~gaps, axis=0).min())) if window[1:] == (1,) else most

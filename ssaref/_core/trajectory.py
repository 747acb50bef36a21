"""Any embedding on any backend: its matrix is some rows and columns of one that the parts take.

Circular axes are unrolled and gaps become zeros. Complex data A + iB get a first axis (A, B, -A)
with a window of 2, whose matrix has the blocks [[A, B], [B, -A]] and takes v to X conj(v). Axes
that a part cannot take are joined, which keeps each sum of a cell and a place.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ssaref._core.adapters import picked, without
from ssaref._core.mosaic import left_out
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Integers, Numbers, binary_scale, matrix_shape, weights
from ssaref._runtime.memory import require_memory
from ssaref._settings.parts import Parts
from ssaref._settings.sources import pinned
from ssaref.errors import ConfigurationError
from ssaref.protocols import Array, Hankelizer, TrajectoryOperator, Triples, capability


class _Layout:
    """The plain embedding that a part gets, and which of its rows and columns are wanted."""

    def __init__(self, embedding: Embedding, is_complex: bool, part: object) -> None:
        self.whole = (3,) * is_complex + embedding.unrolled
        kept = min(len(self.whole), getattr(part, "max_ndim", 1)) - 1
        joined, window = self.whole[kept:], (2,) * is_complex + embedding.window
        last = np.ravel_multi_index(tuple(L - 1 for L in window[kept:]), joined)
        self.shape = (*self.whole[:kept], math.prod(joined))
        self.window = (*window[:kept], int(last) + 1)
        self.size = matrix_shape(self.shape, self.window)
        self.picks: list[Integers | None] = [None, None]
        for side, length in enumerate((self.window[-1], self.shape[-1] - self.window[-1] + 1)):
            if self.size[side] > embedding.size[side] << is_complex:
                mask = embedding.mask(side)
                cells = np.nonzero(np.stack([mask, mask]) if is_complex else mask)
                along = np.ravel_multi_index(cells[kept:], joined)
                box = (*((2,) * is_complex + mask.shape)[:kept], length)
                self.picks[side] = np.ravel_multi_index((*cells[:kept], along), box)

    def spread(self, side: int, vectors: Array) -> Array:
        """Vectors of one side, with zeros in the rows that are not wanted."""
        if (picks := self.picks[side]) is None:
            return vectors
        spread = np.zeros((*vectors.shape[1:], self.size[side]), vectors.dtype)
        spread[..., picks] = vectors.T
        return spread.T


class Trajectory:
    """The trajectory matrix X of data in the working precision. Use it with the settings pinned.

    Attributes
    ----------
    operator : TrajectoryOperator
        X, or its real form. For a plain embedding it is the backend's own, with every capability.
    """

    def __init__(self, values: Numbers, embedding: Embedding, parts: Parts) -> None:
        self._parts, self._complex, self.size = parts, np.iscomplexobj(values), embedding.size
        layout = _Layout(embedding, self._complex, parts.operator)
        data = embedding.unroll(entering(values, embedding))
        if self._complex:
            data = np.stack([data.real, data.imag, -data.real])
        data, (rows, columns) = data.reshape(layout.shape), layout.picks
        self.operator: TrajectoryOperator = parts.operator(data, layout.window)
        if columns is not None:
            others = partial(left_out, parts.operator, data, layout.window, columns)
            self.operator = picked(self.operator, rows, columns, others)
        elif rows is not None:
            self.operator = picked(self.operator, rows, None)

    def adjoint(self, U: Numbers) -> Numbers:
        """Xᴴ U, for a block of columns."""
        if not self._complex:
            return self.operator.rmatvec(U)
        images = _as_complex(self.operator.rmatvec(_as_real(U)))
        return np.conjugate(images, out=images)

    def triples(self, rank: int, near: Numbers | None = None) -> Triples:
        """The leading triples. `near` holds the left vectors of a matrix that is much like X."""
        if not self._complex:
            return solve(self.operator, rank, self._parts, near)
        # In the real form each triple comes twice, as u and as iu.
        near = None if near is None else _as_real(np.hstack([near, 1j * near]))
        found = solve(self.operator, 2 * rank, self._parts, near)
        U = _as_complex(found.U)
        squares, mixes = np.linalg.eigh(U.conj().T @ U)
        U = U @ (mixes[:, rank:] / np.sqrt(squares[rank:]))
        V, sigma, turn = np.linalg.svd(self.adjoint(U), full_matrices=False)
        residuals = None if found.residuals is None else found.residuals.reshape(-1, 2).max(axis=1)
        return replace(found, sigma=sigma, U=U @ turn.conj().T, V=V, residuals=residuals)


def solve(
    operator: TrajectoryOperator, rank: int, parts: Parts, near: Array | None = None
) -> Triples:
    """The solver's triples, from a warm start if there is one and it can use it."""
    solve_near = near is not None and capability(parts.solver, "solve_near")
    found: Triples = solve_near(operator, near) if solve_near else parts.solver(operator, rank)
    return checked(found, operator.shape, parts)


def solve_without(X: TrajectoryOperator, P: Array, Q: Array, rank: int, parts: Parts) -> Triples:
    """The triples of (I - P Pᵀ) X (I - Q Qᵀ), as nearly as the rounding in X's products allows."""
    rest, random = without(X, P, Q), np.random.default_rng(0)
    v = (random.random(X.shape[1], X.dtype) - 0.5) / math.sqrt(X.shape[1])
    whole, left = X.matvec(v), rest.matvec(v)
    size, remains = (np.linalg.norm(image / binary_scale(whole)) for image in (whole, left))
    if remains <= (rounding := 16 * float(np.finfo(X.dtype).eps) * size):
        U, V = (np.linalg.qr(random.random((n, rank), X.dtype))[0] for n in X.shape)
        return Triples(np.zeros(rank, X.dtype), U, V, method="nothing left")
    tolerance = max(parts.settings.tolerance or 0, float(rounding / remains) / 4)
    with pinned(replace(parts.settings, tolerance=tolerance)):
        return solve(rest, rank, parts)


def checked(found: Triples, size: tuple[int, int], parts: Parts) -> Triples:
    """Refuse factors that do not fit a matrix of this size."""
    sigma, U, V = map(np.asarray, (found.sigma, found.U, found.V))
    if (U.shape, V.shape) != (due := tuple((n, sigma.size) for n in size)):
        raise ConfigurationError(
            f"solver {parts.names['solver']!r} returned U {U.shape} and V {V.shape}, "
            f"where {due[0]} and {due[1]} are due"
        )
    return replace(found, sigma=sigma, U=U, V=V)


def takes(part: object, embedding: Embedding) -> bool:
    """Whether a part takes real data of this embedding as they are, so its capabilities serve."""
    return embedding.is_plain and len(embedding.shape) <= getattr(part, "max_ndim", 1)


def require_room(values: Numbers, embedding: Embedding, rank: int) -> None:
    """Refuse what no method could do. Each part refuses its own excess before it allocates."""
    (L, K), points = embedding.size, math.prod(embedding.unrolled)
    # Long vectors are spread over all the points on their way to a backend and back.
    length = L + K if embedding.is_plain and values.ndim < 3 else L + K + points
    needed = (2 * rank * length + 4 * points) * values.itemsize * (1 + 2 * np.iscomplexobj(values))
    require_memory(needed, f"rank={rank} of a {L} x {K} matrix", "lower the rank")


def entering(values: Numbers, embedding: Embedding) -> Numbers:
    """The data as they enter X: with 0 in a gap, and at a point that no window covers."""
    if embedding.is_plain:
        return values
    return np.where(np.isnan(values) | (embedding.weights() == 0), 0, values)


def average(
    hankelizer: Hankelizer, sigma: Array, U: Numbers, V: Numbers, embedding: Embedding
) -> Numbers:
    """Give each point the mean of its entries in U diag(sigma) Vᴴ, or NaN if it has none."""
    is_complex = np.iscomplexobj(U)
    layout = _Layout(embedding, is_complex, hankelizer)
    if is_complex:
        U, V = _as_real(U), _as_real(V.conj())
    means = hankelizer(sigma, layout.spread(0, U), layout.spread(1, V), layout.shape, layout.window)
    if embedding.is_plain and layout.shape == embedding.shape:
        return means
    sums: Numbers = (means * weights(layout.shape, layout.window)).reshape(layout.whole)
    if is_complex:
        sums = sums[0] - sums[2] + 1j * sums[1]
    counts = embedding.weights()
    shares = np.divide(1, counts, out=np.full_like(counts, np.nan), where=counts > 0)
    dtype = np.result_type(sigma, 1j if is_complex else 1)
    return np.asarray(embedding.roll_up(sums) * shares, dtype)


def _as_real(vectors: Numbers) -> Array:
    """Columns in which the imaginary parts follow the real ones."""
    return np.hstack([vectors.T.real, vectors.T.imag]).T


def _as_complex(vectors: Array) -> Numbers:
    joined = np.empty((len(vectors) // 2, vectors.shape[1]), np.result_type(vectors, 1j), "F")
    joined.real, joined.imag = np.split(vectors, 2)
    return joined

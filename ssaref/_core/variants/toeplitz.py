"""Toeplitz SSA (Golyandina, Nekrutkin and Zhigljavsky, 2001), for a stationary series.

The lag covariances c[k] = Σ x[t] x[t + k] / (N - k) make a Toeplitz matrix C. Its eigenvectors u
are an orthonormal basis, so X = Σ u uᵀX. The terms are those, in the order of their norms ‖Xᵀu‖.

That is not quite the order of the eigenvalues. So ever more eigenvectors are found, until what they
leave of X is too small to hold a larger term.
"""

import numpy as np

from ssaref._core.factorization import Factorization
from ssaref._core.lag_covariances import eigenpairs, lag_covariances
from ssaref._core.trajectory import Trajectory, solve_deflated, with_tolerance
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Integers, binary_scale, slices
from ssaref._factors.factors import Factors
from ssaref._operator import Operator
from ssaref._runtime.threads import cached_property
from ssaref._settings.parts import Parts
from ssaref.errors import MemoryLimitError, amended
from ssaref.protocols import Array

_BLOCK_ENTRIES = 2**22  # The most that long vectors take, where they are not kept.
_BOUND_TOLERANCES = (1e-3, 1e-5)  # Those of solves that only have to bound a norm.
_SHARP = 1e-4  # An error under this share of a square leaves it good enough for such a bound.


def factorize(values: Array, embedding: Embedding, rank: int, parts: Parts) -> Factorization:
    """The largest of all L terms."""
    scale, L = binary_scale(values), embedding.size[0]
    x = values / scale  # So that no product of two points overflows or underflows.
    X, certain = Trajectory(x, embedding, parts).operator, 0
    try:
        for pairs in eigenpairs(lag_covariances(x, np.ones(len(x), bool), L, parts), rank, parts):
            norms = _LargestNorms(X, pairs.vectors, rank)
            # A vector yet to be found is at right angles to these, so its σ is within their rest.
            is_all = len(pairs.values) == L
            rest = 0 if is_all else _norm_of_rest(X, pairs.vectors, norms.at_least[-1], parts)
            certain = np.sum(rest <= norms.at_least)
            if certain == rank:
                break
    except MemoryLimitError as error:
        hint = f". Without them, the first {certain} terms are certain" if certain else ""
        raise amended(error, after=hint) from None
    columns, images = norms.products
    factors = Factors.of(pairs.vectors[:, columns], images, scale)
    return Factorization.of("toeplitz", values, embedding, parts, factors, pairs.solved)


class _LargestNorms:
    """The `count` largest ‖Xᵀu‖ for the columns u of U. Long vectors are formed only if needed."""

    def __init__(self, X: Operator, U: Array, count: int) -> None:
        self._X, self._U, self._count = X, U, count
        self._candidates = np.arange(U.shape[1])
        eps = float(np.finfo(U.dtype).eps)
        squares = X.squared_norms(U) if U.shape[1] > count + 2 else None
        if squares is not None:
            # The largest square blurs the others, so any that could be among the leading stay in.
            leading, error = squares[_largest(squares, count)], 4 * len(U) * eps * squares.max()
            self._candidates = np.flatnonzero(squares >= leading[-1] - error)
            if error < _SHARP * leading[-1]:
                self.at_least = np.sqrt(leading - error)
                return
        sigma = np.linalg.norm(self.products[1], axis=0)
        self.at_least = sigma + 64 * eps * sigma[0]  # Values within rounding count as tied.

    @cached_property
    def products(self) -> tuple[Integers, Array]:
        """Which columns they are, in order, and those Xᵀu."""
        X, U, count, columns = self._X, self._U, self._count, self._candidates
        most = max(2 * count + 2, _BLOCK_ENTRIES // X.shape[1])
        if len(columns) > most:
            blocks = (X.rmatvec(U[:, columns[block]]).T for block in slices(len(columns), most))
            squares = np.hstack([np.vecdot(rows, rows) for rows in blocks])
            columns = columns[_largest(squares, count)]
        rows = X.rmatvec(U[:, columns]).T
        order = _largest(np.vecdot(rows, rows), count)
        return columns[order], rows[order].T


def _largest(values: Array, count: int) -> Integers:
    return np.argsort(-values, kind="stable")[:count]


def _norm_of_rest(X: Operator, U: Array, level: float, parts: Parts) -> float:
    """A bound on the norm of (I - U Uᵀ) X, sharp enough to tell that from the level."""
    for tolerance in _BOUND_TOLERANCES:
        low = float(solve_deflated(with_tolerance(parts, tolerance), X, U, U[:0], 1).sigma[0])
        high = low * (1 + 8 * tolerance)
        if not low <= level < high:
            break
    return high

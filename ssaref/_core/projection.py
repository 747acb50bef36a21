"""SSA with projection: polynomials are taken from the rows and the columns before the SVD."""

from typing import Any

import numpy as np

from ssaref._core.trajectory import Trajectory, solve_without
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import binary_scale
from ssaref._data.validation import check_integer
from ssaref._factors.terms import Terms
from ssaref._settings.parts import Parts
from ssaref.errors import InputError
from ssaref.protocols import Array, Triples

_MOST_TERMS = 100


def check_projection(project: Any) -> tuple[int, int]:
    """The numbers of row terms and of column terms."""
    if (
        not (isinstance(project, tuple | list) or getattr(project, "ndim", 0) > 0)
        or len(project) != 2
    ):
        raise InputError(
            f"project={project!r:.60} is not a pair (row terms, column terms): for a linear "
            "trend give (1, 1)"
        )
    rows, columns = (check_integer("a count in project", count, 0) for count in project)
    return rows, columns


def count_terms(project: tuple[int, int], size: tuple[int, int]) -> int:
    """How many terms a matrix of this size has in all."""
    (q, p), (L, K) = project, size
    most = min(K - 1, _MOST_TERMS), min(L - 1, _MOST_TERMS)
    if q > most[0] or p > most[1]:
        raise InputError(
            f"project={project} is too many terms for a {L} x {K} trajectory matrix: choose at "
            f"most {most}"
        )
    return q + p + min(L - p, K - q)


def projection(
    values: Array, embedding: Embedding, rank: int, parts: Parts, project: tuple[int, int]
) -> tuple[Terms, Triples]:
    """The row terms, the column terms and the leading triples of the rest, and how those came."""
    q, p = project
    Q, P = (
        _polynomials(np.flatnonzero(embedding.mask(side)), count).astype(values.dtype)
        for side, count in ((1, q), (0, p))
    )
    X = Trajectory(values, embedding, parts).operator
    XQ, XtP = X.matvec(Q) if q else P[:, :0], X.rmatvec(P) if p else Q[:, :0]
    first = Terms.of(np.hstack([XQ, P]), np.hstack([Q, XtP - Q @ (Q.T @ XtP)]), "projection")
    found = Triples(first.sigma[:0], P[:, :0], Q[:, :0], method="projection")
    if rank > q + p:
        # The projections remove a polynomial of this degree. Left in, it would round the rest.
        known, rest = np.flatnonzero(embedding.weights()), values.copy()
        trend, scale = _polynomials(known, q + p), binary_scale(values[known])
        rest[known] = (rest[known] / scale - trend @ (rest[known] / scale @ trend)) * scale
        X = Trajectory(rest, embedding, parts).operator
        found = solve_without(X, P, Q, rank - q - p, parts)
    sigma = np.append(first.sigma[:rank], found.sigma)
    U, V = (np.vstack([a.T[:rank], b.T]).T for a, b in ((first.U, found.U), (first.V, found.V)))
    return Terms(sigma, U, V, first.kind, tuple(range(min(rank, q + p))), q), found


def _polynomials(times: np.ndarray, count: int) -> Array:
    """Orthonormal columns of rising degree. Each is t times the last, so no power is formed."""
    t, rows = times - times.mean(), np.ones((count, len(times)))
    for degree, row in enumerate(rows):
        if degree:
            row[:] = t * rows[degree - 1]
        for _ in range(2):
            row -= rows[:degree] @ row @ rows[:degree]
        row /= np.linalg.norm(row)
    return rows.T

"""Ritz triples: the best estimates that a Lanczos basis holds, from its small matrix."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.linalg import lapack

from ssaref.protocols import Array

_tridiagonal_eigh = getattr(lapack, "dstevd", lapack.dstev)  # SciPy 1.15 has only the slower.


@dataclass(frozen=True, eq=False)
class Ritz:
    """For each member, m values in descending order, whose left vectors are Q Y for the basis Q.

    Attributes
    ----------
    sigma, residuals : arrays (members, m)
        A residual is the larger of ‖A v - σ u‖ and ‖Aᵀu - σ v‖.
    Y, Z : arrays (members, any, m)
        The coefficients of the left vectors, and of the right ones where the basis holds them.
    coupling : array (members, width, m)
        The parts of A Aᵀ u along the vectors that follow Q, which are all that lies outside it.
    spill : array (members, m), optional
        Uᵀ A Aᵀ U is diag(σ²) plus the outer square of this.
    """

    sigma: Array
    residuals: Array
    Y: Array
    Z: Array
    coupling: Array
    spill: Array | None = None

    def of(self, members: NDArray[np.bool_]) -> Self:
        """Those of some members."""
        return replace(
            self, **{name: a[members] for name, a in vars(self).items() if a is not None}
        )


def small_svd(matrices: Array) -> tuple[Array, Array, Array]:
    """The left vectors, the values and the right vectors of each matrix."""
    try:
        left, sigma, right = np.linalg.svd(matrices, full_matrices=False)
    except np.linalg.LinAlgError:  # Divide and conquer fails on rare matrices; QR does not.
        each = (scipy.linalg.svd(one, False, lapack_driver="gesvd") for one in matrices)
        left, sigma, right = map(np.array, zip(*each, strict=True))
    return left, sigma, right.swapaxes(1, 2)


def tridiagonal_pairs(diagonals: Array, besides: Array) -> tuple[Array, Array]:
    """The eigenvalues, ascending, and vectors of each tridiagonal. The last "beside" is unused."""
    members, m = diagonals.shape
    values, vectors = np.empty((members, m)), np.empty((members, m, m))
    for i in range(members):
        values[i], vectors[i], failed = _tridiagonal_eigh(diagonals[i], besides[i, : max(m - 1, 1)])
        if failed:
            pair = diagonals[i], besides[i, :-1]
            values[i], vectors[i] = scipy.linalg.eigh_tridiagonal(*pair, lapack_driver="stev")
    return values, vectors


def tridiagonal_vectors(diagonal: Array, beside: Array, values: Array) -> tuple[Array, int]:
    """The vectors of some ascending eigenvalues by inverse iteration, and how many failed."""
    n = len(diagonal)
    # LAPACK is told that the matrix is one block, which ends at row n.
    blocks = np.ones(n, np.int32), np.full(n, n, np.int32)
    vectors, failed = lapack.dstein(diagonal, beside, values, *blocks)
    return vectors, failed

"""The eigenvalues of a dense symmetric matrix, and only as many vectors as are asked for."""

import numpy as np
from scipy.linalg.lapack import dormqr, dpotrf, dstein, dsterf, dsytrd, dtrtri

from ssaref.protocols import Array
from ssaref_backends._krylov.ritz import tridiagonal_pairs

_BLOCK = 32  # The workspace that LAPACK wants for each row.


def are_few(count: int, L: int) -> bool:
    """Whether so many eigenvectors are quicker to find on their own than with all the rest."""
    return L > 40 and 4 * count < L


class Spectrum:
    """One reduction to tridiagonal form. LAPACK's drivers would repeat it, and bisect slowly."""

    def __init__(self, matrix: Array) -> None:
        self._packed, self._diagonal, beside, self._scales, _ = dsytrd(
            matrix.T, lower=1, lwork=_BLOCK * len(matrix)
        )
        self._beside = np.append(beside, 0)

    def leading(self, count: int) -> tuple[Array, Array]:
        """At least so many eigenvalues, descending, and their vectors in columns."""
        L = len(self._diagonal)
        if are_few(count, L) and (few := self._few(count)):
            values, vectors = few
        else:
            (values,), (vectors,) = tridiagonal_pairs(self._diagonal[None], self._beside[None])
        if L > 1:  # Undo the reduction.
            reflectors = self._packed[1:, :-1], self._scales
            vectors[1:] = dormqr("L", "N", *reflectors, vectors[1:], _BLOCK * (L + 130))[0]
        return values[::-1], vectors[:, ::-1]

    def _few(self, count: int) -> tuple[Array, Array] | None:
        L, T = len(self._diagonal), (self._diagonal, self._beside[:-1])
        values, failed = dsterf(*T)
        if failed:
            return None
        vectors, failed = dstein(*T, values[-count:], np.ones(L, np.int32), np.full(L, L, np.int32))
        # Inverse iteration leaves the vectors of nearby values slightly askew.
        inner = vectors.T @ vectors
        if failed or not np.abs(inner - np.eye(count)).max() < 1e-8:
            return None
        return values[-count:], vectors @ dtrtri(dpotrf(inner[::-1, ::-1])[0])[0][::-1, ::-1]

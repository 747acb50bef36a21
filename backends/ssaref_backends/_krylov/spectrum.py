"""The eigenvalues of a dense symmetric matrix, and only as many vectors as are asked for."""

import numpy as np
from scipy.linalg.lapack import dormqr, dpotrf, dsterf, dsytrd, dtrtri

from ssaref.protocols import Array
from ssaref_backends._krylov.ritz import tridiagonal_pairs, tridiagonal_vectors

_BLOCK = 32  # The workspace that LAPACK wants for each row.
_SPARE_ROWS = 130  # And so many rows more, for the 65 x 64 factor of a block of reflectors.
_ASKEW = 1e-8  # Vectors that lean further than this were not told apart.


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
            reflectors, room = (self._packed[1:, :-1], self._scales), _BLOCK * (L + _SPARE_ROWS)
            vectors[1:] = dormqr("L", "N", *reflectors, vectors[1:], room)[0]
        return values[::-1], vectors[:, ::-1]

    def _few(self, count: int) -> tuple[Array, Array] | None:
        T = self._diagonal, self._beside[:-1]
        values, failed = dsterf(*T)
        if failed:
            return None
        vectors, failed = tridiagonal_vectors(*T, values[-count:])
        # Inverse iteration leaves the vectors of nearby values slightly askew.
        inner = vectors.T @ vectors
        if failed or not np.abs(inner - np.eye(count)).max() < _ASKEW:
            return None
        return values[-count:], vectors @ dtrtri(dpotrf(inner[::-1, ::-1])[0])[0][::-1, ::-1]

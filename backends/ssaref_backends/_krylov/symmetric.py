"""Lanczos on a symmetric A, or on A = [H c] with H symmetric: one product a step, and one basis."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from ssaref.protocols import Array, TrajectoryOperator, capability
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.recurrence import Recurrence
from ssaref_backends._krylov.ritz import Ritz, small_svd, tridiagonal_pairs


def is_symmetric(operator: TrajectoryOperator) -> bool:
    """Whether it is of one of the two forms, as a series is at the default window."""
    L, K = operator.shape
    return abs(L - K) <= 1 and bool(capability(operator, "symmetric"))


class Symmetric(Recurrence):
    """Lanczos on H. Without c, the singular values are the sizes of its eigenvalues.

    With c, the run starts from c = γ q₁. Then Aᵀ Q = [Q T; γ e₁ᵀ], where T has one more row than
    columns, so the triples follow from the SVD of that small matrix.
    """

    lag = 1  # The residuals, and the search for ties, need the next row of T.

    def __init__(self, products: Products, dimension: int) -> None:
        (n, K), b, start = products.sizes, products.members, None
        self._wide: Native = None
        if n < K:
            self._wide = products.engine.empty(b, K)
            self._wide[:, :n], self._wide[:, n] = 0, 1
            start = products.apply(1, self._wide)
            self._gamma = np.sqrt(products.engine.dots(start, start))
        super().__init__(products, dimension, start=start)

    def multiply(self, side: int, rows: Native, out: Native) -> None:
        if self._wide is None:
            self.products.apply(0, rows, out)
        else:
            out[...] = self.products.apply(0, rows, self._wide)[:, :-1]

    def singular(self, eigenvalues: Array) -> Array:
        return np.abs(eigenvalues)

    def ritz(self, members: NDArray[np.intp]) -> Ritz:
        m = self.t - 1
        alpha, beta = self.alpha[: m + 1, members].T, self.beta[1 : m + 2, members].T
        # The parts of H q[m] along q[m] and q[m+1], the two vectors beyond the basis.
        beyond = np.stack([alpha[:, m], beta[:, m]], axis=1)[:, :, None]
        if self._wide is None:
            values, Y = tridiagonal_pairs(alpha[:, :m], beta[:, :m])
            order = np.argsort(-np.abs(values))
            values, Y = (
                np.take_along_axis(values, order, 1),
                np.take_along_axis(Y, order[:, None], 2),
            )
            rho = beta[:, m - 1 : m] * Y[:, -1]  # H u - λ u = rho q[m].
            coupling = beyond * rho[:, None]
            coupling[:, 0] += values * rho
            signs = np.where(values < 0, -1.0, 1.0)[:, None]
            return Ritz(np.abs(values), np.abs(rho), Y, signs, coupling, rho)
        small, i = np.zeros((len(members), m + 2, m)), np.arange(m)
        small[:, i, i], small[:, i + 1, i] = alpha[:, :m], beta[:, :m]
        small[:, i[:-1], i[1:]], small[:, -1, 0] = beta[:, : m - 1], self._gamma[members]
        Z, sigma, Y = small_svd(small)
        misfit = beyond * Z[:, m : m + 1]  # A v - σ u, while Aᵀu = σ v.
        misfit[:, 0] += beta[:, m - 1 : m] * Z[:, m - 1]
        return Ritz(sigma, np.hypot(misfit[:, 0], misfit[:, 1]), Y, Z, misfit * sigma[:, None])

    def vectors(self, ritz: Ritz, rank: int) -> tuple[Native, Native]:
        Y, Z = ritz.Y[:, :, :rank], ritz.Z[:, :, :rank]
        if self._wide is None:
            U = self.combine(0, Y)
            return U, U * self.engine.put(Z.swapaxes(1, 2))
        V = self.engine.empty(len(Z), rank, self.products.sizes[1])
        self.combine(0, Z[:, :-1], V[:, :, :-1])
        V[:, :, -1] = self.engine.put(Z[:, -1])
        return self.combine(0, Y), V

    def select(self, members: NDArray[np.intp]) -> Self:
        some = super().select(members)
        if self._wide is not None:
            some._wide, some._gamma = self._wide[: len(members)], self._gamma[members]
        return some

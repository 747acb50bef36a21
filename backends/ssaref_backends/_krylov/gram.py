"""Lanczos on A Aᵀ, with one basis on the short side, and what squaring costs it in accuracy."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.orthogonalize import Number
from ssaref_backends._krylov.probe import MARGIN
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.recurrence import Recurrence
from ssaref_backends._krylov.ritz import Ritz, tridiagonal_pairs
from ssaref_backends._krylov.slabs import gram, transform

_YOUNG = 20  # Steps.


@dataclass(frozen=True)
class Quick:
    """The `error` of the operator's own Gram product, and the least value to take from it."""

    error: float
    floor: float


class Gram(Recurrence):
    """A run at right angles to the singular vectors `locked`, whose top is `first`.

    An error E in A Aᵀ leaves a triple with a residual of E / σ. So a run resolves only the values
    above its `floor`, and the rest need another run, with those locked. Without `quick`, each step
    takes two plain products.
    """

    def __init__(
        self,
        products: Products,
        dimension: int,
        start: Native = None,
        locked: Native = None,
        first: float = 0,
        quick: Quick | None = None,
    ) -> None:
        self._first, self._quick = float(first), quick or Quick(0, 0)
        self._quick_product = products.quick_gram if quick else None
        super().__init__(products, dimension, start=start, locked=locked)

    def multiply(self, side: int, rows: Native, out: Native) -> None:
        (self._quick_product or self.products.gram)(rows, out)

    def rounding(self) -> Number:
        return self.engine.eps * self.size**0.5 * (self.size + self._first**2) ** 0.5

    def noise(self, rounding: Number) -> Number:
        return rounding + self._quick.error

    def singular(self, eigenvalues: Array) -> Array:
        return np.sqrt(np.maximum(eigenvalues, 0))

    def residuals(self, sigma: Array, misfits: Array, top: Array) -> Array:
        # No unit vector of the space that is left has a residual above that space's norm.
        bound = np.where(misfits > 0, top, 0)
        return np.divide(misfits, sigma, out=bound, where=misfits < top * sigma)

    def largest(self, top: Array) -> Array:
        return np.maximum(top, self._first)

    def floor(self, top: float, margin: float = MARGIN) -> float:
        """The least value whose residual is within `margin` tolerances, given the leading one."""
        if top <= self.products.tolerance * self._first:
            return self._quick.floor  # The space that is left is zero within the tolerance.
        # The error is eps·σ₁·top, and the residual may be margin·tolerance·σ₁.
        return max(self.engine.eps * top / (margin * self.products.tolerance), self._quick.floor)

    def target(self, sigma: Array, wanted: int) -> int:
        wanted = self.needed(sigma, wanted)
        floor = self.floor(float(sigma[0]))
        # If the wanted values are out of reach, the dominant ones are enough for now. While a run
        # is young it costs little to end it, and so it ends if they are near the floor too.
        near = self.floor(float(sigma[0]), 1) if len(sigma) <= _YOUNG else floor
        if bulk(sigma, wanted) < near:
            return min(wanted, int(np.sum(sigma >= max(floor, sigma[0] / 4))))
        return wanted

    def ritz(self, members: NDArray[np.intp]) -> Ritz:
        m = self.t
        values, Y = tridiagonal_pairs(self.alpha[:m, members].T, self.beta[1 : m + 1, members].T)
        sigma, Y = self.singular(values[:, ::-1]), Y[:, :, ::-1]
        coupling = self.beta[m, members, None] * Y[:, -1]
        residuals = self.residuals(sigma, np.abs(coupling), sigma[:, :1])
        return Ritz(sigma, residuals, Y, Y[:, :0], coupling[:, None])

    def resolves(self, sigma: Array) -> NDArray[np.bool_]:
        floors = [
            max(self.floor(top, 1), self.engine.eps**0.25 * top) for top in sigma[:, 0].tolist()
        ]
        return np.greater(sigma[:, -1], floors)

    def vectors(self, ritz: Ritz, rank: int) -> tuple[Native, Native]:
        U = self.combine(0, ritz.Y[:, :, :rank])
        V = self.engine.empty(len(U), rank, self.products.sizes[1])
        for i in range(rank):
            self.products.apply(0, U[:, i], V[:, i])
        inner = gram(self.products, V)
        inner[~self.resolves(ritz.sigma[:, :rank])] = np.eye(rank)
        transform(self.products, np.linalg.inv(np.linalg.cholesky(inner)), V, out=V)
        return U, V

    def thick_restart(self, ritz: Ritz, keep: int) -> None:
        """Keep the leading Ritz vectors, rotated so that T is tridiagonal again."""
        sigma, Y, rho = ritz.sigma[0, :keep], ritz.Y[0, :, :keep], ritz.coupling[0, 0, :keep]
        # Finished vectors are set aside, or each restart would add its rounding to them.
        done = np.abs(rho) <= self.engine.eps * sigma * sigma[0]
        # Every other is coupled to the newest vector. Householder's reduction leaves that one be.
        arrow = np.diag(np.append(0, sigma[~done] ** 2))
        arrow[0, 1:] = arrow[1:, 0] = rho[~done]
        T, rotation = scipy.linalg.hessenberg(arrow, calc_q=True)
        alpha = np.append(sigma[done] ** 2, T.diagonal()[:0:-1])
        beta = np.append(0 * sigma[done], T.diagonal(-1)[::-1])
        self.restart(alpha, beta, np.hstack([Y[:, done], Y[:, ~done] @ rotation[1:, :0:-1]]))


def bulk(sigma: Array, wanted: int) -> float:
    """A guess at the last wanted value. Only the upper half of a run's values says anything."""
    return float(sigma[min(max(wanted, 1) - 1, len(sigma) // 2)])


def quick_error(products: Products, locked: Native) -> float:
    """The error of the quick Gram product, measured at right angles to the vectors locked."""
    if not products.quick_gram:
        return math.inf
    x, algebra = products.random_units(locked), products.algebra()
    quick, plain = products.engine.empty(2, *x.shape)
    products.quick_gram(x, quick)
    products.gram(x, plain)
    quick -= plain
    return float(np.max(algebra.orthogonalize(quick, locked)))

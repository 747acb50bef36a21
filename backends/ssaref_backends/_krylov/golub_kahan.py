"""Golub-Kahan-Lanczos bidiagonalisation, the paper's algorithm 1, with a thick restart."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.recurrence import Recurrence
from ssaref_backends._krylov.ritz import Ritz, small_svd


class GolubKahan(Recurrence):
    """After m steps, Aᵀ U = V Bᵀ and A V = U B + β u[m] e[m]ᵀ, with B lower bidiagonal, m x m.

    Both halves of a step are the same formula, on u₁, v₁, u₂, ... So the paper's coefficients
    α₁, β₂, α₂, ... form the one sequence ``beta[1:]``.
    """

    sides = 2

    def multiply(self, side: int, rows: Native, out: Native) -> None:
        self.products.apply(side, rows, out)

    def bidiagonal(self) -> Array:
        """B with the row of β below it: shape (members, m + 1, m)."""
        m, diagonal = self.steps, np.arange(self.steps)
        B = np.zeros((self.products.members, m + 1, m))
        B[:, diagonal, diagonal] = self.beta[1 : 2 * m : 2].T
        B[:, diagonal + 1, diagonal] = self.beta[2 : 2 * m + 1 : 2].T
        return B

    def ritz(self, members: NDArray[np.intp]) -> Ritz:
        B = self.bidiagonal()[members]
        Y, sigma, Z = small_svd(B[:, :-1])
        rho = B[:, -1, -1:] * Z[:, -1]  # A v - σ u = rho u[m], and Aᵀu = σ v.
        return Ritz(sigma, np.abs(rho), Y, Z, (sigma * rho)[:, None])

    def vectors(self, ritz: Ritz, rank: int) -> tuple[Native, Native]:
        return self.combine(0, ritz.Y[:, :, :rank]), self.combine(1, ritz.Z[:, :, :rank])

    def thick_restart(self, ritz: Ritz, keep: int) -> None:
        """Keep the leading Ritz vectors, rotated so that B is bidiagonal again.

        Every kept vector is coupled to u[m], by rho. Bidiagonalising diag(sigma) from rho and
        reading the result backwards leaves only the last one coupled. The recurrence, its estimate
        of lost orthogonality and the convergence check then need not know of the restart.
        """
        sigma, Y, Z = ritz.sigma[0, :keep], ritz.Y[0, :, :keep], ritz.Z[0, :, :keep]
        rho = self.beta[self.t, 0] * Z[-1]
        # Finished vectors are set aside, or each restart would add its rounding to them.
        done = np.abs(rho) <= self.engine.eps * sigma[0]
        beta, left, right = uncoupled(sigma[done]), Y[:, done], Z[:, done]
        if count := int(np.sum(~done)):
            products = Products(_Diagonal(sigma[~done]))
            chain = GolubKahan(products, count, "full", start=rho[~done])
            chain.advance(count)
            links = chain.beta[2 * count - 1 : 0 : -1, 0] * products.scales[0]
            beta = np.concatenate([beta, links, [np.linalg.norm(rho[~done])]])
            left = np.hstack([left, Y[:, ~done] @ chain.basis[1][0, ::-1].T])
            right = np.hstack([right, Z[:, ~done] @ chain.basis[0][0, count - 1 :: -1].T])
        self.restart(0 * beta, beta, left, right)

    def start_afresh(self, sigma: Array, U: Native, V: Native) -> None:
        """Keep these triples of one member alone, and go on from a random vector."""
        self.basis[0][:, : len(sigma)], self.basis[1][:, : len(sigma)] = U, V
        self.resume(np.zeros(2 * len(sigma)), uncoupled(sigma))


def uncoupled(sigma: Array) -> Array:
    """The coefficients σ₁, 0, σ₂, 0, ... of a basis of singular vectors."""
    return np.column_stack([sigma, np.zeros_like(sigma)]).ravel()


@dataclass(frozen=True, eq=False)
class _Diagonal:
    values: Array
    dtype = np.dtype(np.float64)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.values), len(self.values)

    def matvec(self, v: Array) -> Array:
        return self.values * v

    def rmatvec(self, u: Array) -> Array:
        return self.values * u

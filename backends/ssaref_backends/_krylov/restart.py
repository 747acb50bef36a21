"""Thick restart: shrink a full Lanczos basis to its best Ritz vectors, and go on from there."""

from dataclasses import dataclass

import numpy as np

from ssaref.protocols import Array
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.recurrence import Recurrence
from ssaref_backends._krylov.ritz import Ritz


def thick_restart(recurrence: Recurrence, ritz: Ritz, keep: int) -> None:
    """Keep the leading Ritz vectors, rotated so that B is bidiagonal again.

    Every kept vector is coupled to u[m], by rho. Bidiagonalising diag(sigma) from rho and reading
    the result backwards leaves only the last one coupled. The recurrence, its estimate of lost
    orthogonality and the convergence check then need not know that a restart took place.
    """
    sigma, rho = ritz.sigma[0, :keep], ritz.rho[0, :keep]
    Y, Z = ritz.Y[0, :, :keep], ritz.Z[0, :, :keep]
    # Finished vectors are set aside, or each restart would add its rounding to them.
    done = np.abs(rho) <= recurrence.engine.eps * sigma[0]
    e = uncoupled(sigma[done])
    left, right = Y[:, done], Z[:, done]
    if count := int(np.sum(~done)):
        products = Products(_Diagonal(sigma[~done]))
        chain = Recurrence(products, count, "full", start=rho[~done])
        for _ in range(count):
            chain.step()
        links = chain.e[0, 2 * count - 1 : 0 : -1] * products.scales[0]
        e = np.concatenate([e, links, [np.linalg.norm(rho[~done])]])
        left = np.hstack([left, Y[:, ~done] @ chain.basis[1][::-1, 0].T])
        right = np.hstack([right, Z[:, ~done] @ chain.basis[0][count - 1 :: -1, 0].T])
    recurrence.combine(left[None], right[None], in_place=True)
    recurrence.resume(e)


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

"""The Golub-Kahan-Lanczos recurrence (the paper's algorithm 1), and changes of its basis."""

import numpy as np

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.loss import LossEstimate
from ssaref_backends._krylov.orthogonalize import normalize, orthogonalize
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.slabs import gram, transform


class Recurrence:
    """After m steps, Aᵀ U = V Bᵀ and A V = U B + β u[m] e[m]ᵀ, with B lower bidiagonal, m x m.

    ``basis[0][j]`` is u[j] and ``basis[1][j]`` is v[j], with one row for each member of a stack.
    Both halves of a step are the same formula, so the coefficients α₁, β₂, α₂, ... form one
    sequence, ``e[:, 1:]``, after a leading zero.
    """

    def __init__(
        self,
        products: Products,
        dimension: int,
        reorthogonalization: str,
        start: Array | None = None,
    ) -> None:
        self.products, self.engine, self.dimension = products, products.engine, dimension
        b, (L, K) = products.members, products.sizes
        self.basis = (self.engine.empty(dimension + 1, b, L), self.engine.empty(dimension, b, K))
        self.e = np.zeros((b, 2 * dimension + 1))
        self.steps = 0
        self._scratch = self.engine.empty(b, max(L, K))
        self._size = np.zeros(b)  # The largest coefficient so far: between ‖B‖ / 2 and ‖A‖.
        self._full = reorthogonalization == "full"
        self._loss = None
        if reorthogonalization == "partial":
            self._loss = LossEstimate(b, 2 * dimension + 1, self.engine.eps)
        self._drift = self._loss.threshold if self._loss else 0.0
        self.basis[0][0] = products.random_rows(b, L) if start is None else self.engine.put(start)
        first = self.basis[0][0]
        normalize(self.engine, first, np.sqrt(self.engine.dots(first, first)))

    def step(self) -> None:
        """Add v[m] and u[m+1]."""
        self._half_step(2 * self.steps)
        self._half_step(2 * self.steps + 1)
        self.steps += 1

    def _half_step(self, t: int) -> None:
        engine, side, j = self.engine, (t + 1) % 2, (t + 1) // 2
        basis, w = self.basis[side], self.basis[side][j]
        self.products.apply(1 - side, self.basis[1 - side][t // 2], out=w)
        if j:
            scratch = self._scratch[:, : w.shape[1]]
            w -= engine.xp.multiply(basis[j - 1], engine.put(self.e[:, t, None]), out=scratch)
        if self._full and j:
            norms = orthogonalize(self.products, w, basis[:j])
        else:
            norms = np.sqrt(engine.dots(w, w))
        np.maximum(self._size, norms, out=self._size)
        if self._loss and (lead := self._loss.advance(t, self.e.T, norms, self._size)):
            norms = orthogonalize(self.products, w, basis[:lead], self._drift)

        # Breakdown: the Krylov space is exhausted, as it soon is at low rank. Go on elsewhere.
        broken = norms <= engine.eps * self._size
        if j >= w.shape[1] and (self._full or self._loss):
            w[...] = norms[...] = 0
        elif broken.any():
            norms[broken] = 0
            normalize(engine, w, norms)
            for member in np.flatnonzero(broken):
                self._draw(side, j, int(member))
        else:
            normalize(engine, w, norms)
        self.e[:, t + 1] = norms

    def _draw(self, side: int, j: int, member: int) -> None:
        """Make vector j of one side a random direction, orthogonal to those before it."""
        basis = self.basis[side][:, member : member + 1]
        basis[j] = self.products.random_rows(1, basis.shape[2])
        norms = orthogonalize(self.products, basis[j], basis[:j], self._drift)
        normalize(self.engine, basis[j], norms)

    def bidiagonal(self) -> Array:
        """B with the row of β below it: shape (members, m + 1, m)."""
        m, diagonal = self.steps, np.arange(self.steps)
        B = np.zeros((len(self.e), m + 1, m))
        B[:, diagonal, diagonal] = self.e[:, 1 : 2 * m : 2]
        B[:, diagonal + 1, diagonal] = self.e[:, 2 : 2 * m + 1 : 2]
        return B

    def combine(self, Y: Array, Z: Array, *, in_place: bool = False) -> list[Native]:
        """Return the vectors U Y, followed by u[m], and V Z, each laid out like the basis."""
        m, p = Y.shape[1:]
        with_last = np.zeros((len(Y), m + 1, p + 1))
        with_last[:, :m, :p], with_last[:, m, p] = Y, 1
        return [self._rotate(0, with_last, in_place), self._rotate(1, Z, in_place)]

    def _rotate(self, side: int, coefficients: Array, in_place: bool) -> Native:
        m, p = coefficients.shape[1:]
        basis, n = self.basis[side], self.products.sizes[side]
        stacked = basis[:m].swapaxes(0, 1)
        if self._loss:
            # B describes the orthonormalised basis Q R⁻¹, not the nearly orthogonal Q itself.
            # Without this the vectors would be right to √eps only.
            inner = gram(self.products, stacked)
            inner[:, range(m), range(m)] += inner.diagonal(0, 1, 2) == 0
            coefficients = np.linalg.solve(np.linalg.cholesky(inner, upper=True), coefficients)
        out = basis[:p] if in_place else self.engine.empty(p, len(stacked), n)
        transform(self.products, coefficients.swapaxes(1, 2), stacked, out.swapaxes(0, 1))
        return out

    def resume(self, e: Array) -> None:
        """Go on from the leading vectors of the basis, whose coefficients are now `e`.

        If the last is 0 the vectors are an invariant subspace, and the next one is drawn afresh.
        """
        self.steps = len(e) // 2
        self.e[0, 1 : len(e) + 1] = e
        if e[-1] == 0:
            self._draw(0, self.steps, 0)
        if self._loss:
            self._loss.reset(len(e))

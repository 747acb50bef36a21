"""The Lanczos recurrence, which all our Krylov methods share, and changes of its basis."""

from abc import ABC, abstractmethod
from copy import copy
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtrs

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.loss import LossEstimate
from ssaref_backends._krylov.orthogonalize import Number
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.ritz import Ritz
from ssaref_backends._krylov.slabs import gram, transform

# A basis this small is read in less time than it takes to estimate whether it needs reading.
_ALWAYS_CLEANED = 2**17


class Recurrence(ABC):
    """β[t+1] w[t+1] = M w[t] - α[t] w[t] - β[t] w[t-1], for a symmetric M made from A.

    A subclass says what M is, and how the tridiagonal matrix T of α and β gives triples of A.
    With two `sides`, the vectors lie on A's left and right in turn, and α is 0.

    ``basis[side][member]`` has the vectors in rows. The rows `locked`, if any, come first, and
    every later one is kept at right angles to them. The last axis of α and β counts the members.
    """

    sides: ClassVar[int] = 1
    lag: ClassVar[int] = 0  # The latest steps that the Ritz triples cannot use yet.

    def __init__(
        self,
        products: Products,
        dimension: int,
        reorthogonalization: str = "partial",
        start: Native = None,
        locked: Native = None,
    ) -> None:
        self.products, self.engine, self.dimension = products, products.engine, dimension
        self.algebra, b = products.algebra(), products.members
        self.locked = 0 if locked is None else locked.shape[1]
        self.basis = [
            self._room(b, self.locked + dimension + 1 - side, products.sizes[side])
            for side in range(self.sides)
        ]
        self.alpha, self.beta = np.zeros((2, self.sides * dimension + 1, b))
        self.fewest = 1  # The triples that are wanted even if they are under the level.
        self.t = 0  # The number of the newest vector.
        self.size: Number = self.algebra.number(np.zeros(b))  # Near ‖T‖.
        self._cleaning = reorthogonalization
        self._loss: LossEstimate | None = None
        self._factors: dict[int, list[Array]] = {}
        if self.locked:
            self.basis[0][:, : self.locked] = locked
        first = self.basis[0][:, self.locked]
        first[...] = products.random_rows(b, products.sizes[0]) if start is None else start
        self._place(0, self.locked, self._norms(first, self.basis[0], 0), 0.0)

    def _room(self, members: int, rows: int, n: int) -> Native:
        """A basis whose memory is in the order of the steps, so that only what is used is taken."""
        return self.engine.empty(rows, members, n).swapaxes(0, 1)

    @abstractmethod
    def multiply(self, side: int, rows: Native, out: Native) -> None:
        """Write M w, for the vectors of one side."""

    @abstractmethod
    def ritz(self, members: NDArray[np.intp]) -> Ritz:
        """The Ritz triples of some members."""

    @abstractmethod
    def vectors(self, ritz: Ritz, rank: int) -> tuple[Native, Native]:
        """The leading left and right Ritz vectors of every member."""

    def resolves(self, sigma: Array) -> NDArray[np.bool_]:
        """For each member, whether `vectors` is accurate for these values once they converge."""
        return np.ones(len(sigma), bool)

    def rounding(self) -> Number:
        """About the error in a product."""
        return self.engine.eps * self.size

    def singular(self, eigenvalues: Array) -> Array:
        """The singular values for which T's eigenvalues stand. Any that is negative is none."""
        return eigenvalues

    def residuals(self, sigma: Array, misfits: Array, top: Array) -> Array:
        """The residuals of triples, from those of M's eigenvectors. `top` is the leading σ."""
        return misfits

    def largest(self, top: Array) -> Array:
        """σ₁, given the leading value of this run."""
        return top

    def needed(self, sigma: Array, wanted: int) -> int:
        """How many of the wanted triples pass the level, as far as one member's values show."""
        if not (level := self.products.level):
            return wanted
        return min(wanted, max(self.fewest, int(np.sum(sigma > level))))

    def target(self, sigma: Array, wanted: int) -> int:
        """How many of them must converge before the run ends."""
        return self.needed(sigma, wanted)

    @property
    def steps(self) -> int:
        return self.t // self.sides

    @property
    def drift(self) -> float:
        """How far the basis may be from orthogonal."""
        return self._loss.threshold if self._loss else 0.0

    def advance(self, steps: int) -> None:
        """Go on until there have been this many steps, each with a new vector on every side."""
        algebra, sides, locked = self.algebra, self.sides, self.locked
        self._factors = {}
        for t in range(self.t, sides * steps):
            side, j = (t + 1) % sides, locked + (t + 1) // sides
            basis = self.basis[side]
            w = basis[:, j]
            self.multiply(t % sides, self.basis[t % sides][:, locked + t // sides], w)
            alpha: Number = 0
            if sides == 1:
                parts = algebra.project(w, basis[:, max(locked, j - 2) : j])
                self.alpha[t] = alpha = algebra.last(parts)
            elif j:
                algebra.take(w, algebra.number(self.beta[t]), basis[:, j - 1])
            always = self._cleaning == "full" or (
                self._cleaning == "partial" and not self._loss and j * w.shape[1] < _ALWAYS_CLEANED
            )
            norms = self._norms(w, basis, j - locked if always else 0)
            self.size = algebra.maximum(self.size, abs(alpha) + norms)
            rounding = self.rounding()
            if not always and self._cleaning == "partial":
                noise = self.noise(rounding)
                if not self._loss:
                    error = float(np.min(noise / (self.size + (self.size == 0))))
                    self._loss = LossEstimate(t, sides, self.beta.shape, self.engine.eps, error)
                if lead := self._loss.advance(t, self.alpha, self.beta, norms, noise):
                    norms = self._norms(w, basis, lead)
            self.beta[t + 1] = self._place(side, j, norms, rounding)
            self.t = t + 1

    def noise(self, rounding: Number) -> Number:
        """What drives the loss of orthogonality."""
        return rounding

    def _norms(self, w: Native, basis: Native, lead: int) -> Number:
        """Remove the locked rows and `lead` more from w, and return what is left of its length."""
        if not (count := self.locked + lead):
            return self.algebra.norms(w)
        return self.algebra.orthogonalize(w, basis[:, :count], self.drift if lead else 0)

    def _place(self, side: int, j: int, norms: Number, rounding: Number) -> Number:
        """Make row j a unit vector, and return its coefficient."""
        basis = self.basis[side]
        if j >= basis.shape[2] and self._cleaning != "none":  # The basis fills the whole space.
            basis[:, j] = 0
            return 0
        if not self.algebra.any(norms <= rounding):
            self.algebra.normalize(basis[:, j], norms)
            return norms
        # Breakdown: the Krylov space is exhausted, as it soon is at low rank. Go on elsewhere.
        norms = norms * (norms > rounding)
        self.algebra.normalize(basis[:, j], norms)
        for i in np.flatnonzero(norms == 0).tolist():
            basis[i : i + 1, j] = self.products.random_units(basis[i : i + 1, :j], self.drift)
        return norms

    def combine(self, side: int, coefficients: Array, out: Native = None) -> Native:
        """Return the combinations (members, p, n) of one side's vectors, by (members, m, p).

        `out` may be rows of the basis itself.
        """
        b, m, p = coefficients.shape
        rows = self.basis[side][:, self.locked : self.locked + m]
        if self._loss:
            # T describes the orthonormalised basis Q R⁻¹, not the nearly orthogonal Q itself.
            # Without this the vectors would be right to √eps only.
            if side not in self._factors or len(self._factors[side][0]) < m:
                inner = gram(self.products, rows)
                inner[:, range(m), range(m)] += inner.diagonal(0, 1, 2) == 0
                self._factors[side] = [dpotrf(one)[0] for one in inner]
            pairs = zip(self._factors[side], coefficients, strict=True)
            coefficients = np.array([dtrtrs(R[:m, :m], one)[0] for R, one in pairs])
        out = self.engine.empty(b, p, rows.shape[2]) if out is None else out
        transform(self.products, coefficients.swapaxes(1, 2), rows, out)
        return out

    def blend(self, ritz: Ritz, some: slice) -> Native:
        """The sum of some left Ritz vectors: a start for a run that is to finish them."""
        return self.combine(0, ritz.Y[:, :, some].sum(axis=2, keepdims=True))[:, 0]

    def restart(self, alpha: Array, beta: Array, *kept: Array) -> None:
        """Shrink one member's basis to the combinations `kept` of each side, and its newest vector.

        Those have the coefficients `alpha` and `beta`, the last of which leads to the newest.
        """
        m, p = kept[0].shape
        with_newest = np.zeros((m + 1, p + 1))
        with_newest[:m, :p], with_newest[m, p] = kept[0], 1
        for side, mix in enumerate((with_newest, *kept[1:])):
            out = self.basis[side][:, self.locked : self.locked + mix.shape[1]]
            self.combine(side, mix[None], out)
        self.resume(alpha, beta)

    def resume(self, alpha: Array, beta: Array) -> None:
        """Go on from the leading vectors of one member, which are orthonormal.

        If the last of `beta` is 0 they are an invariant subspace, and the next is drawn afresh.
        """
        self.t, self._loss, self._factors = len(beta), None, {}
        self.alpha[: self.t, 0], self.beta[1 : self.t + 1, 0] = alpha, beta
        if beta[-1] == 0:
            j = self.locked + self.steps
            self.basis[0][:, j] = self.products.random_units(self.basis[0][:, :j])

    def select(self, members: NDArray[np.intp]) -> Self:
        """The run of some members of a stack, which goes on apart."""
        some, used = copy(self), self.steps + 1
        some.products = self.products.select(members)
        some.algebra, some._factors, some.basis = some.products.algebra(), {}, []
        for basis in self.basis:
            some.basis.append(self._room(len(members), *basis.shape[1:]))
            for new, old in enumerate(members.tolist()):
                some.basis[-1][new, :used] = basis[old, :used]
        some.alpha, some.beta = self.alpha[:, members], self.beta[:, members]
        some.size = some.algebra.number(self.size[members])
        if self._loss:
            some._loss = copy(self._loss)
            some._loss.omega = [omega[:, members] for omega in self._loss.omega]
        return some

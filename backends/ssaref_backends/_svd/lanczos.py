"""The Lanczos recurrence with partial reorthogonalisation, which all our Krylov methods share.

    β[t+1] w[t+1] = M w[t] - α[t] w[t] - β[t] w[t-1]

builds an orthonormal basis, in which a symmetric M is the tridiagonal matrix T of α and β. The
eigenpairs of T give the Ritz triples, which are the best estimates that the basis holds. Rounding
makes each new vector lean towards those that have converged. Simon's omega recurrence (1984)
estimates that loss, and says when to reorthogonalise. See section 3.2 of Korobeynikov (2010).

`gram`, `symmetric` and `golub_kahan` each choose an M.
"""

import math
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self, TypeAlias

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.linalg import lapack

from ssaref.errors import ConfigurationError
from ssaref.protocols import LEFT, Array, Native
from ssaref_backends import _costs as costs
from ssaref_backends._svd.orthogonalize import PerMember
from ssaref_backends._svd.problem import Found, Problem

Members: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
Reorthogonalization: TypeAlias = Literal["full", "partial", "none"]

# A basis with fewer entries is read sooner than its loss of orthogonality is estimated.
_SMALL_BASIS = 2**17
_SPARE_VECTORS = 3  # Beyond the rank: the next value, its neighbour, and one for a step.
_FIRST_CHECK = 8  # Steps.
_WATCHED_TRIPLES = 3  # The last one and its neighbours: in a close pair either can lag.
_WATCHED_MEMBERS = 3  # They stand for a stack.
_LARGEST_ERROR = 1e-6  # Of a product, for the omega recurrence.
_TINY = float(np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class Ritz:
    """For each member, m descending Ritz values, whose left vectors are Q Y for the basis Q.

    Attributes
    ----------
    sigma, residuals : arrays (members, m)
        A residual is the larger of ‖A v - σ u‖ and ‖Aᵀu - σ v‖.
    Y, Z : arrays (members, any, m)
        The coefficients of the left vectors, and of the right ones where the basis holds them.
    coupling : array (members, width, m)
        The parts of A Aᵀ u along the vectors that follow Q, which are all that lies outside it.
    rank_one : array (members, m), optional
        Uᵀ A Aᵀ U is diag(σ²) plus the outer square of this.
    """

    sigma: Array
    residuals: Array
    Y: Array
    Z: Array
    coupling: Array
    rank_one: Array | None = None

    def of(self, members: Flags) -> Self:
        """Those of some members."""
        arrays = {name: array for name, array in vars(self).items() if array is not None}
        return replace(self, **{name: array[members] for name, array in arrays.items()})


class Lanczos(ABC):
    """One run of the recurrence, at right angles to the triples that are `locked`.

    A subclass says what M is, and how T gives triples of A. With two `sides`, the vectors lie on
    A's left and right in turn, and α is 0.

    ``basis[side][member]`` has the vectors in rows, the locked ones first. The last axis of α and β
    counts the members.
    """

    sides: ClassVar[int] = 1
    lag: ClassVar[int] = 0  # The latest steps that the Ritz triples cannot use yet.

    def __init__(
        self,
        problem: Problem,
        dimension: int,
        start: Native | None = None,
        locked: Found | None = None,
        reorthogonalization: Reorthogonalization = "partial",
    ) -> None:
        self.problem, self.engine, self.ops = problem, problem.engine, problem.ops
        self.dimension, self.locked = dimension, len(locked) if locked else 0
        members, lengths = problem.X.members, problem.X.shape
        self.basis = [
            self._new_basis(members, self.locked + dimension + 1 - side, lengths[side])
            for side in range(self.sides)
        ]
        self.alpha, self.beta = np.zeros((2, self.sides * dimension + 1, members))
        self.t = 0  # The number of the newest vector.
        self.norm: PerMember = self.ops.per_member(np.zeros(members))  # Near ‖T‖.
        self.largest_locked = float(locked.sigma[0]) if locked else 0.0
        self.fewest = 1  # The triples that are wanted even if they are under the level.
        self._reorthogonalization = reorthogonalization
        self._omega: _OmegaRecurrence | None = None
        self._cholesky: dict[int, list[Array]] = {}
        if locked:
            for basis, vectors in zip(self.basis, (locked.U, locked.V), strict=False):
                basis[0, : self.locked] = vectors
        if start is None:
            start = self.engine.uniform(problem.random, members, lengths[LEFT])
        first = self.basis[LEFT][:, self.locked]
        first[...] = start
        self._normalize(LEFT, self.locked, self._orthogonalize(first, self.basis[LEFT], 0), 0.0)

    def _new_basis(self, members: int, rows: int, n: int) -> Native:
        """Its memory is in the order of the steps, so that only what is used is taken."""
        return self.engine.empty(rows, members, n).swapaxes(0, 1)

    # What a subclass says. The defaults are those of an M whose eigenvalues are ±σ.

    @abstractmethod
    def multiply(self, side: int, rows: Native, out: Native) -> None:
        """Write M w, for the vectors of one side."""

    @abstractmethod
    def ritz(self, members: Members) -> Ritz:
        """The Ritz triples of some members."""

    @abstractmethod
    def vectors(self, ritz: Ritz, count: int) -> tuple[Native, Native]:
        """The leading left and right Ritz vectors of every member."""

    def thick_restart(self, ritz: Ritz, keep: int) -> bool:
        """Shrink a full basis to its leading Ritz vectors. Return False if this form cannot."""
        return False

    def converged(self, ritz: Ritz, count: int) -> Found:
        """The leading triples of a single member.

        A method that can be given locked triples puts their vectors first, by `after_locked`.
        """
        U, V = self.vectors(ritz, count)
        return Found(ritz.sigma[0, :count], U[0], V[0], ritz.residuals[0, :count])

    def singular_values(self, eigenvalues: Array) -> Array:
        """Those for which T's eigenvalues stand. Any that is negative is none."""
        return eigenvalues

    def residuals(self, sigma: Array, of_M: Array, top: Array) -> Array:
        """The residuals of triples, from those of M's eigenvectors. `top` is the leading σ."""
        return of_M

    def rounding(self) -> PerMember:
        """About the error in a plain product."""
        return self.engine.eps * self.ops.maximum(self.norm, self.largest_locked)

    def product_error(self, rounding: PerMember) -> PerMember:
        """The error in this run's products, which drives the loss of orthogonality."""
        return rounding

    def gram_error(self, top: float) -> float:
        """That of the structured Gram product beside the locked vectors, if this run knows it."""
        return math.inf

    def floor(self, top: float) -> float:
        """The least value that this run can resolve."""
        return 0

    def can_tell(self, top: float, threshold: float) -> bool:
        """Whether a value at the threshold would show in this run."""
        return True

    def resolves(self, sigma: Array) -> Flags:
        """For each member, whether `vectors` is accurate for these values once they converge."""
        return np.ones(len(sigma), bool)

    def target(self, sigma: Array, wanted: int) -> int:
        """How many triples must converge before the run ends."""
        return self.needed(sigma, wanted)

    # The recurrence

    @property
    def steps(self) -> int:
        return self.t // self.sides

    @property
    def loss(self) -> float:
        """How far the basis may be from orthogonal."""
        return self._omega.threshold if self._omega else 0.0

    def advance(self, steps: int) -> None:
        """Go on until there have been this many steps, each with a new vector on every side."""
        ops, sides, locked = self.ops, self.sides, self.locked
        is_partial = self._reorthogonalization == "partial"
        self._cholesky = {}
        for t in range(self.t, sides * steps):
            side, j = (t + 1) % sides, locked + (t + 1) // sides
            basis = self.basis[side]
            w = basis[:, j]
            self.multiply(t % sides, self.basis[t % sides][:, locked + t // sides], w)
            alpha: PerMember = 0
            if sides == 1:
                alpha = ops.last(ops.project(w, basis[:, max(locked, j - 2) : j]))
                self.alpha[t] = alpha
            elif j:
                ops.subtract(w, ops.per_member(self.beta[t]), basis[:, j - 1])

            is_small = is_partial and self._omega is None and j * w.shape[1] < _SMALL_BASIS
            in_full = is_small or self._reorthogonalization == "full"
            norms = self._orthogonalize(w, basis, j - locked if in_full else 0)
            self.norm = ops.maximum(self.norm, abs(alpha) + norms)
            rounding = self.rounding()
            if is_partial and not is_small:
                lost = self._lost_vectors(t, norms, self.product_error(rounding))
                if lost:
                    norms = self._orthogonalize(w, basis, lost)
            self.beta[t + 1] = self._normalize(side, j, norms, rounding)
            self.t = t + 1

    def _lost_vectors(self, t: int, norms: PerMember, error: PerMember) -> int:
        """How many leading vectors w[t+1] has lost its orthogonality to."""
        if self._omega is None:
            relative = float(np.min(self.ops.ratio(error, self.norm)))
            self._omega = _OmegaRecurrence(t, self.sides, self.beta, self.engine.eps, relative)
        return self._omega.advance(t, self.alpha, self.beta, norms, error)

    def _orthogonalize(self, w: Native, basis: Native, count: int) -> PerMember:
        """Remove the locked rows and `count` more from w, and return what is left of its length."""
        if not self.locked + count:
            return self.ops.norms(w)
        return self.ops.orthogonalize(w, basis[:, : self.locked + count], self.loss if count else 0)

    def _normalize(self, side: int, j: int, norms: PerMember, rounding: PerMember) -> PerMember:
        """Make row j a unit vector, and return its β."""
        basis = self.basis[side]
        if j >= basis.shape[2] and self._reorthogonalization != "none":  # No direction is left.
            basis[:, j] = 0
            return 0
        if not self.ops.any(norms <= rounding):
            self.ops.normalize(basis[:, j], norms)
            return norms
        # Breakdown: the Krylov space is exhausted, as it soon is at low rank. Go on elsewhere.
        norms = norms * (norms > rounding)
        self.ops.normalize(basis[:, j], norms)
        for i in np.flatnonzero(norms == 0).tolist():
            basis[i : i + 1, j] = self.problem.random_units(basis[i : i + 1, :j], self.loss)
        return norms

    # Convergence

    def needed(self, sigma: Array, wanted: int) -> int:
        """How many of the wanted triples pass the level, as far as one member's values show."""
        if not self.problem.level:
            return wanted
        return min(wanted, max(self.fewest, int(np.sum(sigma > self.problem.level))))

    def excess(self, residuals: Array, top: Array) -> Array:
        """Each residual over what is allowed, given this run's leading σ. Up to 1 is converged."""
        allowed = self.problem.tolerance * np.maximum(top, self.largest_locked)
        ratios: Array = residuals / np.maximum(allowed, _TINY)
        return ratios

    def converge(self, wanted: int, enough: int = 1) -> tuple[Members, Ritz]:
        """Step until the leading triples of about `enough` members converge, or the basis is full.

        Return those members, or all of a full basis, and their Ritz triples. These cost more than
        many steps of a short series, so they wait until the likeliest to be slow have converged.
        """
        everyone, slow_triples = np.arange(self.problem.X.members), list[int]()
        watched = everyone[:_WATCHED_MEMBERS].tolist()
        next_check = max(self.steps + 1, min(wanted + 4, _FIRST_CHECK))
        while True:
            self.advance(min(next_check, self.dimension))
            if self.steps == self.dimension:
                return everyone, self.ritz(everyone)
            estimates = sorted(self._estimate(member, wanted, slow_triples) for member in watched)
            # The member that is as far along as `enough` asks decides.
            worst = estimates[(len(estimates) * enough - 1) // len(everyone)]
            if worst <= 1:
                ritz = self.ritz(everyone)
                excess = self._excess_of_targets(ritz, wanted)
                each = excess.max(axis=1)
                ready = each <= 1
                if ready.all():
                    return everyone, ritz
                if ready.any() and enough < len(everyone):
                    return everyone[ready], ritz.of(ready)
                slowest = int(np.argsort(each)[enough - 1])
                watched, worst = [slowest], each[slowest]
                slow_triples = np.argsort(excess[slowest])[-_WATCHED_TRIPLES:].tolist()
            next_check = self.steps + self._steps_to_next_check(worst)

    def _excess_of_targets(self, ritz: Ritz, wanted: int) -> Array:
        excess = self.excess(ritz.residuals, ritz.sigma[:, :1])
        for member, sigma in enumerate(ritz.sigma):
            target = self.target(sigma, wanted)
            excess[member, target:] = 0
            if target > len(sigma):
                excess[member, 0] = math.inf
        return excess

    def _estimate(self, member: int, wanted: int, slow_triples: list[int]) -> float:
        """About the largest excess of a few triples, from T's eigenvalues and inverse iteration."""
        n = self.t - self.lag
        diagonal, beside = self.alpha[:n, member], self.beta[1:n, member]
        eigenvalues = lapack.dsterf(diagonal, beside)[0]
        sigma = self.singular_values(eigenvalues)
        order = np.argsort(-sigma)[: n // self.sides]
        target = self.target(sigma[order], wanted)
        if target > len(order):
            return math.inf
        if target == 0:
            return 0
        slow = [i for i in slow_triples if i < target]
        watched = np.sort(order[slow] if slow else order[:target][-_WATCHED_TRIPLES:])
        vectors = tridiagonal_vectors(diagonal, beside, eigenvalues[watched])[0]
        of_M = np.abs(vectors[-1]) * (self.beta[n, member] * math.sqrt(self.sides))
        top = sigma[order[:1]]
        worst = float(self.excess(self.residuals(sigma[watched], of_M, top), top).max())
        return 0 if math.isnan(worst) else worst  # Then the Ritz triples will tell.

    def _steps_to_next_check(self, worst: float) -> int:
        """A run that has taken many steps gains digits slowly.

        And where a check costs as much as several steps, it is cheaper to run a little past the end
        than to check once more.
        """
        if worst == math.inf:  # There are not yet as many values as are wanted.
            return self.steps
        digits = min(math.log10(worst), 16)
        steps_per_digit = min(self.steps / 22, math.sqrt(self.steps) / 3.5)
        check = costs.convergence_check(self.t) / costs.lanczos_step(self.problem.X.shape[0])
        return max(1, round(digits * steps_per_digit + check))

    # Changes of the basis

    def after_locked(self, side: int, coefficients: Array) -> Native:
        """The locked vectors of one side and then `combine`'s, with no second copy of those."""
        basis, locked = self.basis[side], self.locked
        rows = self.engine.empty(len(basis), locked + coefficients.shape[2], basis.shape[2])
        rows[:, :locked] = basis[:, :locked]
        self.combine(side, coefficients, rows[:, locked:])
        return rows

    def combine(self, side: int, coefficients: Array, out: Native | None = None) -> Native:
        """Return the combinations (members, p, n) of one side's vectors, by (members, m, p).

        `out` may be rows of the basis itself.
        """
        members, m, p = coefficients.shape
        rows = self.basis[side][:, self.locked : self.locked + m]
        if self._omega:
            # T describes the orthonormalised basis Q R⁻¹, not the nearly orthogonal Q itself.
            # Without this the vectors would be right to √eps only.
            pairs = zip(self._cholesky_factors(side, rows), coefficients, strict=True)
            coefficients = np.array([lapack.dtrtrs(R[:m, :m], one)[0] for R, one in pairs])
        if out is None:
            out = self.engine.empty(members, p, rows.shape[2])
        self.ops.combine(coefficients.swapaxes(1, 2), rows, out)
        return out

    def _cholesky_factors(self, side: int, rows: Native) -> list[Array]:
        m = rows.shape[1]
        if side not in self._cholesky or len(self._cholesky[side][0]) < m:
            inner = self.ops.inner_products(rows)
            member, zero = np.nonzero(inner.diagonal(0, 1, 2) == 0)  # The row after a whole space.
            inner[member, zero, zero] = 1
            self._cholesky[side] = [lapack.dpotrf(one)[0] for one in inner]
        return self._cholesky[side]

    def restart(self, alpha: Array, beta: Array, *kept: Array) -> None:
        """Shrink one member's basis to the combinations `kept` of each side, and its newest vector.

        Those have the coefficients `alpha` and `beta`, the last of which leads to the newest. If
        that is 0 they are an invariant subspace, and the next vector is drawn afresh.
        """
        with_newest = scipy.linalg.block_diag(kept[0], np.ones((1, 1)))
        for side, coefficients in enumerate((with_newest, *kept[1:])):
            out = self.basis[side][:, self.locked : self.locked + coefficients.shape[1]]
            self.combine(side, coefficients[None], out)
        self.t, self._omega, self._cholesky = len(beta), None, {}
        self.alpha[: self.t, 0] = alpha
        self.beta[1 : self.t + 1, 0] = beta
        if beta[-1] == 0:
            j = self.locked + self.steps
            self.basis[LEFT][:, j] = self.problem.random_units(self.basis[LEFT][:, :j])

    def select_members(self, members: Members) -> Self:
        """The run of some members of a stack, which goes on apart."""
        some, used = copy(self), self.steps + 1
        some.problem = self.problem.select_members(members)
        some.ops, some._cholesky = some.problem.ops, {}
        some.basis = [self._new_basis(len(members), *basis.shape[1:]) for basis in self.basis]
        for new_basis, old_basis in zip(some.basis, self.basis, strict=True):
            for new, old in enumerate(members.tolist()):
                new_basis[new, :used] = old_basis[old, :used]
        some.alpha, some.beta = self.alpha[:, members], self.beta[:, members]
        some.norm = some.ops.per_member(self.norm[members])
        if self._omega:
            some._omega = copy(self._omega)
            some._omega.omega = [omega[:, members] for omega in self._omega.omega]
        return some


class _OmegaRecurrence:
    """The inner products ω[t, s] = w[t]·w[s] obey the vectors' recurrence, driven by rounding.

    It starts at a time when the vectors up to w[t] are orthonormal. With two `sides`, only every
    second pair of vectors lies in one space. The members of a stack each have an estimate, and are
    all reorthogonalised when one needs it.

    If the products have a relative error ε, inner products under √ε keep T as exact as the products
    are. ε is eps or more, and that bound is the `threshold`.
    """

    def __init__(self, t: int, sides: int, beta: Array, eps: float, error: float) -> None:
        self._sides, self._eps = sides, max(eps, min(error, _LARGEST_ERROR))
        self.threshold = math.sqrt(self._eps) / 4
        # omega[0][1 + s] is w[s]'s product with the newest vector; omega[1] is a step older.
        self.omega = list(np.zeros((2, len(beta) + 2, beta.shape[1])))
        for omega, vector in zip(self.omega, (t, t - 1), strict=True):
            if vector >= 0:
                omega[1 + vector % sides : 1 + vector : sides] = eps
                omega[1 + vector] = 1
        self._pending = 0

    def advance(self, t: int, alpha: Array, beta: Array, norms: PerMember, error: PerMember) -> int:
        """Take in w[t+1], of length `norms`. Return how many leading vectors to remove from it."""
        now, new = self.omega
        self.omega = [new, now]
        # It replaces the estimate for w[t-1], in the places of its own side.
        s = slice((t + 1) % self._sides, t + 1, self._sides)
        own = new[1:][s]
        own *= -beta[t]
        own += beta[1:][s] * now[2:][s]
        own += beta[s] * now[s]
        if self._sides == 1:
            own += (alpha[s] - alpha[t]) * now[1:][s]
        removed_by_the_step = 2 if self._sides == 1 else 1
        own[-removed_by_the_step:] = 0
        own += np.copysign(2 * error, own)
        own /= norms + 1e-300
        new[t + 2] = 1

        # The vector after a reorthogonalised one inherits the old loss, so it is treated as well.
        count, self._pending = min(self._pending, len(own)), 0
        lost = np.nonzero(np.abs(own[count:]) >= self.threshold)[0]
        if len(lost):
            # The loss is towards converged vectors, and the earliest converge first. Any count
            # that takes in the last lost vector is safe; twice that read the basis least often.
            count = min(2 * (count + int(lost[-1]) + 1), len(own))
            self._pending = count + 1
        own[:count] = self._eps
        return count


def krylov_dimension(problem: Problem, sides: int, default: int) -> int:
    """The most vectors in a basis: the setting, or else the default cut to the memory limit."""
    X, rank, settings = problem.X, problem.rank, problem.settings
    (L, K), chosen = X.shape, settings.krylov_dimension
    smallest = min(rank + _SPARE_VECTORS, L)
    if chosen and chosen < smallest:
        raise ConfigurationError(
            f"krylov_dimension={chosen} is too small for rank={rank}: choose {smallest} or more",
            argument="krylov_dimension",
        )
    entry = X.members * X.dtype.itemsize
    # Beside the basis: the operator, the vectors found, and those of the test for a missed value.
    fixed = X.nbytes + (rank + 7) * (L + K) * entry
    copies = 1 if X.members == 1 else 2  # A stack's basis is copied when some members leave.
    per_step = copies * sum(X.shape[:sides]) * entry

    def needed(d: int) -> float:
        small_matrices = X.members * 8 * 8 * d**2
        return fixed + d * per_step + small_matrices

    d = min(chosen or default, L)
    while not chosen and d > smallest and needed(d) > settings.memory_limit:
        d = max(smallest, d - 1 - d // 50)
    remedy = "lower the rank or krylov_dimension" if d > smallest else "lower the rank"
    lengths = " and of ".join(map(str, X.shape[:sides]))
    settings.require_memory(needed(d), f"Lanczos with {d} vectors of {lengths} points", remedy)
    return d


def least_wanted(sigma: Array, wanted: int) -> float:
    """A guess at the last wanted value. Only the upper half of a run's values says anything."""
    return float(sigma[min(max(wanted, 1) - 1, len(sigma) // 2)])


def small_svd(matrices: Array) -> tuple[Array, Array, Array]:
    """The left vectors, the values and the right vectors of each matrix."""
    try:
        left, sigma, right = np.linalg.svd(matrices, full_matrices=False)
    except np.linalg.LinAlgError:  # Divide and conquer fails on rare matrices; QR does not.
        each = (scipy.linalg.svd(one, False, lapack_driver="gesvd") for one in matrices)
        left, sigma, right = map(np.array, zip(*each, strict=True))
    return left, sigma, right.swapaxes(1, 2)


def tridiagonal_eigh(diagonals: Array, besides: Array) -> tuple[Array, Array]:
    """The eigenvalues, ascending, and vectors of each tridiagonal. The last "beside" is unused."""
    members, m = diagonals.shape
    values, vectors = np.empty((members, m)), np.empty((members, m, m))
    for i in range(members):
        values[i], vectors[i], failed = lapack.dstevd(diagonals[i], besides[i, : max(m - 1, 1)])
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

"""The search for a singular value that a Krylov method passed over.

One starting vector meets a repeated value once, however small the residuals get. Ties are
ordinary in SSA, so every answer is probed from a second random vector.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native, Product
from ssaref_backends._krylov.orthogonalize import Number
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.recurrence import Recurrence
from ssaref_backends._krylov.ritz import Ritz

Flags: TypeAlias = NDArray[np.bool_]

RISK = 1e-8  # The chance that a missed value stays hidden from the probe.
_LOW_RISK = 1e-4  # The same for one that is over the level, but under all that were found.
MARGIN = 4  # A value within this many tolerances of the last one found counts as tied with it.
BLUR = 1e-6  # An error in A Aᵀ under this share of σ² still tells σ from its neighbours.
_STRAY = 1e-3  # How much of the level a found vector may bring back before it is removed again.
_WIDE_GAP = 4  # With the other values so many times under the level, cutting saves no step.
_ALWAYS_REMOVED = 2**16  # So few entries are read sooner than their return is estimated.


def threshold(sigma: Array, tolerance: float) -> Array:
    """The level that a missed value would pass, given those found along the last axis."""
    return sigma[..., -1] + MARGIN * tolerance * sigma[..., 0]


def bar(products: Products, sigma: Array, rank: int) -> Array:
    """The same while there may be room for more, under a solve's own level."""
    last = threshold(sigma, products.tolerance)
    return last if sigma.shape[-1] == rank else np.minimum(last, products.level)


def nothing_missed(
    run: Recurrence, ritz: Ritz, rank: int, sigma: Array, found: Native, error: float = math.inf
) -> Flags:
    """For each member, whether no value passes the `bar` but `sigma`, of the left vectors `found`.

    Those are the run's locked vectors and its leading ones. If the gap under the level is narrow,
    the search widens it by leaving out the whole basis Q. With G = A Aᵀ, only the last rows of Q
    are coupled to the rest of the space, through the rows W after them. So taking a few terms from
    G cuts it in two. By the inertia of the Schur complement, G has as many further eigenvalues over
    level² as the second part has, once Wᵀ Γ W is added for the Ritz values that were not kept.

    The search runs on the quick Gram product if its `error` is small, and then lowers the level.
    """
    products, engine, (b, width, m) = run.products, run.engine, ritz.coupling.shape
    used, count, level = run.locked + m, sigma.shape[1] - run.locked, bar(products, sigma, rank)
    gram: Product = products.gram
    noise = float(np.max(run.noise(run.rounding())))
    if error < BLUR * level[0] ** 2 and products.quick_gram:
        gram, level = products.quick_gram, np.sqrt(level**2 - MARGIN * error)
        noise += error
    if used >= products.sizes[0]:  # A basis of the whole space misses nothing.
        return np.array((ritz.sigma[:, count:] <= level[:, None]).all(axis=1))
    rest, coupling = ritz.sigma[:, count:], ritz.coupling[:, :, count:]
    steps = 2 * m + 20
    if rest.size and (_WIDE_GAP * rest[:, 0] < level).all():
        return search_above(products, level, sigma, found, steps, gram, noise=noise)[0]
    gaps = (level[:, None] - rest) * (level[:, None] + rest)
    possible: Flags = (gaps > 0).all(axis=1) | (level == 0)
    gaps[gaps <= 0] = np.inf
    gamma = (coupling / gaps[:, None]) @ coupling.swapaxes(1, 2)
    if ritz.spill is not None:  # The inverse of diag(gaps) less an outer square.
        pull = (ritz.spill[:, count:] / gaps)[:, :, None]
        slack, pulled = 1 - ritz.spill[:, None, count:] @ pull, coupling @ pull
        possible &= slack[:, 0, 0] > 0
        gamma += pulled * pulled.swapaxes(1, 2) / np.where(slack > 0, slack, np.inf)
    if not possible.any():
        return possible

    inner = min(width, m)
    terms = np.zeros((b, inner + width, inner + width))
    terms[:, inner:, :inner] = ritz.coupling @ ritz.Y[:, -inner:].swapaxes(1, 2)
    terms += terms.swapaxes(1, 2)
    terms[:, inner:, inner:] = -gamma
    edge = run.basis[0][:, used - inner : used + width] * 1
    if run.drift:  # Or each step would bring back √eps of the vectors found.
        basis = run.basis[0][:, : used - inner]
        edge -= engine.matmul(engine.matmul(edge, basis.swapaxes(1, 2)), basis)
    along, algebra = engine.matmul(engine.put(terms), edge), run.algebra

    def cut(rows: Native, out: Native) -> None:
        gram(rows, out)
        algebra.subtract(out, along, edge, rows)

    start = products.random_units(run.basis[0][:, :used])
    if run.drift:
        algebra.project(start, found)
    return possible & search_above(products, level, sigma, found, steps, cut, start, noise)[0]


def search_above(
    products: Products,
    level: Array,
    sigma: Array,
    found: Native,
    steps: int,
    multiply: Product | None = None,
    start: Native = None,
    noise: float = 0,
) -> tuple[Flags, Flags]:
    """For each member: whether M has no eigenvalue above level², and whether `steps` were too few.

    M is A Aᵀ, or what `multiply` gives, at right angles to its eigenvectors `found` (b, k, L).
    `noise` is any error in its products beyond rounding.

    Lanczos on M makes unit vectors p(M) x from the start x. While the polynomials p are positive
    at level², they grow beyond it, so x's part along any higher eigenvector is at most
    1 / p(level²). Once that is smaller than a random vector's part could be, there is none.
    """
    algebra, (b, k, L) = products.algebra(), found.shape
    multiply = multiply or products.gram
    if k >= L or not level.any():  # A random vector went to zero, so the matrix is zero.
        return np.ones(b, bool), np.zeros(b, bool)
    # A uniform vector on the unit cube has density at most √2 along any direction (Ball, 1986),
    # and length at most √L / 2.
    enough, square = math.sqrt(2 * L) / RISK, algebra.number(level**2)
    strays = _Strays(sigma, level, products.engine.eps, noise) if k * L > _ALWAYS_REMOVED else None

    before, w = products.engine.empty(2, b, L)
    before[...], x = 0, products.random_units(found) if start is None else start
    beta: Number = 0 * square
    clear, undecided, p, p_before = square == 0, square > 0, 1.0, 0.0
    # Under the values found, a miss costs only a weak component. The polynomials grow at least as
    # fast as powers between the two, so the risk up there soon falls to the usual one.
    higher = float(np.min((sigma[:, -1] / (level + (level == 0))).clip(1, 1e50))) ** 2
    least = enough * RISK / _LOW_RISK
    for _ in range(steps):
        enough = max(least, enough / higher)
        multiply(x, w)
        algebra.take(w, back := beta, before)
        alpha = algebra.last(algebra.project(w, x[:, None]))
        lead = k
        if strays:
            lead = strays.advance(alpha, back, beta := algebra.norms(w))
        if lead:
            beta = algebra.orthogonalize(w, found[:, :lead])
        growth = (square - alpha) * p - back * p_before
        undecided = undecided & (growth > 0)
        clear = clear | (undecided & (growth >= enough * beta))
        undecided = undecided & (growth < enough * beta)
        if not algebra.any(undecided):
            break
        p, p_before = growth * undecided / (beta + (beta == 0)), p
        algebra.normalize(w, beta)
        before, x, w = x, w, before
    return np.atleast_1d(clear), np.atleast_1d(undecided)


class _Strays:
    """A bound on what rounding has brought back of each vector found, by the same recurrence.

    These parts cannot hide a missed value, but once they are large they would pass for one.
    """

    def __init__(self, sigma: Array, level: Array, eps: float, noise: float) -> None:
        self._squares, self._noise = sigma.T**2, 64 * eps * sigma.T * sigma[:, 0] + noise
        self._allowed = _STRAY * level / np.maximum(sigma.T, level + (level == 0))
        self._now, self._before = np.full((2, *self._squares.shape), 64 * eps)

    def advance(self, alpha: Number, back: Number, norms: Number) -> int:
        """Take in one step, and return how many leading vectors to remove from its result."""
        new = np.abs(self._squares - alpha) * self._now + back * self._before + self._noise
        lost = np.nonzero(new > self._allowed * norms)[0]
        lead = int(lost[-1]) + 1 if len(lost) else 0
        new[:lead] = 0
        self._now, self._before = new / (norms + (norms == 0)), self._now
        return lead

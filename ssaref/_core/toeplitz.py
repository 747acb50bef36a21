"""Decompositions on the eigenvectors of the lag covariances C: Toeplitz, and Vautard-Ghil.

C with its columns reversed is the trajectory matrix of the covariances, so any backend multiplies
by it and finds its largest eigenvalues. C is formed only if it is small, or all are needed.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ssaref._core.trajectory import Trajectory, solve, solve_without
from ssaref._data.embedding import Embedding, overlaps
from ssaref._data.geometry import Mask, binary_scale
from ssaref._factors.terms import Terms
from ssaref._runtime.memory import require_memory
from ssaref._runtime.tasks import split
from ssaref._settings.parts import Parts
from ssaref.errors import InputError, MemoryLimitError
from ssaref.protocols import Array, TrajectoryOperator, Triples, capability

_BLOCK_ENTRIES = 2**22  # The most that long vectors take, where they are not kept.
_MOST_MORE = 32  # A search that needs more times the rank will hardly end short of all L.
_ROUGH = (1e-3, 1e-5)  # The tolerances of solves that only have to bound a norm.
_SHARP = 1e-4  # An error under this share of a square leaves it good enough for such a bound.


def toeplitz(values: Array, embedding: Embedding, rank: int, parts: Parts) -> tuple[Terms, Triples]:
    """The largest of all L terms u uᵀX, and how they were found."""
    scale, L = binary_scale(values), embedding.size[0]
    X = Trajectory(values / scale, embedding, parts).operator
    c = lag_sums(values[None] / scale, L, parts)[0] / pair_counts(np.ones(len(values), bool), L)
    certain = 0
    try:
        for _, U, found in _eigenpairs(c, rank, parts):  # noqa: B007
            lengths = _Lengths(X, U, rank)
            # A vector yet to be found is at right angles to U, so its σ is within what U leaves.
            rest = _remainder(X, U, lengths.least[-1], parts) if U.shape[1] < L else 0
            if (certain := np.sum(rest <= lengths.least)) == rank:
                break
    except MemoryLimitError as error:
        hint = f". Without them, the first {certain} terms are certain" if certain else ""
        raise MemoryLimitError(f"{error}{hint}") from None
    order, images = lengths.longest
    terms = Terms.of(U[:, order], images, "toeplitz")
    return replace(terms, sigma=terms.sigma * scale), found


def vautard_ghil(
    values: Array, embedding: Embedding, rank: int, parts: Parts
) -> tuple[Terms, Triples]:
    """The terms of the centred series with the largest eigenvalues, and how they were found."""
    gaps, L, scale = np.isnan(values), embedding.size[0], binary_scale(np.nan_to_num(values))
    mean = float(np.nanmean(values / scale, dtype=np.float64) * scale)
    # Rounding must not move the mean off a constant series.
    mean = float(np.clip(values.dtype.type(mean), np.nanmin(values), np.nanmax(values)))
    centred = np.where(gaps, 0, values - mean)
    centred /= (scale := binary_scale(centred))
    c = lag_sums(centred[None], L, parts)[0] / pair_counts(~gaps, L)
    for eigenvalues, U, found in _eigenpairs(c, rank, parts):  # noqa: B007
        if len(eigenvalues) == L or eigenvalues[rank - 1] >= 0:
            break
    U = U[:, :rank]
    principal = Trajectory(centred, embedding, parts).adjoint(U)
    if gaps.any():
        known = L - embedding.missing(gaps)[embedding.mask(1)]
        principal = principal * (L / known).astype(values.dtype)[:, None]
    shares = (eigenvalues[:rank] / (L * c[0] or 1)).astype(values.dtype)
    terms = Terms.of(U, principal, "vautard-ghil", mean=mean, shares=shares)
    return replace(terms, sigma=terms.sigma * scale), found


def lag_sums(stack: Array, window: int, parts: Parts) -> Array:
    """Σ x[t] x[t + k] for each row x and each lag k under the window."""
    padded = np.pad(stack, ((0, 0), (0, window - 1)))
    if len(stack) > 1 and (build := capability(parts.operator, "build_stack")):
        return np.asarray(build(padded, (window,)).matvec(stack.T)).T
    pairs = zip(padded, stack, strict=True)
    return np.array([parts.operator(long, (window,)).matvec(x) for long, x in pairs])


def pair_counts(known: Mask, window: int) -> Array:
    """How many pairs of known points each lag has."""
    N = len(known)
    if known.all():
        return N - np.arange(float(window))
    counts = overlaps(known, known[::-1], (N + window - 1,))[N - 1 :]
    if not counts.all():
        lag = int(counts.argmin())
        way = f"choose a window of {lag} or less" if lag > 1 else "fill the gaps first"
        raise InputError(
            f"no two known points lie {lag} apart, so that lag has no covariance: {way}"
        )
    return counts


def _eigenpairs(c: Array, fewest: int, parts: Parts) -> Iterator[tuple[Array, Array, Triples]]:
    """Ever more eigenpairs of C, those largest in size, and at last all. The values descend."""
    L, dtype, products = len(c), np.dtype(parts.settings.dtype), 0
    count = fewest + 2
    while 12 * count + 200 < L and count <= _MOST_MORE * (fewest + 2):
        reversed_C = parts.operator(np.append(c[:0:-1], c).astype(dtype), (L,))
        found = solve(reversed_C, count, parts)
        products += found.products
        # Singular vectors mix those of λ and -λ. A pair that the count cuts cannot be mended.
        images = reversed_C.matvec(found.U[::-1])
        values, turn = np.linalg.eigh(found.U.T @ images)
        U, misfits = found.U @ turn, np.abs(np.abs(values)[:, None] - found.sigma).min(axis=1)
        whole = np.flatnonzero(misfits <= np.finfo(dtype).eps ** 0.75 * found.sigma[0])[::-1]
        if len(whole) >= fewest:
            yield values[whole], U[:, whole], replace(found, products=products, residuals=None)
        count *= 2
    what = f"finding every eigenvector of the {L} x {L} lag covariances"
    require_memory(4 * 8 * L**2, what, "lower the rank or the window")
    values, U = map(np.hstack, zip(*(_mirrored(c, sign) for sign in (1, -1)), strict=True))
    order = np.argsort(-values, kind="stable")
    U = U[:, order].astype(dtype, copy=False)
    yield values[order], U, Triples(values, U, U, method="eigh", products=products)


def _mirrored(c: Array, sign: int) -> tuple[Array, Array]:
    """The eigenpairs whose vectors, reversed, are `sign` times themselves. Half of each serves."""
    L, n = len(c), (len(c) + (sign > 0)) // 2
    i = np.arange(n)
    shares = np.where(2 * i == L - 1, 0.5**0.5, 1)[:, None]  # A middle entry is its own mirror.
    values, halves = np.linalg.eigh(
        (c[abs(i - i[:, None])] + sign * c[L - 1 - i - i[:, None]]) * shares * shares.T
    )
    U = np.pad(halves * shares / 2**0.5, ((0, L - n), (0, 0)))
    return values, U + sign * U[::-1]


class _Lengths:
    """The `count` longest Xᵀu for the columns u of U. Long vectors are formed only when needed."""

    def __init__(self, X: TrajectoryOperator, U: Array, count: int) -> None:
        self._X, self._U, self._count, self._columns = X, U, count, np.arange(U.shape[1])
        eps, sharp = float(np.finfo(U.dtype).eps), False
        if len(U) <= X.shape[1] and U.shape[1] > count + 2 and capability(X, "gram_product"):
            engine = capability(X, "native_products").engine
            with engine.scope():
                capability(X, "gram_product")(engine.put(U.T), images := engine.empty(*U.T.shape))
                squares = np.vecdot(engine.get(images), U.T)
            # Squares are blurred by the largest, so any that could be among the leading stay in.
            leading, blur = squares[_largest(squares, count)], 4 * len(U) * eps * squares.max()
            self._columns = np.flatnonzero(squares >= leading[-1] - blur)
            sharp = blur < _SHARP * leading[-1]
        if sharp:
            self.least = np.sqrt(leading - blur) * capability(X, "native_products").scales[0]
        else:
            sigma = np.linalg.norm(self.longest[1], axis=0)
            self.least = sigma + 64 * eps * sigma[0]

    @cached_property
    def longest(self) -> tuple[np.ndarray, Array]:
        """Which columns they are, in order, and those products."""
        X, U, count, columns = self._X, self._U, self._count, self._columns
        if len(columns) > (most := max(2 * count + 2, _BLOCK_ENTRIES // X.shape[1])):
            blocks = (X.rmatvec(U[:, columns[piece]]) for piece in split(len(columns), most))
            columns = columns[_largest(np.hstack([np.vecdot(b.T, b.T) for b in blocks]), count)]
        images = X.rmatvec(U[:, columns]).T
        order = _largest(np.vecdot(images, images), count)
        return columns[order], images[order].T


def _largest(values: Array, count: int) -> np.ndarray:
    return np.argsort(-values, kind="stable")[:count]


def _remainder(X: TrajectoryOperator, U: Array, level: float, parts: Parts) -> float:
    """A bound on the norm of (I - U Uᵀ) X, sharp enough to tell that from the level."""
    for tolerance in _ROUGH:
        rough = replace(parts, settings=replace(parts.settings, tolerance=tolerance))
        low = float(solve_without(X, U, U[:0], 1, rough).sigma[0])
        high = low * (1 + 8 * tolerance)
        if not low <= level < high:
            break
    return high

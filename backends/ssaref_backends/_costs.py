"""Every model of the time that a computation takes, and the choices that rest on them.

A choice goes by sizes alone, never by a timing or by the data, so a call always takes one path.

A model returns microseconds. Its keyword arguments are its constants, which were fitted to FFTW and
OpenBLAS on a machine with two cores. ``make benchmark ARGS=costs`` measures each model's subject
and fits them again. Only their ratios decide anything.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

from scipy.fft import next_fast_len

from ssaref.protocols import LEFT, RIGHT, Shape
from ssaref.toolkit import dense_svd_bytes, positions

CHUNK_POINTS = 2**16  # Transformed together: enough to hide Python, and few enough for the cache.
ROW_COLUMN_POINTS = 2**17  # A block of a row-column product, which must hold two lines.

_CACHED_POINTS = 4096  # A transform up to this length stays in the first-level cache.
_MOST_PADDING = 1.13  # No longer transform is tried.
# The lengths of blocks, all of which are quick.
_BLOCK_LENGTHS = [factor * 2**power for power in range(30) for factor in (4, 5, 6)]
_SHORTEST_BLOCK = 16  # For overlap-save on its own.
_USUAL_STEPS = 100  # About how many Gram products a solve takes, over which their set-up is spread.
_LARGEST_DENSE_GRAM = 2048
_WIDE = 4  # A window so many times wider than high is turned, since each column costs a product.
_WORTHWHILE_GRAM = 1.9  # In plain products. One that is nearly as slow as two is only less exact.
# A dense eigenproblem always takes its full time, and twice over if the vectors need correcting,
# while Lanczos is far quicker than its estimate on all data but noise.
_CAUTION = 2


# Fourier transforms


def transforms(
    points: int, count: int = 1, *, copy: float = 0.001, fft: float = 0.0016, call: float = 4
) -> float:
    """`count` transforms, with the copy and the product beside each.

    A point costs more once the transform has left the cache, and Python adds to every chunk.
    """
    chunks = math.ceil(count / max(1, CHUNK_POINTS // points))
    per_point = copy + fft * math.pow(max(1, points / _CACHED_POINTS), 0.25)
    return count * points * per_point + call * chunks


def length_factor(
    n: int,
    *,
    three: float = 1.1,
    long_three: float = 1.04,
    five: float = 1.1,
    long_five: float = 0.94,
) -> float:
    """What a point costs at length n, over its cost at a power of two.

    Factors of 3 are slow. So are those of 5, until powers of two begin to thrash the cache.
    """
    threes, fives = (math.log(math.gcd(n, prime**3), prime) for prime in (3, 5))
    per_three = three if n < 8 * _CACHED_POINTS else long_three
    per_five = five if n < _CACHED_POINTS else long_five
    return math.pow(per_three, threes) * math.pow(per_five, fives)


@lru_cache(maxsize=256)
def fast_length(N: int) -> int:
    """A quick transform length. Any length of N or more gives the same convolution."""
    # Lengths with few factors of 2 are slow in every library, however smooth. That shows most
    # between the first-level cache and the lengths at which memory decides.
    unit = 256 if _CACHED_POINTS < N <= CHUNK_POINTS else 16 if N > 256 else 1
    lengths = [unit * next_fast_len(math.ceil(N / unit), real=True)]
    while (longer := unit * next_fast_len(lengths[-1] // unit + 1, real=True)) <= _MOST_PADDING * N:
        lengths.append(longer)
    return min(lengths, key=lambda n: n * length_factor(n))


def fast_size(shape: Shape) -> Shape:
    """A `fast_length` for each axis."""
    return tuple(map(fast_length, shape))


# Products with X


@dataclass(frozen=True)
class ProductForm:
    """A way to multiply by X, whose transforms hold so many `points` in all.

    Unless its name is "fft", it cuts each channel down axis 0 into `count` blocks of a `length`.
    The vectors of one `side` of X lie whole in each block.
    """

    name: Literal["fft", "overlap-save", "row-column"]
    cost: float
    points: int
    side: int = LEFT
    length: int = 0
    count: int = 1


def overlap_save(points: int, blocks: int, *, call: float = 30) -> float:
    """A product in so many blocks, with so many points in each."""
    return call + transforms(points) + transforms(points, blocks)


def row_column(
    lines: int,
    across: int,
    length: int,
    blocks: int,
    *,
    call: float = 300,
    along: float = 0.0054,
    down: float = 0.0029,
    down_with_three: float = 0.0037,
) -> float:
    """A product with an image, by transforms along its lines and then down blocks of them."""
    per_point = down if length % 3 else down_with_three
    return call + across * (along * lines + per_point * (blocks + 1) * length)


def product_forms(shape: Shape, window: Shape, has_lines: bool) -> list[ProductForm]:
    """Every form that fits. `has_lines` is whether the engine has a `line_transform`."""
    sides, points = (window, positions(shape, window)), math.prod(fast_size(shape))
    forms = [ProductForm("fft", 2 * transforms(points), points)]

    def count_blocks(side: int, length: int) -> int:
        return math.ceil(sides[1 - side][0] / (length - sides[side][0] + 1))

    for side, short in enumerate(sides):
        if short[1:] == (1,):
            channels, across = shape[1], 1
        else:
            channels, across = 1, math.prod(fast_size(shape[1:]))
        lengths = [n for n in _BLOCK_LENGTHS if short[0] < n < shape[0] and n >= _SHORTEST_BLOCK]
        for length in (*lengths, fast_length(shape[0])):
            count, each = count_blocks(side, length), length * across
            cost, points = overlap_save(each, channels * count), channels * count * each
            forms.append(ProductForm("overlap-save", cost, points, side, length, count))

    if has_lines and len(shape) == 2 and 2 * max(shape) <= ROW_COLUMN_POINTS:
        side, across = RIGHT if sides[LEFT][0] > sides[RIGHT][0] else LEFT, fast_length(shape[1])
        for length in (n for n in _BLOCK_LENGTHS if sides[side][0] <= n <= 4 * shape[0]):
            count = count_blocks(side, length)
            cost, points = row_column(shape[0], across, length, count), count * length * across
            forms.append(ProductForm("row-column", cost, points, side, length, count))
    return forms


@lru_cache(maxsize=256)
def cheapest_product(shape: Shape, window: Shape, has_lines: bool) -> ProductForm:
    """The quickest of the `product_forms`."""
    return min(product_forms(shape, window, has_lines), key=lambda form: form.cost)


# Products with XXᵀ


@dataclass(frozen=True)
class GramForm:
    """A structured Gram product, for 2-D data that may have to be `turned` first.

    It starts from the rows of XXᵀ for the top cells of some `columns` of the window.
    """

    name: Literal["dense", "toeplitz", "block-toeplitz", "two-level-toeplitz"]
    cost: float
    columns: tuple[int, ...]
    turned: bool


def dense_gram_set_up(
    L: int,
    height: int,
    across: int,
    *,
    entry: float = 0.004,
    place: float = 0.00005,
    line: float = 1.5,
) -> float:
    """Forming XXᵀ for a window of some height, which has so many places `across` the data."""
    return L**2 * (entry + place * across) + line * height


def dense_gram(L: int, *, entry: float = 0.0002) -> float:
    """A product with that matrix."""
    return entry * L**2


def toeplitz_gram(L: int, channels: int) -> float:
    """A product by a Toeplitz matrix and its edge correction."""
    points = fast_length(2 * L - 1)
    return 2 * transforms(points) + 2 * transforms(points, channels)


def image_gram(
    shape: Shape, window: Shape, two_level: bool, has_lines: bool, *, narrow: float = 1.35
) -> float:
    """The same for an image. Its edges are narrow strips, whose points cost more than others."""
    (N, M), (n, m) = shape, window

    def product(shape: Shape, window: Shape) -> float:
        return cheapest_product(shape, window, has_lines).cost

    if two_level:
        edges = product((M + m - 1, 2 * n - 2), (m, n)) + product((N, 2 * m - 2), window)
        toeplitz = product((2 * n - 1, 2 * m - 1), window)
    else:
        edges, toeplitz = product((M, 2 * n - 2), (m, n)), m * product((2 * n - 1, m), window)
    return narrow * (2 * edges + toeplitz)


@lru_cache(maxsize=256)
def gram_forms(
    shape: Shape, window: Shape, has_lines: bool, memory_limit: int
) -> tuple[GramForm, ...]:
    """Every form that fits. `window` is the short side of X, whichever that is."""
    if len(shape) == 1:
        shape, window = (*shape, 1), (*window, 1)
    turned = window[1] > _WIDE * window[0]
    if turned:
        shape, window = shape[::-1], window[::-1]
    L, (height, width) = math.prod(window), window
    every_column, forms = tuple(range(width)), []
    # Forming the matrix takes four of its size, and that may be a quarter of the limit.
    if L <= _LARGEST_DENSE_GRAM and memory_limit // 4 >= 4 * 8 * L**2:
        cost = dense_gram(L) + dense_gram_set_up(L, height, shape[1] - width + 1) / _USUAL_STEPS
        forms.append(GramForm("dense", cost, every_column, turned))
    if width == 1:
        forms.append(GramForm("toeplitz", toeplitz_gram(L, shape[1]), (0,), turned))
    elif height > 1:
        cost_of = partial(image_gram, shape, window, has_lines=has_lines)
        forms.append(GramForm("block-toeplitz", cost_of(two_level=False), every_column, turned))
        forms.append(
            GramForm("two-level-toeplitz", cost_of(two_level=True), (0, width - 1), turned)
        )
    return tuple(forms)


def cheapest_gram(forms: tuple[GramForm, ...], plain: float) -> GramForm | None:
    """The quickest of some forms, or None if two products that each cost `plain` are as quick."""

    def cost(form: GramForm) -> float:
        return form.cost + len(form.columns) * plain / _USUAL_STEPS

    best = min(forms, key=cost, default=None)
    return best if best is not None and cost(best) <= _WORTHWHILE_GRAM * plain else None


# Solvers, for L ≤ K. The rank's products that give V are left out, since every solver takes them.


def lanczos_steps(L: int, rank: int) -> float:
    """The steps of a run and of its test for a missed value, if the rank reaches into the noise."""
    return min(1.2 * L, 20 + 5 * rank + 10 * math.sqrt(rank))


def small_svd(
    L: float, K: float, *, entry: float = 0.02, reduction: float = 0.0005, vectors: float = 0.1
) -> float:
    """LAPACK's SVD of a matrix that is at hand."""
    return L * K * (entry + reduction * L) + vectors * L**2


def lapack(L: int, K: int, *, call: float = 300) -> float:
    """The solver "lapack"."""
    return call + small_svd(L, K)


def two_products(L: int, K: int, *, point: float = 0.0125) -> float:
    """What a Gram product by two plain ones takes beyond a structured one."""
    return point * (K - L)


def gram_lanczos(
    L: int,
    rank: int,
    plain: float = 0,
    *,
    call: float = 1000,
    step: float = 60,
    point: float = 0.05,
    vector: float = 0.1,
) -> float:
    """The solver "gram". `plain` is `two_products`, where there is no structured Gram product."""
    steps = lanczos_steps(L, rank)
    return call + steps * (step + point * L + plain + vector * steps)


def symmetric_lanczos(L: int, K: int, rank: int, *, share: float = 0.8) -> float:
    """The solver "symmetric". With K = L + 1 its small problem is an SVD."""
    steps = lanczos_steps(L, rank)
    return share * gram_lanczos(L, rank) + (small_svd(steps, steps) if K > L else 0)


def all_eigenvectors(L: int, *, entry: float = 0.08, reduction: float = 0.000143) -> float:
    """Every eigenvector of a dense symmetric matrix."""
    return L**2 * (entry + reduction * L)


def some_eigenvectors(
    L: int, count: int, *, entry: float = 0.03, reduction: float = 0.0000833, vector: float = 0.17
) -> float:
    """The leading ones alone."""
    return L**2 * (entry + reduction * L) + vector * count * L


def are_few(count: int, L: int) -> bool:
    """Whether so many eigenvectors are quicker to find on their own than with all the rest."""
    return L > 40 and 4 * count < L


def eigenvectors(L: int, count: int) -> float:
    """By the quicker way."""
    return some_eigenvectors(L, count) if are_few(count, L) else all_eigenvectors(L)


def cross_product(L: int, rank: int, plain: float = 0, *, call: float = 700) -> float:
    """The solver "cross-product". `plain` is as for `gram_lanczos`."""
    return call + eigenvectors(L, rank + 1) + L * plain


def cross_product_bytes(L: int, K: int, rank: int, itemsize: int) -> int:
    """Its memory: XXᵀ with its eigenvectors and workspace, and three blocks of vectors."""
    return 4 * 8 * L**2 + 3 * rank * (L + K) * itemsize


def stack_member(
    L: int, K: int, rank: int, *, call: float = 500, point: float = 0.0125, basis: float = 0.0003125
) -> float:
    """One member's share of a Lanczos run on a stack."""
    steps = lanczos_steps(L, rank)
    return call + steps * (point * (L + K) + basis * steps * L)


def solvers(
    shape: tuple[int, int],
    rank: int,
    itemsize: int,
    memory_limit: int,
    *,
    symmetric: bool,
    structured: bool,
) -> dict[str, float]:
    """The cost of each solver that suits a matrix, which may have a `structured` Gram product."""
    L, K = sorted(shape)
    plain = 0 if structured else two_products(L, K)
    costs = {"gram": gram_lanczos(L, rank, plain)}
    if symmetric:
        costs["symmetric"] = symmetric_lanczos(L, K, rank)
    if dense_svd_bytes(L, K, itemsize) <= memory_limit:
        costs["lapack"] = lapack(L, K)
    # The smallest values of a nearly square matrix are too small to be squared.
    can_square = 3 * rank < L or K > 2 * L
    if can_square and cross_product_bytes(L, K, rank, itemsize) <= memory_limit:
        cost = cross_product(L, rank, plain)
        if cost + _CAUTION * eigenvectors(L, rank + 1) < costs["gram"]:
            costs["cross-product"] = cost
    return costs


# Inside a Lanczos run


def lanczos_step(L: int, *, call: float = 50, point: float = 0.05) -> float:
    """One step on vectors of length L."""
    return call + point * L


def convergence_check(vectors: int, *, call: float = 50, entry: float = 0.02) -> float:
    """One estimate of the residuals, for a basis of so many vectors."""
    return call + entry * vectors**2

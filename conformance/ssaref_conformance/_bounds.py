"""Every tolerance of the suite. The manual's page on laws derives each one."""

import math
from typing import NamedTuple

import numpy as np

from ssaref.protocols import Array

LEVELS = ("standard", "strict")

# A stretch of an H-matrix may take on the rounding of points this many times its own peak.
CROSSTALK = 64
# Someone else's gap filling may stop at steps of this share of the range of the data.
UNSETTLED = 1e-5
# A variant's data are moved this many times as far as the errors of a right decomposition would.
PUSH = 30
# A fit in one pass works from XXᵀ, and promises its singular values to this share of σ₁.
STREAMED = 1e-9
# A certified component is right to one part in so many of its own size, whatever the level allows.
RESOLVED = 20


class Precision(NamedTuple):
    """What a subject is held to: its rounding unit, the level, its solver's tolerance, the rank."""

    eps: float
    level: str
    tolerance: float
    rank: int


def magnitudes(level: str, dtype: str) -> tuple[int, int]:
    """The powers of ten between which a level expects the data's largest magnitude."""
    if level == "standard":
        return -15, 9
    return (-300, 300) if dtype == "float64" else (-30, 30)


def rounding(L: int, K: int, eps: float) -> float:
    """η: the relative backward error of two stable SVDs, the subject's and the oracle's.

    Each may neglect 64 eps·σ₁ when it stops or deflates, and makes two passes of inner products
    of lengths L and K, which lose up to eps/2 a term.
    """
    return 2 * (64 + L + K) * eps


def convolution(size: int, terms: int | Array, eps: float) -> float | Array:
    """The error in one entry of a convolution of a and b, over ‖a‖·‖b‖, by either method.

    A direct sum loses eps/2 a term, and so does the oracle's. Three FFTs, padded to at most four
    times the size, each lose 3.3 eps a stage (Higham 2002, theorem 24.2).
    """
    return (terms + 10 * math.log2(4 * size)) * eps


def gram(size: int, L: int, K: int, eps: float) -> float:
    """The error in one entry of XXᵀu or XᵀX u, over ‖data‖²·‖u‖.

    A first convolution gives the lag sums or Xᵀu, of fewer than L + K entries, and a second sums
    over their errors and adds its own. The oracle's does the same.
    """
    return 4 * math.sqrt(L + K) * float(convolution(size, max(L, K), eps))


def noise_floor(sigma1: float, eta: float, level: str) -> float:
    """The value at or under which a triple's vectors are not judged. `strict` judges them all."""
    return 2 * math.sqrt(eta) * sigma1 if level == "standard" else -math.inf


def negligible(sigma1: float, precision: Precision) -> float:
    """The value under which no method finds a triple, in this precision and at this tolerance."""
    eps, _, tolerance, rank = precision
    return 2 * (128 * eps + math.sqrt(2 * rank) * tolerance) * sigma1


def backward_error(sigma: Array, L: int, K: int, precision: Precision) -> Array:
    """δⱼ: the first j triples must be exact for some matrix within δⱼ of X, in the 2-norm."""
    eps, level, tolerance, rank = precision
    eta, sigma1 = rounding(L, K, eps), float(sigma[0])
    # Both residuals of each of `rank` triples may be as large as the declared tolerance.
    relative = np.full(len(sigma), eta + math.sqrt(2 * rank) * tolerance)
    if level == "standard":
        # Lanczos may keep semi-orthogonality alone, and XXᵀ is known only to η·σ₁².
        relative += math.sqrt(eps) + eta / np.maximum(sigma / (sigma1 or 1), math.sqrt(eta))
    delta: Array = relative * sigma1
    return delta


def over(numerator: Array | float, gap: Array) -> Array:
    """A quotient that is infinite where there is no gap to divide by."""
    return np.asarray(np.divide(numerator, gap, out=np.full(len(gap), np.inf), where=gap > 0))


def turning(sigma: Array, delta: Array) -> Array:
    """Wedin's bound on the sine of the angle by which the first j vectors turn, for j = 1, 2, ...

    `sigma` is the whole spectrum. The bound is infinite where no gap follows σⱼ.
    """
    return over(delta, sigma - np.append(sigma[1:], 0) - delta)


def truncation_error(sigma: Array, delta: Array) -> Array:
    """The 2-norm error in the sum of the first j elementary matrices, for j = 1, 2, ...

    With a gap after σⱼ or without, the two sums differ by no more than what they leave out.
    """
    following = np.append(sigma[1:], 0) + delta
    return np.asarray(2 * np.minimum(over(sigma * delta, sigma - following), following))


def averaging(terms: np.ndarray, errors: Array, weights: Array) -> Array:
    """How much of a 2-norm error in a sum of so many triples can reach each point."""
    share = np.minimum(1, np.sqrt(np.divide.outer(2.0 * terms, weights)))
    return np.transpose(share.T * errors.T)


def energy(sigma: Array, delta: Array, eta: float) -> Array:
    """The error in σⱼ², taken as the weighted inner product of component j with the data."""
    bound: Array = delta * (3 * sigma + 2 * delta) + eta * sigma[0] ** 2
    return bound


def orthogonality(sigma: Array, L: int, K: int, precision: Precision) -> Array:
    """The error in each entry of UᵀU or VᵀV. It is infinite under the noise floor."""
    eps, level, tolerance, _ = precision
    eta = rounding(L, K, eps)
    bound = np.full((len(sigma), len(sigma)), eta + tolerance)
    if level == "standard":
        growth = over(sigma[0], sigma * (sigma > noise_floor(sigma[0], eta, level)))
        bound += math.sqrt(eps) + eta * np.outer(growth, growth)
    return bound


def share(product: float, count: int, terms: int, eps: float) -> float:
    """The error in a ratio of sums of squares that is at most 1.

    The numerator squares `count` products, each wrong by `product` times the root of the
    denominator. Either sum adds up to `terms` terms, on the subject's side and on the oracle's.
    """
    error = product * math.sqrt(count)
    return error * (2 + error) + 2 * terms * eps


def propagation(spread: Array, sines: Array, eta: float, size: Array) -> Array:
    """The error in a smooth function of k triples, whose vectors may turn by `sines`.

    `spread` is its standard deviation, to first order, when every entry of the factors takes an
    independent error as large as its vector's. The worst error is at most √(3k) times that, and
    four draws may put the spread four times too low. The last term is second order and rounding.
    """
    sine = float(sines.max())
    bound: Array = 4 * math.sqrt(3 * len(sines)) * (spread + sine * spread.max())
    return bound + (eta + 100 * sine**2) * size


def variant(change: float, sine: float, eta: float, size: float) -> float:
    """The error in a variant of SSA, whose result moved by `change` when its data were pushed.

    Moving the data cannot turn the vectors in every way that rounding can, so their `sine` counts
    as well.
    """
    return 2 * change + (PUSH * sine + eta) * size


def projection(new: Array, L: int, rank: int, error: float, eps: float, causal: bool) -> Array:
    """The error at each point of new data, where the projector on a basis is off by `error`.

    An entry of a projected window is off by `error` times the window's norm. The products with the
    vectors are rounded as convolutions are, and so are the sums that are averaged.
    """
    norms, ones = np.sqrt(np.convolve(new**2, np.ones(L), "valid")), np.ones(L)
    products = math.sqrt(rank) * convolution(len(new), 2 * L, eps) * np.linalg.norm(new)
    if causal:
        return np.append(np.zeros(L - 1), error * norms + products)
    weights = np.convolve(np.ones(len(norms)), ones)
    sums = math.sqrt(rank) * convolution(len(new), weights, eps) * np.linalg.norm(norms)
    bound: Array = (error * np.convolve(norms, ones) + sums) / weights + products
    return bound


def model(L: int, condition: float, eps: float) -> float:
    """The relative error in the inverse of an L x L covariance, and in a solve with it."""
    return 16 * L * eps * condition

"""What a variant of SSA is to the checker, and the one rule that bounds the error of them all.

A case gives a real series. Each variant makes its own arguments of that, such as an image with
holes, so the cases are drawn, shrunk and saved as any others are.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Inapplicable, assume
from ssaref_conformance._laws.methods.method import (
    LINEAR,
    Arguments,
    Expected,
    Method,
    Mistakes,
    as_real,
)

# The sine of the angle by which the vectors may turn, and an error in each point that does as much.
Tolerance: TypeAlias = tuple[float, float]

_DRAWS, _MOST_ENTRIES, _MOST_WORK = 2, 1.5e6, 1.5e8


def box(data: Array, window: Any) -> Any:
    """A window as the reference takes it."""
    return (window, 1)[: data.ndim] if isinstance(window, int) else window


def matrix_of(given: Arguments) -> np.ndarray:
    """The trajectory matrix of the arguments."""
    data = given["series"]
    index = reference.trajectory_index(data, box(data, given["window"]), given.get("circular", ()))
    return np.asarray(data.ravel()[index])


def svd_tolerance(
    t: Context, X: np.ndarray, cuts: Sequence[int], sigma: Array | None = None
) -> Tolerance:
    """For sums of X's triples that end at these counts. `sigma` is that of a part of X."""
    assume(0 < X.size * min(X.shape) <= _MOST_WORK)
    own = np.linalg.svdvals(X)
    sigma, (L, K) = own if sigma is None else sigma, np.multiply(X.shape, 1 + np.iscomplexobj(X))
    assume(max(cuts) <= len(sigma))
    precision = t.precision._replace(rank=max(cuts))
    delta = _bounds.backward_error(np.append(own[0], sigma), L, K, precision)[1:]
    ends = np.subtract(cuts, 1)
    sines = _bounds.turning(sigma, delta)[ends]
    return float(sines.max()), float(np.max(sines * sigma[ends])) / math.sqrt(max(L, K))


def leading_tolerance(t: Context, given: Arguments) -> Tolerance:
    """For the sum of the first `rank` triples."""
    return svd_tolerance(t, matrix_of(given), [given["rank"]])


def left_vectors(given: Arguments) -> np.ndarray:
    """The first `rank` left singular vectors."""
    return np.asarray(np.linalg.svd(matrix_of(given), full_matrices=False)[0][:, : given["rank"]])


def shift_tolerance(t: Context, given: Arguments) -> Tolerance:
    """The same, if the shift along each axis clearly exists."""
    tolerance = leading_tolerance(t, given)
    k, window = given["rank"], box(given["series"], given["window"])
    U = left_vectors(given).reshape(*window, k)
    for axis in range(len(window)):
        head, tail = (np.delete(U, end, axis).reshape(-1, k) for end in (-1, 0))
        sigma = np.append(np.linalg.svdvals(np.hstack([head, tail])), np.zeros(k))
        misfit = sigma[k] if given.get("solve") == "tls" else 0
        assume(np.linalg.svdvals(head)[-1] ** 2 - misfit**2 >= LINEAR)
    return tolerance


def eigenvector_tolerance(t: Context, given: Arguments) -> Tolerance:
    """The same, if the shift's eigenvectors are needed too: a repeated root has only one."""
    tolerance = shift_tolerance(t, given)
    window = box(given["series"], given["window"])
    roots = reference.shaped_esprit(left_vectors(given), window, given["solve"])
    mixed = roots @ ([-7, 8] if len(window) > 1 else [1])
    assume(np.min(abs(mixed - mixed[:, None]) + np.eye(len(mixed))) > LINEAR)
    return tolerance


def variant(
    name: str,
    ask: Callable[[Context, Array], Arguments],
    define: Callable[..., Any],
    ours: Callable[..., Any],
    arguments: str = "",
    options: str | None = None,
    tolerance: Callable[[Context, Arguments], Tolerance] = leading_tolerance,
    summary: Callable[[Any], Array] = as_real,
    degree: int = 1,
    longest: float = math.inf,
    slope: float = LINEAR / 30,
    mistakes: Sequence[tuple[str, Callable[..., Any]]] = (),
) -> Method:
    """A member of the SSA family as a method. `define` and `ours` take what `ask` gives, in order.

    Parameters
    ----------
    ask : callable
        From a context and its series to the arguments.
    define, ours : callable
        The definition in the reference, and ssaref's own call on the backend in force.
    arguments, options : str
        The names of those after the series, the window and the rank; and of what `ask` reads,
        if those are others.
    tolerance : callable
        How far a right decomposition of these arguments may be from the reference's.
    degree : int
        The power of the data's scale by which the result grows.
    longest : int
        The longest series that the definition can afford, if its matrix is not the limit.
    slope : float
        A change past this share of the result's size may be a jump, so such a case is not used.
    mistakes : list
        Each known mistake, with a function that makes it.
    """

    def expect(t: Context) -> Expected:
        """The definition's result, and how far that moves when the data do."""
        floats, unit = np.finfo(t.dtype), np.float64(t.unit) ** degree
        assume(longest >= t.N and floats.tiny / t.eps < unit < floats.max * t.eps)
        given = ask(t, t.x)
        data, window = given["series"], box(given["series"], given["window"])
        assume(math.prod(getattr(window, "shape", window)) * t.N <= _MOST_ENTRIES)
        try:
            sine, error = tolerance(t, given)
            assume(_bounds.PUSH * sine < LINEAR)
            push = _bounds.PUSH * max(error, t.eps)
            result, changes = np.asarray(define(*given.values())), []
            for real, imaginary in t.rng().standard_normal((_DRAWS, 2, *data.shape)):
                move = push * (real + 1j * imaginary if np.iscomplexobj(data) else real)
                # Where a choice hangs on a tie, as of two clusters, one of the two ways upsets it.
                for moved in (data + move, data - move):
                    changes.append(summary(define(*{**given, "series": moved}.values())))
        except np.linalg.LinAlgError:
            raise Inapplicable from None
        values = summary(result)
        # A forecast that dies away, or a share that is 0, still has the rounding of the data.
        size = max(float(abs(values).max()), float(degree < 2))
        bound = _bounds.variant(change := float(abs(changes - values).max()), sine, t.eta, size)
        assume(change < slope * size)
        assume(bound < LINEAR * size and size <= 1 / t.eps**0.5 and not np.isnan(result).all())
        return Expected(result, np.full(values.shape, bound), size, float(unit))

    def made(t: Context) -> Mistakes:
        return ((words, make(*ask(t, t.x).values())) for words, make in mistakes)

    drawn = arguments if options is None else options
    return Method(
        name,
        expect,
        ours,
        made,
        tuple(arguments.split()),
        tuple(drawn.split()),
        ask,
        summary=summary,
    )

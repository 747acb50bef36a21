"""What a method is: a result that follows from a decomposition, with its definition and bound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import assume

Formula: TypeAlias = Callable[[Array, Array, Array], Array]
Arguments: TypeAlias = dict[str, Any]  # Those of one call, in order, by their names in a request.
Mistakes: TypeAlias = Iterator[tuple[str, Any]]  # The words for each, and the result that it gives.

# First-order bounds are trusted for errors up to this share of what they bound.
LINEAR = 0.01
_DRAWS, _STEP = 4, 1e-7


@dataclass(frozen=True)
class Expected:
    """What the definition gives, and the error allowed in each number that is compared.

    `absent` says which points are NaN in the result, if any are.
    """

    result: np.ndarray
    bound: Array
    size: Any
    unit: float = 1.0
    absent: str = "that no window covers"


def paired(values: np.ndarray) -> Array:
    """Real numbers as they are, and a pair for each complex one."""
    return np.stack([values.real, values.imag], -1) if np.iscomplexobj(values) else values


def as_real(result: Any) -> Array:
    """A result's numbers, with 0 for a point that has none."""
    return paired(np.where(np.isnan(result), 0, result))


@dataclass(frozen=True)
class Method:
    """One thing that ``--method`` can judge. Its group is always the first `rank` components.

    Attributes
    ----------
    arguments : tuple of str
        The options that the function takes, in order, after the series, window and rank.
    options : tuple of str
        What a case may choose, and what the checker draws.
    ask : callable, optional
        It makes all the arguments from the series, if they are not those of the case.
    ours : callable
        ssaref's own call, which a backend's check tries.
    expect : callable
        It assumes that the result is well determined. Where it is not, the subject gets no call.
    given : callable, optional
        For a result that is defined by an equation: what that makes of the subject's own result.
    summary : callable
        From a result to the numbers that are compared.
    mistakes : callable
        It yields each known mistake, with the result that it would give.
    """

    name: str
    expect: Callable[[Context], Expected]
    ours: Callable[..., Any]
    mistakes: Callable[[Context], Mistakes]
    arguments: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    ask: Callable[[Context, Array], Arguments] | None = None
    given: Callable[[Context, Array], Expected] | None = None
    summary: Callable[[Any], Array] = as_real

    def call_on(self, t: Context, series: Array) -> Arguments:
        """The arguments for a case that determines the result, with its series in this array."""
        if self.ask:
            return self.ask(t, series)
        options = {name: t.options[name] for name in self.arguments}
        return {"series": series, "window": t.case.window, "rank": t.rank, **options}


def turning_out(t: Context) -> Array:
    """How far each of the leading vectors can turn out of their span."""
    sigma, delta = np.append(t.sigma, 0), t.delta[t.rank - 1]
    return _bounds.over(delta, sigma[: t.rank] - sigma[t.rank] - delta)


def propagate(t: Context, formula: Formula, sines: Array, scale: float) -> Array:
    """The error allowed in ``formula(sigma, U, V)``, which is assumed to be small beside `scale`.

    The formula is differentiated in a few random directions, so each method needs no bound of its
    own, and an ill-conditioned case gets a wide one by itself.
    """
    assume(sines.max() < LINEAR / 10)
    (sigma, U, V), rng, step = t.oracle.leading, t.rng(), _STEP / sines.max()
    value, errors = formula(sigma, U, V), (t.delta[: len(sigma)], sines, sines)
    changes = []
    for _ in range(_DRAWS):
        moved = zip((sigma, U, V), errors, strict=True)
        changes.append(formula(*(x + step * e * rng.standard_normal(x.shape) for x, e in moved)))
    spread = np.sqrt(np.mean((changes - value) ** 2, axis=0)) / step
    size = np.maximum(abs(value), scale)
    bound = _bounds.propagation(spread, sines, t.eta, size)
    assume(np.all(bound < LINEAR * size))
    return bound

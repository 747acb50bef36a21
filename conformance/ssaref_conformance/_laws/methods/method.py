"""What a method is: a result that follows from a decomposition, with its definition and bound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._trials.trial import Trial

Formula: TypeAlias = Callable[[Array, Array, Array], Array]
Arguments: TypeAlias = dict[str, Any]  # Those of one call, in order, by their names in a request.

# First-order bounds are trusted for errors up to this share of what they bound.
LINEAR = 0.01
_DRAWS, _STEP = 4, 1e-7


@dataclass(frozen=True)
class Due:
    """What the definition gives, and the error allowed in each number that is compared.

    `absent` says which points are NaN in the result, if any are.
    """

    result: np.ndarray
    bound: Array
    size: Any
    unit: float = 1.0
    absent: str = "that no window covers"


def as_real(result: Any) -> Array:
    """A result's numbers: 0 for a point that has none, and a pair for a complex one."""
    numbers = np.where(np.isnan(result), 0, result)
    return np.stack([numbers.real, numbers.imag], -1) if np.iscomplexobj(numbers) else numbers


@dataclass(frozen=True, kw_only=True)
class Method:
    """One thing that ``--method`` can judge. Its group is always the first `rank` components.

    Attributes
    ----------
    arguments : tuple of str
        The options that the function takes, in order, after the series, window and rank.
    choose : callable
        It gives every option for a case that has none.
    ask : callable, optional
        It makes all the arguments from the series, if they are not those of the case.
    ours : callable, optional
        ssaref's own call, which a backend's check then tries.
    due : callable
        It gives None where the result is not well determined. The subject then gets no call.
    summary : callable
        From a result to the numbers that are compared.
    mistakes : callable
        It yields each known mistake, with the result that it would give.
    """

    name: str
    due: Callable[[Trial], Due | None]
    arguments: tuple[str, ...] = ()
    choose: Callable[[Trial], dict[str, Any]] = lambda t: {}
    ask: Callable[[Trial, Array], Arguments | None] | None = None
    ours: Callable[..., Any] | None = None
    summary: Callable[[Any], Array] = as_real
    mistakes: Callable[[Trial], Iterator[tuple[str, Any]]]

    def call_on(self, t: Trial, series: Array) -> Arguments:
        """The arguments for a case that determines the result, with its series in this array."""
        if self.ask:
            return self.ask(t, series) or {}
        options = {name: t.options[name] for name in self.arguments}
        return {"series": series, "window": t.case.window, "rank": t.case.rank, **options}


def leading(t: Trial) -> tuple[Array, Array, Array]:
    """The reference's first `rank` triples."""
    sigma, U, V = t.oracle.triples
    return sigma[: t.case.rank], U[:, : t.case.rank], V[:, : t.case.rank]


def turning_out(t: Trial) -> Array:
    """How far each of the leading vectors can turn out of their span."""
    sigma, delta = np.append(t.oracle.sigma, 0), t.delta[t.case.rank - 1]
    gaps = sigma[: t.case.rank] - sigma[t.case.rank] - delta
    sines: Array = np.divide(delta, gaps, out=np.full(len(gaps), np.inf), where=gaps > 0)
    return sines


def propagate(t: Trial, formula: Formula, sines: Array, scale: float) -> Array | None:
    """The error allowed in ``formula(sigma, U, V)``, or None if it is not small beside `scale`.

    The formula is differentiated in a few random directions, so each method needs no bound of its
    own, and an ill-conditioned case gets a wide one by itself.
    """
    if not sines.max() < LINEAR / 10:
        return None
    (sigma, U, V), rng, step = leading(t), t.rng(), _STEP / sines.max()
    value, errors = formula(sigma, U, V), (t.delta[: len(sigma)], sines, sines)
    changes = []
    for _ in range(_DRAWS):
        moved = zip((sigma, U, V), errors, strict=True)
        changes.append(formula(*(x + step * e * rng.standard_normal(x.shape) for x, e in moved)))
    spread = np.sqrt(np.mean((changes - value) ** 2, axis=0)) / step
    size = np.maximum(abs(value), scale)
    bound = _bounds.propagation(spread, sines, t.eta, size)
    return bound if np.all(bound < LINEAR * size) else None

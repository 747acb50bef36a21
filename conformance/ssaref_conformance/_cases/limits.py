"""What a subject says that it handles, and the cases that lie inside."""

import math
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real

from ssaref.errors import InputError
from ssaref.protocols import Shape
from ssaref.toolkit import check_choice, check_embedding, check_integer, matrix_shape
from ssaref_conformance._cases.case import Case
from ssaref_conformance._cases.options import Fields


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What an implementation says it handles. It gets no case outside them; reports show them.

    Attributes
    ----------
    dtype : {"float64", "float32"}
        Its working precision. The data come in it, and the bounds follow from it.
    tolerance : float
        An iterative solver's stopping residual, over σ₁. It is added to the bounds.
    min_length, max_length : int
        The range of N.
    min_window : int
    max_window_fraction : float
        0.5 declares L ≤ N/2.
    max_rank : int
    max_ndim : {1, 2}
        2 says that a function also takes 2-D data. A backend's parts say so themselves.
    images : bool
        False says that its 2-D data are channels alone, whose window is one number.
    """

    dtype: str = "float64"
    tolerance: float = 0.0
    min_length: int = 3
    max_length: int | None = None
    min_window: int = 2
    max_window_fraction: float | None = None
    max_rank: int | None = None
    max_ndim: int = 1
    images: bool = True

    def __post_init__(self) -> None:
        given, name = vars(self), getattr(self.dtype, "__name__", str(self.dtype))
        given["dtype"] = check_choice("dtype", name, ("float64", "float32"))
        least = {"min_length": 3, "max_length": self.min_length, "min_window": 2, "max_rank": 1}
        for field, minimum in least.items():
            if given[field] is not None or field.startswith("min"):
                given[field] = check_integer(field, given[field], minimum)
        for field, (convert, valid, rule) in _RULES.items():
            if not valid(value := given[field]):
                raise InputError(f"{field}={value!r} is invalid: choose {rule}")
            given[field] = None if value is None else convert(value)

    def __repr__(self) -> str:
        return f"Limits({', '.join(f'{name}={value!r}' for name, value in declared(self).items())})"


_RULES: Fields = {
    "max_ndim": (int, lambda n: n in (1, 2), "1 or 2"),
    "images": (bool, lambda taken: taken in (True, False), "True or False"),
    "tolerance": (float, lambda t: isinstance(t, Real) and 0 <= float(t) < 1, "from 0 to below 1"),
    "max_window_fraction": (
        float,
        lambda f: f is None or (isinstance(f, Real) and 0 < float(f) <= 1),
        "above 0 and at most 1; for L ≤ N/2 give 0.5",
    ),
}


def declared(limits: Limits) -> Fields:
    """The fields that differ from the default, which restricts nothing."""
    return {name: value for name, value in vars(limits).items() if value != getattr(Limits, name)}


def read_limits(given: object, source: str) -> Limits:
    """Check the limits that a program's greeting or a file of vectors declares."""
    try:
        if not isinstance(given, dict):
            raise InputError(f'{given!r:.60} is no object: give one such as {{"max_rank": 10}}')
        for name in given:
            check_choice("limit", name, list(vars(Limits())))
        return Limits(**given)
    except InputError as error:
        raise InputError(f"the limits in {source} are invalid: {error}") from None


def check_limits(given: object) -> Limits:
    """The limits that a caller gave. None restricts nothing."""
    if not isinstance(limits := given or Limits(), Limits):
        raise InputError(f"limits={given!r:.60} is invalid: give a ssaref_conformance.Limits")
    return limits


def fit_sizes(shape: Shape, sides: Shape, rank: int, limits: Limits) -> tuple[Shape, int] | None:
    """The nearest window and rank inside the limits, if data of this shape have any.

    For 2-D data, length and window are along axis 0.
    """
    N, (L, *rest) = shape[0], sides
    longest = math.floor(N * (limits.max_window_fraction or 1))
    if longest < L:
        L = min(N - L + 1, longest)  # The mirror window has the same spectrum.
    sides = (L, *rest) if rest else (max(L, limits.min_window),)
    with suppress(InputError):
        rank = min(rank, limits.max_rank or rank, *matrix_shape(shape, sides))
        fits = limits.min_window <= math.prod(sides) and sides[0] <= longest
        if fits and limits.min_length <= N <= (limits.max_length or N):
            return check_embedding(shape, sides, rank)
    return None


def within(case: Case, limits: Limits) -> bool:
    """Whether the limits admit a case."""
    taken, sizes = limits.images or case.embedding != "image", (case.sides, case.rank)
    return taken and fit_sizes(case.data.shape, *sizes, limits) == sizes

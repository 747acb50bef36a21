"""What goes into a check and what comes back: a case, an answer, and declared limits."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ssaref.errors import InputError
from ssaref.protocols import Array, Shape, Window
from ssaref.toolkit import check_choice, check_data, check_embedding, check_integer, matrix_shape
from ssaref_conformance._cases.options import Fields, check_option

if TYPE_CHECKING:
    from ssaref_conformance._cases.recipes import Recipe


class Case:
    """One input: the arguments of ``f(series, window, rank)``. It never changes.

    Attributes
    ----------
    data : read-only float64 array
        A series, or a 2-D array.
    window : int or (int, int)
        As `ssaref.decompose` takes it.
    rank : int
    sides : tuple of int
        The window as the protocols take it, with one entry an axis.
    options : dict
        What a method takes besides, such as ``steps=12``. Any that is left out follows from the
        sizes.
    recipe : Recipe or None
        What made the data, if a recipe did.
    """

    data: Array
    sides: Shape
    rank: int
    recipe: "Recipe | None" = None
    _options: tuple[tuple[str, Any], ...] = ()

    def __init__(self, data: Any, window: Window, rank: int, **options: Any) -> None:
        values = check_data(data)
        sides, rank = check_embedding(values.shape, window, rank)
        values.flags.writeable = False
        listed = tuple(
            (name, check_option(name, options[name], len(values))) for name in sorted(options)
        )
        vars(self).update(data=values, sides=sides, rank=rank, _options=listed)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Case never changes: make a new one with this {name}")

    @property
    def window(self) -> Any:
        return self.sides if self.embedding == "image" else self.sides[0]

    @property
    def options(self) -> Fields:
        return dict(self._options)

    @property
    def embedding(self) -> str:
        """One of "series", "channels" (multichannel SSA) and "image" (2D-SSA)."""
        if self.data.ndim == 1:
            return "series"
        return "channels" if self.sides[1] == 1 and self.sides[0] < len(self.data) else "image"

    @cached_property
    def matrix_shape(self) -> tuple[int, int]:
        """(L, K) of the trajectory matrix."""
        return matrix_shape(self.data.shape, self.sides)

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.data.tobytes(), self.data.shape, self.sides, self.rank, *self._options

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self._options)
        return f"Case({self.data.tolist()}, window={self.window}, rank={self.rank}{options})"


def in_precision(case: Case, dtype: str) -> Case:
    """Round the data as the subject will get them, so that the oracle sees the same numbers."""
    if dtype == "float64":
        return case
    with np.errstate(over="ignore", under="ignore"):
        rounded = case.data.astype(dtype)
    if not np.isfinite(rounded).all():
        raise InputError(f"the data reach {abs(case.data).max():.3g}, past {dtype}: rescale them")
    return made_by(case.recipe, Case(rounded, case.sides, case.rank, **case.options))


def made_by(recipe: "Recipe | None", case: Case) -> Case:
    """Note the recipe on a case that nobody else has seen yet."""
    vars(case).update(recipe=recipe)
    return case


@dataclass(frozen=True, eq=False)
class Answer:
    """What a function returns: any of these, and whichever it gives are judged.

    Attributes
    ----------
    components : array-like of shape (rank, N)
    sigma, U, V : array-likes of shapes (rank,), (L, rank) and (K, rank)
    reconstruction : array-like of shape (N,)
        The sum of the first `rank` components.
    """

    components: Any = None
    sigma: Any = None
    U: Any = None
    V: Any = None
    reconstruction: Any = None


def pieces(answer: Answer) -> Fields:
    """What an answer holds."""
    return {name: value for name, value in vars(answer).items() if value is not None}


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
        dtype: Any = self.dtype
        name = getattr(dtype, "__name__", str(dtype))
        object.__setattr__(self, "dtype", check_choice("dtype", name, ("float64", "float32")))
        least = {"min_length": 3, "max_length": self.min_length, "min_window": 2, "max_rank": 1}
        for field, minimum in least.items():
            if (value := getattr(self, field)) is not None or field.startswith("min"):
                object.__setattr__(self, field, check_integer(field, value, minimum))
        if self.max_ndim not in (1, 2):
            raise InputError(f"max_ndim={self.max_ndim!r} is invalid: choose 1 or 2")
        if self.images not in (True, False):
            raise InputError(f"images={self.images!r} is invalid: choose True or False")
        tolerance: Any = self.tolerance
        if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < 1:
            raise InputError(f"tolerance={tolerance!r} is invalid: choose from 0 to below 1")
        object.__setattr__(self, "tolerance", float(tolerance))
        fraction: Any = self.max_window_fraction
        if fraction is not None:
            if not isinstance(fraction, Real) or not 0 < float(fraction) <= 1:
                raise InputError(
                    f"max_window_fraction={fraction!r} is not above 0 and at most 1: "
                    "for L ≤ N/2 give 0.5"
                )
            object.__setattr__(self, "max_window_fraction", float(fraction))

    def __repr__(self) -> str:
        declared = (f for f in fields(self) if getattr(self, f.name) != f.default)
        return f"Limits({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in declared)})"


def check_limits(given: object) -> Limits:
    """The limits that a caller gave. None restricts nothing."""
    if not isinstance(limits := given or Limits(), Limits):
        raise InputError(f"limits={given!r:.60} is invalid: give a ssaref_conformance.Limits")
    return limits


def _longest_window(N: int, limits: Limits) -> int:
    return math.floor(N * (limits.max_window_fraction or 1))


def _admitted(shape: Shape, sides: Shape, rank: int, limits: Limits) -> bool:
    N = shape[0]
    return (
        limits.min_length <= N <= (limits.max_length or N)
        and limits.min_window <= math.prod(sides)
        and _longest_window(N, limits) >= sides[0]
        and rank <= (limits.max_rank or rank)
    )


def within(case: Case, limits: Limits) -> bool:
    """Whether the limits admit a case. For 2-D data, length and window are along axis 0."""
    taken = limits.images or case.embedding != "image"
    return taken and _admitted(case.data.shape, case.sides, case.rank, limits)


def fit_sizes(shape: Shape, sides: Shape, rank: int, limits: Limits) -> tuple[Shape, int] | None:
    """The nearest window and rank inside the limits, if data of this shape have any."""
    N, (L, *rest) = shape[0], sides
    if _longest_window(N, limits) < L:
        L = min(N - L + 1, _longest_window(N, limits))  # The mirror window has the same spectrum.
    sides = (L, *rest) if rest else (max(L, limits.min_window),)
    try:
        rank = min(rank, limits.max_rank or rank, *matrix_shape(shape, sides))
        check_embedding(shape, sides, rank)
    except InputError:
        return None
    return (sides, rank) if _admitted(shape, sides, rank, limits) else None


def ordinary(limits: Limits, number: int = 0) -> Case | None:
    """One of many small cases with nothing special about them, inside the limits."""
    N = min(max(23, limits.min_length) + number % 16, limits.max_length or 10**9)
    sizes = fit_sizes((N,), (max(2, N // 3 - number // 16 % 8),), 3, limits)
    data = np.cos(np.arange(N) ** 2 + number)
    return in_precision(Case(data, *sizes), limits.dtype) if sizes else None

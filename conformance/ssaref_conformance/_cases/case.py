"""What goes into a check and what comes back: a case and an answer."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ssaref import Decomposition
from ssaref.errors import InputError
from ssaref.protocols import Array, Shape, Window
from ssaref.toolkit import cached_property, check_data, check_embedding, matrix_shape
from ssaref_conformance._cases.options import Fields, check_option, cropped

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


def varied(case: Case, **changes: Any) -> Case:
    """The same case with other `data`, `window`, `rank` or options."""
    given = {"data": case.data, "window": case.sides, "rank": case.rank, **case.options} | changes
    return Case(**cropped(given, len(given["data"])))


def in_precision(case: Case, dtype: str) -> Case:
    """Round the data as the subject will get them, so that the oracle sees the same numbers."""
    if dtype == "float64":
        return case
    with np.errstate(over="ignore", under="ignore"):
        rounded = case.data.astype(dtype)
    if not np.isfinite(rounded).all():
        raise InputError(f"the data reach {abs(case.data).max():.3g}, past {dtype}: rescale them")
    return made_by(case.recipe, varied(case, data=rounded))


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


def answer_of(d: Decomposition) -> Answer:
    """All that ssaref's own result holds."""
    return Answer(d.components(), d.sigma, d.U, d.V)


def pieces(answer: Answer) -> Fields:
    """What an answer holds."""
    return {name: value for name, value in vars(answer).items() if value is not None}

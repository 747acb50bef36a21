"""Hypothesis strategies for SSA input, for your own property tests.

They shrink towards short series of small integers, the smallest window and rank 1.

Examples
--------
>>> from hypothesis import find
>>> find(cases(), lambda case: case.data.any())
Case([0.0, 0.0, 1.0], window=2, rank=1)
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import cycle

from hypothesis import strategies as st

from ssaref.errors import InputError
from ssaref.protocols import Array
from ssaref.toolkit import check_choice, check_integer
from ssaref_conformance._bounds import LEVELS
from ssaref_conformance._cases import recipes
from ssaref_conformance._cases.case import Case

__all__ = ["FAMILIES", "SHAPES", "cases", "series"]

#: The names of the kinds of data.
FAMILIES: tuple[str, ...] = tuple(recipes.FAMILIES)
#: For each embedding, the names of the relations between the data's size and the window.
SHAPES: dict[str, tuple[str, ...]] = dict(recipes.SHAPES)

_POOL = 40


def cases(
    *,
    family: str | Iterable[str] | None = None,
    shape: str | Iterable[str] | None = None,
    embedding: str = "series",
    min_length: int = 3,
    max_length: int | None = None,
    level: str = "standard",
    dtype: str = "float64",
) -> st.SearchStrategy[Case]:
    """Generate a `Case`: data with a valid window and rank.

    Parameters
    ----------
    family, shape : str or list of str, optional
        Names from `FAMILIES` and ``SHAPES[embedding]``. The default is all of them.
    embedding : {"series", "channels", "image"}
    min_length, max_length : int
        The range of the length along axis 0. The default is the 38 lengths from `min_length` on.
    level : {"standard", "strict"}
        "strict" takes the families "tiny" and "huge" to the ends of the range of floats.
    dtype : {"float64", "float32"}
        The data, though held in float64, are exact in this precision.
    """
    check_choice("embedding", embedding, list(SHAPES))
    check_choice("level", level, LEVELS)
    check_choice("dtype", dtype, ("float64", "float32"))
    families, shapes = _names("family", family, FAMILIES), _names("shape", shape, SHAPES[embedding])
    low = check_integer("min_length", min_length, 3)
    high = low + 37 if max_length is None else check_integer("max_length", max_length, low)

    @st.composite
    def ssa_cases(draw: st.DrawFn) -> Case:
        # Hypothesis shrinks towards the fewest draws. With the same number for every family, it
        # ends at the first family, the integers.
        pool = cycle(draw(st.binary(min_size=_POOL, max_size=_POOL)))
        fill = partial(_from_digits, lambda most: next(pool) % (most + 1))
        pick = partial(_from_digits, lambda most: draw(st.integers(0, most)))
        names = recipes.choose(pick, families), recipes.choose(pick, shapes)
        return recipes.make_case(
            pick,
            *names,
            embedding=embedding,
            lengths=(low, high),
            level=level,
            dtype=dtype,
            fill=fill,
        )

    return ssa_cases()


def series(
    *,
    family: str | Iterable[str] | None = None,
    min_length: int = 3,
    max_length: int | None = None,
    level: str = "standard",
    dtype: str = "float64",
) -> st.SearchStrategy[Array]:
    """Generate a series alone, as a new array of `dtype`.

    Parameters
    ----------
    min_length, max_length, family, level, dtype
        As for `cases`.
    """
    drawn = cases(
        family=family, min_length=min_length, max_length=max_length, level=level, dtype=dtype
    )
    return drawn.map(lambda case: case.data.astype(dtype))


def _from_digits(digit: Callable[[int], int], least: int, most: int) -> int:
    # Hypothesis mixes in integers of 100 or more that it finds in the user's modules. Drawing
    # digits under 100 keeps a seeded run the same whatever has been imported.
    span = most - least
    if span < 100:
        return least + digit(span)
    return least + (100 * _from_digits(digit, 0, span // 100) + digit(99)) % (span + 1)


def _names(what: str, given: str | Iterable[str] | None, known: tuple[str, ...]) -> list[str]:
    names = known if given is None else [given] if isinstance(given, str) else list(given)
    if not names:
        raise InputError(f"{what} is empty: name one or more, or leave it out")
    return [check_choice(what, name, known) for name in names]

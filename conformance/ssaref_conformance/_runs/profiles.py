"""The sweep: short cases of every family and shape, and Hypothesis's own choice besides."""

from functools import lru_cache
from itertools import product
from typing import Any

from ssaref_conformance._cases.case import Case, Limits, fit
from ssaref_conformance._cases.families import FAMILIES, SHAPES, SHORT
from ssaref_conformance._runs.drawing import examples, one_of_each

# A profile is a number of rounds. The first round of "deep" is "quick".
PROFILES = {"quick": 1, "deep": 20}

_DRAWN = 40
# So many cells fit into the choices that Hypothesis allows one example.
_GROUP = 30
SWEPT = 260
_MEDIUM = (SHORT[1] + 1, SWEPT)
_LARGE_2D = {
    embedding: [(family, shape, (240, 260)) for family in ("noise", "near ties")]
    for embedding, shape in (("channels", "L=K"), ("image", "any"))
}


def plan(embedding: str, turn: int) -> list[tuple[str, str, tuple[int, int]]]:
    """The family, shape and range of lengths of each case in one round of the sweep."""
    shapes = SHAPES[embedding]
    if embedding != "series":
        # Each family twice and each shape often; later rounds pair them differently.
        return [
            (family, shapes[(i + 2 * copy + turn) % len(shapes)], SHORT)
            for copy, (i, family) in product(range(2), enumerate(FAMILIES))
        ] + _LARGE_2D[embedding]
    cells = [(family, shape, SHORT) for family, shape in product(FAMILIES, shapes)]
    cells += [("noise", shape, lengths) for shape in shapes for lengths in ((3, 8), _MEDIUM)]
    cells += [(f, shapes[(i + turn) % len(shapes)], _MEDIUM) for i, f in enumerate(FAMILIES)]
    cells += [
        (family, shape, lengths)
        for family, shape, lengths in product(
            ("ties", "ties", "tied pairs", "near ties"), ("L=K", "common period"), (SHORT, _MEDIUM)
        )
    ]
    return cells


def clip(lengths: tuple[int, int], limits: Limits) -> tuple[int, int]:
    """Move a range of lengths inside the limits."""
    low, high = lengths
    if low < limits.min_length:
        low, high = limits.min_length, high + limits.min_length - low
    if limits.max_length is not None and high > limits.max_length:
        low, high = max(limits.min_length, low - high + limits.max_length), limits.max_length
    return low, high


def strategy(
    embedding: str, level: str, limits: Limits, lengths: tuple[int, int], **names: str
) -> Any:
    """The public strategy, for lengths as near to these as the limits allow."""
    from ssaref_conformance.strategies import cases

    low, high = clip(lengths, limits)
    return cases(
        embedding=embedding,
        min_length=low,
        max_length=high,
        level=level,
        dtype=limits.dtype,
        **names,
    )


@lru_cache(maxsize=16)
def _round(embedding: str, seed: int, turn: int, level: str, limits: Limits) -> list[Case]:
    name, count = f"{embedding} {seed} {turn}", _DRAWN if embedding == "series" else _DRAWN // 4
    cells = [
        strategy(embedding, level, limits, lengths, family=family, shape=shape)
        for family, shape, lengths in plan(embedding, turn)
    ]
    # Left to choose, Hypothesis bends the cases towards edges and coincidences.
    made = one_of_each(cells, name, _GROUP) + examples(
        strategy(embedding, level, limits, SHORT), count, name
    )
    fitted = filter(None, (fit(case, limits) for case in made))
    # Short ones first, so that a first failure is already small.
    return sorted(fitted, key=lambda case: case.data.size)


def generate(embedding: str, profile: str, seed: int, level: str, limits: Limits) -> list[Case]:
    """The distinct cases of a profile."""
    rounds = (_round(embedding, seed, turn, level, limits) for turn in range(PROFILES[profile]))
    return list(dict.fromkeys(case for cases in rounds for case in cases))

"""Which cases a run gets: a sweep over every family and shape, and Hypothesis's own search."""

import random
from functools import lru_cache
from itertools import product

from ssaref_conformance._cases.case import Case, Limits, fit
from ssaref_conformance._cases.recipes import FAMILIES, SHAPES, SHORT, make_case
from ssaref_conformance._laws.law import LONG

# A profile is a number of rounds. The first round of "deep" is "quick".
PROFILES = {"quick": 1, "deep": 20}

_DRAWN = 40
_MEDIUM = (SHORT[1] + 1, 260)
# Iterative solvers fail on these: slow convergence, lost ties, breakdown, and lost digits.
_LONG_CASES = (
    ("noise", "L=N/2"),
    ("tied pairs", "L=K"),
    ("near ties", "common period"),
    ("finite rank", "prime N"),
    ("signal and noise", "L>K"),
    ("graded", "power-of-two N"),
    ("offset", "any"),
    ("tiny", "any"),
    ("huge", "L=2"),
)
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
    return cells + [(family, shape, (LONG, LONG + 100)) for family, shape in _LONG_CASES]


def clip(lengths: tuple[int, int], limits: Limits) -> tuple[int, int]:
    """Move a range of lengths inside the limits."""
    low, high = lengths
    if low < limits.min_length:
        low, high = limits.min_length, high + limits.min_length - low
    if limits.max_length is not None and high > limits.max_length:
        low, high = max(limits.min_length, low - high + limits.max_length), limits.max_length
    return low, high


def _drawn(count: int, seed: str, embedding: str, level: str, limits: Limits) -> list[Case]:
    """Cases from the public strategy, which Hypothesis bends towards edges and coincidences."""
    import hypothesis

    from ssaref_conformance.strategies import cases

    found: list[Case] = []
    low, high = clip(SHORT, limits)
    strategy = cases(
        embedding=embedding, min_length=low, max_length=high, level=level, dtype=limits.dtype
    )

    # Cases are only collected here. Judging them outside keeps Hypothesis from seeding the
    # global generators, which would hide a subject that does not repeat itself.
    @hypothesis.seed(random.Random(seed).getrandbits(64))
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(strategy)
    def collect(case: Case) -> None:
        found.append(case)

    collect()
    return found


@lru_cache(maxsize=16)
def _round(embedding: str, seed: int, turn: int, level: str, limits: Limits) -> list[Case]:
    name = f"{embedding} {seed} {turn}"
    pick = random.Random(name).randint
    made = [
        make_case(
            pick,
            family,
            shape,
            embedding=embedding,
            lengths=clip(lengths, limits),
            level=level,
            dtype=limits.dtype,
        )
        for family, shape, lengths in plan(embedding, turn)
    ]
    made += _drawn(_DRAWN if embedding == "series" else _DRAWN // 4, name, embedding, level, limits)
    fitted = filter(None, (fit(case, limits) for case in made))
    # Short ones first, so that a first failure is already small.
    return sorted(fitted, key=lambda case: case.data.size)


def generate(embedding: str, profile: str, seed: int, level: str, limits: Limits) -> list[Case]:
    """The distinct cases of a profile."""
    rounds = (_round(embedding, seed, turn, level, limits) for turn in range(PROFILES[profile]))
    return list(dict.fromkeys(case for cases in rounds for case in cases))

"""What a method takes besides the data, the window and the rank: how each is drawn and checked."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from ssaref.errors import InputError
from ssaref.toolkit import check_integer
from ssaref_conformance._cases.picks import Pick, choose, count

# Values by name, as keyword arguments and JSON objects have them.
Fields: TypeAlias = dict[str, Any]

# The options that take one of a few values, the simplest first.
CHOICES: Fields = {
    "rescale": (False, True),
    "normalize": (False, True),
    "solve": ("ls", "tls"),
    "way": ("recurrent", "vector"),
    "start": ("original", "reconstructed"),
    "kappa": (None, 2.0, 4.0, 1.25, 10.0),
    "gamma": (1.0, 0.5, 3.0, 10.0, 0.01, 100.0),
    "level": (0.8, 0.5, 0.9, 0.95),
    "row_terms": (0, 1, 2, 3, 4),
    "column_terms": (0, 1, 2, 3, 4),
    "gain": (1, -1, 0, 2**-10, 2**6),
    "offset": (0, 0.5, 5, -5, 1000),
}


def _gaps(pick: Pick, N: int, L: int) -> tuple[int, ...]:
    """Up to three runs of missing points, which may lie at an end; or every nth point."""
    step, places = count(pick, 4, 30), set[int]()
    for _ in range(choose(pick, (1, 1, 2, 3, 0))):
        span = count(pick, 1, min(N // 6, 2 * L))
        start = choose(pick, (pick(0, N - span), pick(0, N - span), 0, N - span))
        places.update(range(start, start + span))
    return tuple(sorted(places or range(min(step, N) // 2, N, step)))


def _stretch(pick: Pick, N: int, L: int) -> int:
    """An H-matrix has a row or a column for each place of a stretch, so long data get few."""
    return N + 1 - count(pick, 1, min(N - L, max(8, 50_000 // N)))


# The others, from the length and the window. The limits are those of the reference's time.
_DRAWN: Fields = {
    "steps": lambda pick, N, L: count(pick, 1, choose(pick, (10, 40, 200, min(2000, 10**6 // L)))),
    "iterations": lambda pick, N, L: count(
        pick, 1, min(choose(pick, (4, 4, 20, 100)), 4 + 10**5 // (N * L))
    ),
    "clusters": lambda pick, N, L: pick(1, 5),
    "windows": lambda pick, N, L: count(pick, 1, 20 * N),
    "base": _stretch,
    "test": _stretch,
    "gaps": _gaps,
}


def draw_options(pick: Pick, names: Iterable[str], N: int, L: int) -> Fields:
    """A value from the whole range of each."""
    return {n: choose(pick, CHOICES[n]) if n in CHOICES else _DRAWN[n](pick, N, L) for n in names}


def check_option(name: str, value: Any, N: int) -> Any:
    """The value as a case holds it."""
    if name in CHOICES:
        if value not in CHOICES[name]:
            raise InputError(f"{name}={value!r:.60} is invalid: choose from {CHOICES[name]}")
        return CHOICES[name][CHOICES[name].index(value)]
    if name != "gaps":
        return check_integer(name, value, 1)
    if not isinstance(value, Iterable):
        raise InputError(f"gaps={value!r:.60} is invalid: list the places of the missing points")
    places = tuple(sorted({check_integer("a gap", place, 0) for place in value}))
    if not places or places[-1] >= N:
        raise InputError(f"gaps={value!r:.60} is invalid: list one or more places under {N}")
    return places


def neighbour(name: str, value: Any, step: int) -> Any:
    """The next value up or down. Gaps gain a point, or lose one."""
    if name in CHOICES:
        return CHOICES[name][(CHOICES[name].index(value) + step) % len(CHOICES[name])]
    if name == "gaps":
        return [*value, value[-1] + 1] if step > 0 else value[1:]
    return value + step


def cropped(options: Fields, N: int, start: int = 0) -> Fields:
    """The options for the N points of a case's data from `start` on."""
    kept: Fields = {
        name: min(v, N) if name in ("base", "test") else v for name, v in options.items()
    }
    if "gaps" in kept:
        kept["gaps"] = [n - start for n in kept["gaps"] if 0 <= n - start < N] or [N // 2]
    return kept

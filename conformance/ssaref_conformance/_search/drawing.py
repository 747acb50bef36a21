"""Let Hypothesis draw cases, which it bends towards edges and coincidences.

It runs in a thread of its own, where a test of the caller's is not in its way, and keeps its files
in a temporary folder. The cases are judged afterwards, since it seeds the global generators while
it runs, which would hide a subject that does not repeat itself.
"""

import tempfile
import threading
from functools import lru_cache
from typing import Any

from ssaref.toolkit import Crew
from ssaref_conformance._cases.composition import SWEPT, Domain, compose
from ssaref_conformance._cases.picks import choose, picker
from ssaref_conformance._cases.recipes import Recipe
from ssaref_conformance._cases.shapes import SERIES, sizes_near

DRAWN = 30
_HOME = threading.Lock()


def _draw(domain: Domain, seed: int, count: int) -> list[Recipe]:
    import hypothesis

    recipes = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(hypothesis.strategies.data())
    def collect(data: Any) -> None:
        pick = picker(data.draw)
        sizes = sizes_near(pick, "series", choose(pick, [*SERIES]), domain.clip((3, SWEPT)))
        recipes.append(compose(pick, *sizes, domain))

    collect()
    return list(filter(None, recipes))


@lru_cache(maxsize=16)
def drawn(domain: Domain, seed: int, rounds: int) -> list[Recipe]:
    """`DRAWN` recipes for each round, of which the first is the simplest."""
    from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

    with _HOME, tempfile.TemporaryDirectory() as folder, Crew(1) as thread:
        home: Any = storage_directory(intent_to_write=False)  # Older releases give the path itself.
        set_hypothesis_home_dir(folder)
        try:
            return thread.submit(_draw, domain, seed, DRAWN * rounds).result()
        finally:
            set_hypothesis_home_dir(getattr(home, "home_directory", home))

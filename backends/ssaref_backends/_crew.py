"""One crew of threads for a whole solve, which its operator shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ssaref.toolkit import Crew
from ssaref_backends._engine_base import Engine

_AT_WORK: ContextVar[tuple[Engine, Crew] | None] = ContextVar("ssaref_crew", default=None)


@contextmanager
def crew_of(engine: Engine) -> Iterator[Crew]:
    """The crew that an outer block has on this engine, or a new one.

    Starting a thread and making its plans costs more than most products do.
    """
    if (outer := _AT_WORK.get()) and outer[0] is engine:
        yield outer[1]
        return
    with Crew(engine.threads, engine.scope) as crew:
        token = _AT_WORK.set((engine, crew))
        try:
            yield crew
        finally:
            _AT_WORK.reset(token)

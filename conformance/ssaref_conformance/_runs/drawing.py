"""Take examples from strategies, with no effect on the caller's own use of Hypothesis.

Hypothesis runs in a thread of its own, where a test of the caller's is not in its way. It keeps
its files in a temporary folder. Examples are judged in the caller's thread, and but for a steered
search only afterwards, since Hypothesis seeds the global generators while it runs. That would hide
a subject that does not repeat itself.
"""

import queue
import random
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_HOME = threading.RLock()
_END = object()


@contextmanager
def _away_from_home() -> Iterator[None]:
    from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

    with _HOME, tempfile.TemporaryDirectory() as folder:
        home: Any = storage_directory(intent_to_write=False)  # Older releases give the path itself.
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(getattr(home, "home_directory", home))


def _test(strategy: Any, count: int, seed: str, body: Callable[[Any], None]) -> None:
    import hypothesis

    settings = hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.target],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )

    @hypothesis.seed(random.Random(seed).getrandbits(64))
    @settings
    @hypothesis.given(strategy)
    def test(example: Any) -> None:
        body(example)

    test()


def search(strategy: Any, count: int, seed: str, score: Callable[[Any], float | None]) -> None:
    """Give `score` so many examples. If it returns a number, they are steered to raise that."""
    from hypothesis import target

    drawn, scores = queue.SimpleQueue[Any](), queue.SimpleQueue[float | None]()
    over, errors = threading.Event(), list[BaseException]()

    def hand_over(example: Any) -> None:
        if not over.is_set():
            drawn.put(example)
            if (value := scores.get()) is not None:
                target(value)

    def draw() -> None:
        try:
            _test(strategy, count, seed, hand_over)
        except BaseException as error:
            errors.append(error)
        drawn.put(_END)

    with _away_from_home():
        thread = threading.Thread(target=draw, daemon=True)
        thread.start()
        try:
            while (example := drawn.get()) is not _END:
                scores.put(score(example))
        finally:
            over.set()
            scores.put(None)
            thread.join()
    if errors:
        raise errors[0]


def examples(strategy: Any, count: int, seed: str) -> list[Any]:
    """So many examples, of which the first is the simplest."""
    found: list[Any] = []
    search(strategy, count, seed, found.append)
    return found


def one_of_each(strategies: Sequence[Any], seed: str, together: int) -> list[Any]:
    """One random example of each strategy, drawn so many `together`, since each run is costly."""
    from hypothesis.strategies import tuples

    starts = range(0, len(strategies), together)
    groups = (examples(tuples(*strategies[i : i + together]), 2, f"{seed} {i}")[-1] for i in starts)
    return [example for group in groups for example in group]

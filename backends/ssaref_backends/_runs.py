"""Cutting work into pieces of a given size."""


def runs(count: int, step: int, start: int = 0) -> list[slice]:
    """Cut the numbers from `start` up to `count` into runs of `step`, or of one at the least."""
    step = max(1, step)
    return [slice(i, min(i + step, count)) for i in range(start, count, step)]

"""Timing inside this process, for short runs."""

import timeit


def best_time(function, budget=0.3):
    """The least of as many runs as fit the budget, and of two at least unless they are long."""
    first = timeit.timeit(function, number=1)
    repeats = min(max(int(budget / first), first < 2), 200)
    return min([first, *timeit.repeat(function, number=1, repeat=repeats)])

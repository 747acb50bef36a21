"""Look for false alarms: run the deep profile on right implementations until 100,000 cases.

    cd tests && python -m conformance.deep_run [--cases 100000] [--seed 1] [--half 0] [--short]

The subjects come in a seeded random order, and each gets a seed of its own.
The exit status is 1 if any report fails.
"""

import argparse
import random
import sys
import time
from dataclasses import replace
from functools import partial
from itertools import cycle, product

from conformance.fast_implementations import FAST
from conformance.right_implementations import RIGHT, gram_matrix, single_precision, transposed
from conformance.right_methods import METHODS, leading_by_gram_matrix
from ssaref_conformance import Limits, check_backend, check_function, check_part


def checks():
    single, short = Limits(dtype="float32"), Limits(max_length=100)
    for method, function in METHODS.items():
        yield partial(check_function, function, method=method, level="strict", limits=short)
    for method, function in METHODS.items():
        from_gram = partial(function, leading=leading_by_gram_matrix)
        yield partial(
            check_function, from_gram, method=method, name=function.__name__, limits=short
        )
    yield partial(check_part, "solver", "lanczos", level="strict", reach=4400)
    for function in FAST:
        yield partial(check_function, function, inputs="any", reach=4400)
    yield partial(check_backend, "numpy", level="strict", limits=short)
    yield partial(check_part, "solver", "lanczos", level="strict", limits=single, reach=4400)
    yield partial(check_function, gram_matrix, reach=1100)
    yield partial(check_function, transposed, level="strict", reach=1100)
    yield from short_checks()


def short_checks():
    """Short series cost a quarter as much, and the bounds are tightest on them."""
    for dtype, function in product(("float64", "float32"), reversed(RIGHT)):
        level, limits = RIGHT[function]
        if function is not single_precision or dtype == "float32":
            limits = replace(limits, dtype=dtype, max_length=100)
            yield partial(check_function, function, level=level, limits=limits)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=100_000, help="stop after this many")
    parser.add_argument("--seed", type=int, default=1, help="the first subject's seed")
    parser.add_argument("--half", type=int, choices=(0, 1), help="only every second subject")
    parser.add_argument("--short", action="store_true", help="only dense code on short series")
    arguments = parser.parse_args()
    total = alarms = 0
    listed = list(short_checks() if arguments.short else checks())
    random.Random(arguments.seed).shuffle(listed)
    for seed, check in enumerate(cycle(listed), arguments.seed):
        if arguments.half not in (None, seed % 2):
            continue
        report = check(profile="deep", seed=seed)
        counted = [result for result in report.results if result.verdict != "skipped"]
        worst = max(counted, key=lambda result: result.worst_ratio)
        name = report.subject.partition(" (")[0].rpartition(":")[2]
        print(f"{name}, {report.level}, {report.limits}: {report.cases:,} cases,", end=" ")
        print(f"reaching {report.reach},", end=" ")
        print(f"worst ratio {worst.worst_ratio:.2f} in {worst.law}", end=" ")
        print(f"({time.process_time():.0f} s so far)", flush=True)
        if not report.passed:
            print(report, flush=True)
        total, alarms = total + report.cases, alarms + (not report.passed)
        if total >= arguments.cases:
            break
    print(f"{total:,} cases, {alarms} failed reports, {time.process_time():.0f} s of CPU")
    return bool(alarms)


if __name__ == "__main__":
    sys.exit(main())

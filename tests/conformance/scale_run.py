"""Plant every fault of size at a drawn threshold, and count what the default check catches.

    cd tests && python -m conformance.scale_run [--seed 1] [--faults MODULE] [NAME ...]

A fault is within reach if its witness is no larger than the report says that it reached. The exit
status is 1 if such a fault passes.
"""

import argparse
import importlib
import sys
import time
from dataclasses import astuple

import numpy as np

from ssaref_conformance import check_function, check_part


def plant(factory, seed):
    return factory(np.random.default_rng([seed, *factory.__name__.encode()]))


def check(planted, **options):
    if planted.role == "function":
        return check_function(planted.subject, **options)
    return check_part(planted.role, planted.subject, **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="only these faults")
    parser.add_argument("--seed", type=int, default=1, help="draws the thresholds")
    parser.add_argument("--faults", default="conformance.faults.at_scale", help="has FACTORIES")
    arguments = parser.parse_args()
    counts, slowest = dict.fromkeys(["caught", "beyond reach", "MISSED"], 0), 0.0
    for factory in importlib.import_module(arguments.faults).FACTORIES:
        if arguments.names and factory.__name__ not in arguments.names:
            continue
        planted, start = plant(factory, arguments.seed), time.monotonic()
        report = check(planted)
        seconds, (N, L, rank) = time.monotonic() - start, planted.witness
        failures = [result.failure for result in report.results if result.verdict == "fail"]
        if failures:
            outcome, detail = "caught", failures[0].onset or f"N = {len(failures[0].case.data)}"
            detail += "".join({f"; {f.mistake}" for f in failures if f.mistake != f.onset})
        else:
            within = all(np.less_equal((N, min(L, N - L + 1), rank), astuple(report.reach)))
            outcome, detail = "MISSED" if within else "beyond reach", report.reach
        counts[outcome] += 1
        slowest = max(slowest, seconds)
        name = f"{factory.__name__} ({planted.threshold})"
        print(f"{outcome}, {seconds:.0f} s: {name}: {detail}", flush=True)
    print(f"{counts}; the slowest took {slowest:.1f} s")
    return bool(counts["MISSED"])


if __name__ == "__main__":
    sys.exit(main())

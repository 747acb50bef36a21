"""Run the default check on faults that need some kind of data, an option or a history of calls.

    cd tests && python -m conformance.blind_run SET [--seed 0]

A model wrote each of the sets 1 to 6 without sight of the suite.
"""

import argparse
import importlib
from pathlib import Path

from ssaref_conformance import check_function

FOLDER = Path(__file__).parent / "faults" / "blind"


def is_caught(number, name, **options):
    fault = importlib.import_module(f"conformance.faults.blind.set_{number}.{name}")
    report = check_function(fault.subject, method=fault.METHOD, **options)
    return any(result.verdict == "fail" for result in report.results)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("set", type=int, choices=range(1, 7))
    parser.add_argument("--seed", type=int, default=0)
    arguments, caught = parser.parse_args(), []
    for path in sorted((FOLDER / f"set_{arguments.set}").glob("*.py")):
        if path.stem != "sound":
            caught.append(is_caught(arguments.set, path.stem, seed=arguments.seed))
            print("caught" if caught[-1] else "MISSED", path.stem, flush=True)
    print(f"{sum(caught)} of {len(caught)}")


if __name__ == "__main__":
    main()

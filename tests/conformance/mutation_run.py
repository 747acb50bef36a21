"""Check mutants of the right fast implementations, and print each one that survives.

    pip install cosmic-ray
    cd tests && python -m conformance.mutation_run [--count 200] [--seed 0] [--reach 1100]

The mutants are Cosmic Ray's, in a seeded random order. Those that put a bit operation or `is` in
the place of arithmetic are left out, since nearly all of them crash at the first call.
"""

import argparse
import ast
import multiprocessing
import random
import re
import resource
import runpy
import signal
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

from conformance import fast_implementations
from ssaref_conformance import check_function

SOURCE = Path(fast_implementations.__file__).read_text()
# The subject that is checked for a mutation of a helper. `overlap_add` calls all the others.
CALLERS = {"Hankel": "autocorrelation_gram", "converged": "arpack", "verified": "arpack"}
# A mutant may loop for ever, or take memory without end.
SECONDS, BYTES = 60, 4 * 10**9
OUTCOMES = {0: "survived", 3: "caught", -signal.SIGKILL: "hung"}


def mutants(seed):
    sites = []
    for name in sorted(plugins.operator_names()):
        kind = plugins.get_operator(name)
        if not kind.arguments() and not re.search("Bit|Shift|_Is|Invert|Decorator", name):
            places = [p for n in ast_nodes(get_ast(SOURCE)) for p in kind().mutation_positions(n)]
            sites += [(kind, i) for i in range(len(places))]
    for kind, i in random.Random(seed).sample(sites, len(sites)):
        with suppress(SyntaxError):
            ast.parse(mutant := mutate_code(SOURCE, kind(), i))
            yield mutant


def changed(mutant):
    """The number and the text of the line that differs, and the subject that runs it."""
    pairs = zip(SOURCE.splitlines(), mutant.splitlines(), strict=False)
    number, line = next((n, new) for n, (old, new) in enumerate(pairs, 1) if old != new)
    owner = next(node for node in ast.parse(SOURCE).body if number <= node.end_lineno)
    name, own = getattr(owner, "name", ""), [f.__name__ for f in fast_implementations.FAST]
    return number, line.strip(), name if name in own else CALLERS.get(name, "overlap_add")


def check(mutant, subject, reach):
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "mutant.py")).write_text(mutant)
        report = check_function(runpy.run_path(str(path))[subject], reach=reach)
    sys.exit(3 * any(result.verdict == "fail" for result in report.results))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=200, help="how many mutants")
    parser.add_argument("--first", type=int, default=0, help="the place of the first one")
    parser.add_argument("--seed", type=int, default=0, help="it sets their order")
    parser.add_argument("--reach", type=int, help="1100 runs the floor alone")
    arguments, counts = parser.parse_args(), Counter()
    places = range(arguments.first + arguments.count)
    for place, mutant in [*zip(places, mutants(arguments.seed), strict=False)][arguments.first :]:
        number, line, subject = changed(mutant)
        child = multiprocessing.Process(target=check, args=(mutant, subject, arguments.reach))
        child.start()
        child.join()
        outcome = OUTCOMES.get(child.exitcode, "broke the check")
        counts[outcome] += 1
        print(f"{place} {outcome}: {subject}, line {number}: {line}", flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main()

"""Where a report goes, and the exit status that follows from it."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout

from ssaref.errors import InputError
from ssaref.toolkit import check_writable, replacing
from ssaref_conformance._reports.report import Report

_FORMS = {"json": Report.to_json, "junit": Report.to_junit}


def add_outputs(parser: argparse.ArgumentParser) -> None:
    """--json and --junit."""
    add = parser.add_argument_group(
        "reports", "The table goes to standard output, unless a FILE of - takes its place."
    ).add_argument
    add("--json", metavar="FILE", help="also write the report as JSON")
    add("--junit", metavar="FILE", help="also write the report as JUnit XML")


def deliver(
    args: argparse.Namespace, check: Callable[[], Report], inputs: Iterable[str] = ()
) -> int:
    """Run `check` and write its report. A report that could not be written is refused first."""
    outputs = {form: path for form in _FORMS if (path := getattr(args, form)) is not None}
    taken = {os.path.realpath(path): "is an input" for path in inputs if path != "-"}
    for form, path in outputs.items():
        check_writable(path)
        if (real := os.path.realpath(path)) in taken:
            raise InputError(f"--{form} {path!r} {taken[real]}: choose another name")
        taken[real] = f"is taken by --{form}"
    # What the subject prints is no part of the report, and must not change where that lands.
    targets = {
        form: path if path == "-" else os.path.abspath(path) for form, path in outputs.items()
    }
    with redirect_stdout(sys.stderr):
        report = check()
    try:
        for form, path in targets.items():
            with replacing(path) as draft:
                draft.write_text(f"{_FORMS[form](report)}\n", encoding="utf-8")
    finally:  # A full disk must not cost the verdict of a long run.
        if "-" not in outputs.values():
            print(report)
    return 0 if report.passed else 1

"""``ssaref-check compare``: has accuracy fallen from one report to the next?"""

import argparse
from pathlib import Path

import numpy as np

from ssaref.errors import InputError
from ssaref.toolkit import printable
from ssaref_conformance._cases.json_files import check_format, parsed
from ssaref_conformance._cli import flags
from ssaref_conformance._reports.report import FORMAT, VERSION

# An error counts as risen if it is this many times the old one, and so many units of rounding.
# That is well over a digit, since the worst error of a size also varies with the cases.
_MARKEDLY, _ROUNDING = 30, 1000


def add_commands(add_parser: flags.AddParser) -> None:
    """Add the command."""
    summary = "compare two JSON reports, and fail where accuracy has fallen markedly"
    parser = flags.add_command(add_parser, "compare", summary, _run)
    parser.add_argument("old", metavar="OLD.json")
    parser.add_argument("new", metavar="NEW.json")


def _read(path: str) -> tuple[str, float, dict[int, tuple[float, float]], dict[str, str]]:
    """What was checked, its epsilon, the error and time of each size, and each law's verdict."""
    with parsed(Path(path), "compare", "write it with --json") as report:
        check_format(report, FORMAT, VERSION)
        dtype = report["limits"]["dtype"]
        return (
            f"{report['method']} in {dtype} at level {report['level']}",
            float(np.finfo(dtype).eps),
            {int(s["length"]): (float(s["error"]), float(s["seconds"])) for s in report["sizes"]},
            {str(result["law"]): result["verdict"] for result in report["results"]},
        )


def _run(args: argparse.Namespace) -> int:
    (check, eps, old, before), (other, _, new, after) = map(_read, (args.old, args.new))
    if not old:
        raise InputError(f"{args.old!r} holds no errors by size: give the report of a check")
    if check != other:
        raise InputError(f"one report is of {check}, and one of {other}: run both checks alike")
    falls = [
        f"{law} now fails" for law in after if (before.get(law), after[law]) == ("pass", "fail")
    ]
    print("   N up to  old error  new error  new time / old")
    for length in sorted(old.keys() & new.keys()):
        (was, took), (error, takes) = old[length], new[length]
        print(f"{length:10,}  {was:9.1e}  {error:9.1e}  {takes / (took or np.nan):14.2g}")
        if not error <= max(_MARKEDLY * was, _ROUNDING * eps):
            falls.append(f"the error up to N = {length:,} has risen from {was:.1e} to {error:.1e}")
    if lost := sorted(old.keys() - new.keys()):
        print(f"The new report has no case past N = {lost[0] // 10:,}.")
    print(
        printable(
            f"FAILED: {'; '.join(falls)}" if falls else "PASSED: accuracy has not fallen markedly"
        )
    )
    return 1 if falls else 0

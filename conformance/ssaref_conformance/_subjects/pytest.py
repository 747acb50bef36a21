"""One pytest test for each law."""

import os
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ssaref.toolkit import check_choice
from ssaref_conformance import _laws
from ssaref_conformance._reports.report import Report
from ssaref_conformance._subjects.checks import ROLES, check_backend, check_part
from ssaref_conformance._subjects.run_check import kind_of


def _anchored(saved: Path, test_file: str) -> Path:
    """The folder as it exists, or else where it will be found again."""
    around, here = Path(test_file).absolute().parents, Path.cwd()
    existing = (folder / saved for folder in (here, *around) if (folder / saved).is_dir())
    return next(existing, (here if here in around else around[0]) / saved)


def law_tests(check: Callable[..., Report], *arguments: Any, **options: Any) -> Any:
    """Return a pytest test with one parameter for each law of ``check(*arguments, **options)``.

    Assign it to a name that starts with ``test_``. The check runs once, when the first of its
    tests does. A law that is undecided, or that passes though expected to fail, fails its test.

    Parameters
    ----------
    check : callable
        `check_function`, `check_backend`, `check_part` or `check_command`.
    *arguments, **options
        What it is called with. A relative `saved` is looked for beside the test file, and in the
        folders above it, so it does not matter where pytest starts.

    Examples
    --------
    >>> test_numpy = law_tests(check_backend, "numpy", level="strict")
    """
    import pytest

    if check is check_part:
        kind = check_choice("role", arguments[0] if arguments else options.get("role"), ROLES)
    else:
        kind = "backend" if check is check_backend else "function"
    kind = kind_of(kind, options)
    if isinstance(options.get("laws"), Iterator):
        options["laws"] = list(options["laws"])
    if isinstance(saved := options.get("saved"), str | os.PathLike):
        options["saved"] = _anchored(
            Path(saved), sys._getframe(1).f_globals.get("__file__", "test")
        )
    names = [law.name for law in _laws.select(kind, options.get("laws"))]

    @cache
    def report() -> Report:
        print(found := check(*arguments, **options))  # For `pytest -s` and `-rP`.
        return found

    @pytest.mark.parametrize("law", names)
    def test(law: str) -> None:
        if [result.law for result in report().results] != names:
            advice = "give law_tests the check itself, then its arguments, and not a wrapper"
            pytest.fail(f"the check ran other laws than were collected: {advice}", pytrace=False)
        result = report()[law]
        if all(other.verdict == "skipped" for other in report().results):
            pytest.fail(f"nothing was checked\n{report()}", pytrace=False)
        if result.verdict == "skipped":
            pytest.skip(f"{law}: {result.note}")
        if result.verdict == "expected failure":
            pytest.xfail(result.note)
        if result.verdict != "pass":
            pytest.fail("\n".join([str(result), *report().notes]), pytrace=False)

    return test

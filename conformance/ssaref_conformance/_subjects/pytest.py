"""One pytest test for each law."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from ssaref.toolkit import check_choice
from ssaref_conformance import _laws
from ssaref_conformance._reports.report import Report
from ssaref_conformance._subjects.checks import ROLES, check_backend, check_part
from ssaref_conformance._subjects.conduct import kind_of


def law_tests(check: Callable[..., Report], *arguments: Any, **options: Any) -> Any:
    """Return a pytest test with one parameter for each law of ``check(*arguments, **options)``.

    Assign it to a name that starts with ``test_``. The check runs once, when the first of its
    tests does. A law that is undecided, or that passes though expected to fail, fails its test.

    Parameters
    ----------
    check : callable
        `check_function`, `check_backend`, `check_part` or `check_command`.
    *arguments, **options
        What it is called with.

    Examples
    --------
    >>> test_numpy = law_tests(check_backend, "numpy", level="strict")
    """
    import pytest

    if check is check_part:
        kind = check_choice("role", arguments[0] if arguments else options.get("role"), ROLES)
    else:
        kind = "backend" if check is check_backend else "function"
    kind = kind_of(kind, {"method": options["method"]} if "method" in options else {})
    if isinstance(options.get("laws"), Iterator):
        options["laws"] = list(options["laws"])
    names = [law.name for law in _laws.select(kind, options.get("laws"))]

    @cache
    def report() -> Report:
        return check(*arguments, **options)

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

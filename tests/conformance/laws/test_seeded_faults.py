"""The quick profile catches every seeded fault, and every law has a fault that breaks it."""

import re
from functools import partial
from pathlib import Path

import pytest

from conformance.faults import analysis, functions, hankelizers, methods, operators, solvers
from conformance.faults.marking import marked
from ssaref_conformance import _laws, check_backend, check_function, check_part

CHECKS = {
    operators: partial(check_part, "operator"),
    solvers: partial(check_part, "solver"),
    hankelizers: partial(check_part, "hankelizer"),
    functions: check_function,
    methods: check_function,
}
CATALOGUE = [
    pytest.param(check, subject, id=subject.__name__)
    for module, check in CHECKS.items()
    for subject in marked(module)
]
LAWS = {law.name for laws in _laws.LAWS.values() for law in laws}
LONG_ONLY = (
    functions.wrong_on_its_iterative_path,
    functions.loses_ties_on_long_series,
    analysis.lag_sums_lose_their_last_lag,
)


def caught(check, subject, fault):
    report = check(subject, laws=[fault.law], reach=1100, **fault.options)
    assert not report.passed
    assert report[fault.law].verdict == "fail"
    failure = report[fault.law].failure
    assert failure.mistake == fault.mistake
    assert any(fault is long.fault for long in LONG_ONLY) or failure.case.data.size <= 64
    return failure


@pytest.mark.parametrize(("check", "subject"), CATALOGUE)
def test_a_fault_is_caught_shrunk_named_and_reproduced(check, subject):
    failure = caught(check, subject, subject.fault)
    if "repeatability" not in subject.fault.law:  # Two random runs may agree by chance.
        with pytest.raises(AssertionError, match=f"{subject.fault.law}: fail"):
            exec(failure.snippet, {})


@pytest.mark.parametrize("plant", marked(analysis), ids=lambda plant: plant.__name__)
def test_a_fault_in_the_analysis_is_caught_and_its_snippet_passes_once_mended(plant):
    with pytest.MonkeyPatch.context() as patch:
        plant(patch)
        failure = caught(check_backend, "numpy", plant.fault)
        with pytest.raises(AssertionError, match=f"{plant.fault.law}: fail"):
            exec(failure.snippet, {})
    exec(failure.snippet, {})


def test_every_law_has_a_fault():
    broken = {subject.fault.law for module in (*CHECKS, analysis) for subject in marked(module)}
    assert broken == LAWS


def test_the_manual_lists_every_law_and_no_other():
    page = (Path(__file__).parents[3] / "docs/checking/laws.md").read_text(encoding="utf-8")
    first_cells = " ".join(re.findall(r"^\| (`\w+\.[^|]*)", page, re.MULTILINE))
    assert set(re.findall(r"`(.*?)`", first_cells)) == LAWS

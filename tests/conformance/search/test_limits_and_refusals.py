import numpy as np
import pytest

import ssaref
from conformance.faults.operators import Operator
from conformance.right_implementations import loose_tolerance, plain
from ssaref import ConfigurationError, InputError, MemoryLimitError, UnsupportedError
from ssaref_conformance import (
    Case,
    Limits,
    SubjectLostError,
    check_backend,
    check_function,
    check_part,
)

pytestmark = pytest.mark.usefixtures("abridged")

SHORT = Limits(max_length=20)


def refusing(where):
    def function(series, window, rank):
        if where(series, window, rank):
            raise UnsupportedError("not this one")
        return plain(series, window, rank)

    return function


def test_no_call_leaves_the_declared_limits():
    seen = set()

    def function(series, window, rank):
        seen.add((series.dtype.name, len(series), window, rank))
        return plain(series, window, rank)

    limits = Limits(
        dtype=np.float32,
        min_length=8,
        max_length=30,
        min_window=3,
        max_window_fraction=0.5,
        max_rank=4,
    )
    check_function(function, limits=limits).assert_passed()
    dtypes, N, L, ranks = map(np.array, zip(*seen, strict=True))
    assert set(dtypes) == {"float32"}
    assert (N.min(), N.max(), L.min(), (L / N).max(), ranks.max()) == (8, 30, 3, 0.5, 4)


def test_a_tolerance_passes_only_if_it_is_declared():
    options = {"level": "strict", "laws": ["svd.*"]}
    assert not check_function(loose_tolerance, limits=SHORT, **options).passed
    assert check_function(loose_tolerance, limits=Limits(max_length=20, tolerance=1e-6), **options)


def test_limits_that_excuse_anything_are_no_pass():
    report = check_function(plain, limits=Limits(max_length=20, tolerance=0.5))
    assert report["pipeline.groups"].verdict == "undecided"
    assert not report.passed


def test_a_law_that_narrow_limits_starve_is_skipped():
    report = check_function(plain, limits=Limits(max_length=3), laws=["*.ties", "*.groups"])
    assert report["pipeline.ties"].verdict == "skipped"
    assert report.passed


def test_refusals_are_counted_apart_from_wrong_answers():
    report = check_function(refusing(lambda x, L, k: len(x) + 1 < 2 * L), limits=SHORT)
    assert report.passed
    assert report["pipeline.groups"].refused > report.cases / 5
    assert report["pipeline.transposition"].verdict == "skipped"
    assert any("refused" in note and "not this one" in note for note in report.notes)


@pytest.mark.parametrize("where", [lambda x, L, k: True, lambda x, L, k: len(x) > 4])
def test_refusing_everything_or_nearly_is_no_pass(where):
    report = check_function(refusing(where), limits=SHORT)
    assert not report.passed
    assert report["pipeline.groups"].verdict == "undecided"
    assert not any(result.failure for result in report.results)


def test_refusing_a_given_case_is_no_pass():
    assert not check_function(refusing(lambda *_: True), cases=[Case([1, 2, 3], 2, 1)]).passed


@pytest.mark.parametrize("error", [NotImplementedError, ssaref.ConvergenceError, SystemExit])
def test_any_other_error_is_a_failure(error):
    def function(series, window, rank):
        raise error("no")

    failure = check_function(function, limits=SHORT)["pipeline.form"].failure
    assert failure.message == f"raised {error.__name__}: no"


def test_a_lost_subject_ends_the_run_and_is_never_expected():
    calls = []

    def function(series, window, rank):
        calls.append(window)
        raise SubjectLostError("it died")

    report = check_function(function, limits=SHORT, expected_failures={"*": "it is broken"})
    assert (len(calls), report.passed, report["pipeline.form"].verdict) == (1, False, "fail")


def test_a_part_for_series_alone_stays_valid():
    report = check_part("operator", Operator, limits=SHORT)
    assert report.passed
    assert report["image.operator"].verdict == report["channels.operator"].verdict == "skipped"


def test_outside_settings_do_not_reach_the_verdict(monkeypatch):
    monkeypatch.setenv("SSAREF_TOLERANCE", "0.1")
    with ssaref.configure(dtype="float32"):
        report = check_backend("numpy", level="strict", limits=SHORT, laws=["pipeline.groups"])
    assert (report.passed, report.limits) == (True, SHORT)


@pytest.mark.parametrize(
    "given",
    [
        {"dtype": "float16"},
        {"tolerance": -1},
        {"tolerance": float("nan")},
        {"min_length": 2},
        {"max_length": 2},
        {"max_rank": 0},
        {"max_window_fraction": 50},
        {"max_ndim": 3},
    ],
)
def test_an_invalid_limit_is_named(given):
    with pytest.raises(InputError, match=next(iter(given))):
        Limits(**given)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"level": "strickt"}, "'strict'"),
        ({"profile": "slow"}, "quick"),
        ({"seed": 1.5}, "seed"),
        ({"levl": "strict"}, "did you mean 'level'"),
        ({"laws": []}, "would check nothing"),
        ({"laws": ["pipeline.group"]}, "'pipeline.groups'"),
        ({"limits": {"dtype": "float32"}}, "Limits"),
        ({"cases": []}, "one or more"),
        ({"cases": 3}, "one or more"),
        ({"cases": [Case(range(30), 2, 1)], "limits": SHORT}, "outside"),
        ({"expected_failures": ["pipeline.groups"]}, "needs a reason"),
        ({"expected_failures": {"pipeline.groups": ""}}, "needs a reason"),
        ({"expected_failures": {"nonsense": "why"}}, "no law 'nonsense'"),
        ({"laws": 3}, "no law"),
        ({"saved": 3}, "give a folder"),
    ],
)
def test_a_wrong_option_is_explained(options, complaint):
    with pytest.raises(InputError, match=complaint):
        check_function(plain, **options)


@pytest.mark.parametrize(
    ("path", "complaint"),
    [("math", "MODULE:ATTRIBUTE"), ("mine.py:f", "without .py"), ("math:sqr", "'sqrt'")],
)
def test_a_wrong_import_path_is_explained(path, complaint, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)  # It restores the path, to which loading adds.
    with pytest.raises(ConfigurationError, match=complaint):
        check_function(path)


@pytest.mark.parametrize(
    "options",
    [
        {"cases": [Case(np.eye(1, 200_000, 10**5)[0], 100_000, 1)]},
        {"limits": Limits(min_length=10**9)},
    ],
)
@pytest.mark.full
def test_cases_too_large_for_the_reference_are_refused(options):
    with pytest.raises(MemoryLimitError, match="certify"):
        check_function(plain, **options)

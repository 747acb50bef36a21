"""A failure is shown under its own law and on its own input, and nothing erases it."""

from collections import OrderedDict

import numpy as np
import pytest

from conformance import right_family
from conformance.right_implementations import any_dimension, plain, trajectory, triples
from ssaref import UnsupportedError
from ssaref_conformance import Case, Limits, SubjectLostError, check_function

pytestmark = pytest.mark.usefixtures("brief")

NOISE = Case(np.cos(np.arange(30) ** 2), 9, 2)
SEQUENCE = "pipeline.sequence"


def failures(report):
    return {result.law: result.failure for result in report.results if result.verdict == "fail"}


def without_images(answer, error=UnsupportedError):
    def function(data, window, rank):
        if isinstance(window, tuple):
            raise error("one number, please")
        return answer(data, window, rank) if data.ndim == 2 else plain(data, window, rank)

    return function


@pytest.mark.parametrize("seed", range(4))
def test_a_refusal_later_in_a_case_does_not_erase_a_wrong_answer(seed):
    function = without_images(lambda data, window, rank: np.full((rank, *data.shape), 42.0))
    options = {"limits": Limits(max_ndim=2), "laws": ["channels.*"], "reach": 260}
    assert set(failures(check_function(function, seed=seed, **options))) == {"channels.pipeline"}


@pytest.mark.parametrize(("error", "images"), [(UnsupportedError, True), (TypeError, False)])
def test_code_with_channels_may_refuse_images_or_declare_that_it_has_none(error, images):
    limits = Limits(max_ndim=2, images=images, max_length=40)
    report = check_function(without_images(any_dimension, error), limits=limits)
    assert (report.passed, report["channels.pipeline"].verdict) == (True, "pass")
    assert report.unchecked[0] == "images"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data, window, rank: any_dimension(data, window, min(window, len(data) - window + 1)),
        lambda *given: any_dimension(*given).sum(axis=0),
        lambda *given: np.squeeze(any_dimension(*given)),
    ],
    ids=["another rank", "the sum", "squeezed"],
)
def test_the_form_of_an_answer_on_channels_is_judged(spoil):
    cases = [Case(np.cos(np.arange(30) ** 2).reshape(15, 2), 4, 1)]
    options = {"limits": Limits(max_ndim=2), "laws": ["channels.*"], "cases": cases}
    assert check_function(without_images(any_dimension), **options)
    assert set(failures(check_function(without_images(spoil), **options))) == {"channels.pipeline"}


@pytest.mark.parametrize("limits", [{"min_window": 24}, {"max_window_fraction": 0.08}])
def test_squeezed_components_fail_under_any_limits(limits):
    limits = Limits(max_length=60, **limits)
    report = check_function(lambda *x: np.squeeze(plain(*x)), limits=limits, laws=["*.groups"])
    assert set(failures(report)) == {"pipeline.form"}


@pytest.mark.parametrize("answered", [0, 1])
def test_given_cases_that_crash_are_no_pass_though_that_is_expected(answered):
    def function(series, window, rank):
        return plain(series, window, rank) if window < 2 + answered else 1 / 0

    cases = [Case(NOISE.data, window, 1) for window in range(2, 10)]
    report = check_function(function, cases=cases, expected_failures={"pipeline.form": "known"})
    assert (report.passed, report["pipeline.groups"].verdict) == (False, "undecided")


@pytest.mark.parametrize("error", [ValueError, SubjectLostError])
@pytest.mark.parametrize("law", [SEQUENCE, "pipeline.transposition"])
def test_a_crash_shows_the_call_that_crashed(law, error):
    def function(series, window, rank):
        if window > 15:
            raise error("too tall")
        return plain(series, window, rank)

    ((failed, failure),) = failures(check_function(function, laws=[law], cases=[NOISE])).items()
    assert (failed, failure.case.window > 15) == ("pipeline.form", True)


def cached(key, size):
    cache = OrderedDict()

    def function(series, window, rank):
        found = cache.setdefault(key(series, window, rank), plain(series, window, rank))
        if len(cache) > size:
            cache.popitem(last=False)
        return found.copy()

    return function


@pytest.mark.parametrize("size", [1, 8, 128, np.inf])
@pytest.mark.parametrize(
    "key",
    [lambda x, L, k: (len(x), L, k), lambda x, L, k: (x[0], x[-1], len(x), L, k)],
    ids=["sizes", "ends"],
)
def test_a_cache_of_any_size_is_blamed_on_the_calls_before(key, size):
    found = failures(report := check_function(cached(key, size), reach=260))
    assert (found[SEQUENCE].onset, found[SEQUENCE].mistake) == (None, None)
    assert found.keys() == {SEQUENCE}
    assert not any(note.startswith("Advice") for note in report.notes)


@pytest.mark.parametrize(
    "wrong",
    [lambda x, L: len(x) + 1 < 2 * L, lambda x, L: x[-1] in x[1:-1], lambda x, L: len(x) > 30],
    ids=["tall", "repeated value", "longer"],
)
def test_an_input_that_a_sequence_comes_upon_fails_under_its_own_law(wrong):
    def function(series, window, rank):
        return plain(series, window, rank) * (1 + wrong(series, window))

    found = failures(check_function(function, laws=[SEQUENCE, "*.groups"], cases=[NOISE]))
    ((law, failure),) = found.items()
    assert (law, wrong(failure.case.data, failure.case.window)) == ("pipeline.groups", True)


def mistakes(function, **options):
    return {f.mistake for f in failures(check_function(function, reach=260, **options)).values()}


def test_channels_that_are_stacked_the_other_way_are_a_convention():
    def function(data, window, rank):
        if data.ndim == 2 and rank > min(len(data) - window + 1, window * data.shape[1]):
            raise UnsupportedError("too many")
        return any_dimension(data, (window, *data.shape[1:]), rank).components

    limits = Limits(max_ndim=2, images=False)
    (mistake,) = mistakes(function, limits=limits, laws=["channels.*"])
    assert "another convention" in mistake
    assert "stacked one above another" in mistake


@pytest.mark.parametrize("method", ["toeplitz", "vautard-ghil"])
def test_another_divisor_for_lag_sums_is_a_convention(method):
    def by_length(series, window):
        lags = np.arange(window)
        return right_family.lag_covariance(series, window) * (
            len(series) - abs(lags - lags[:, None])
        )

    def function(series, window, rank):
        def vectors(x, L):
            return right_family.lag_vectors(x, L, covariance=by_length)

        return right_family.METHODS[method](series, window, rank, vectors)

    (mistake,) = mistakes(function, method=method, laws=["method.definition"])
    assert "another convention" in mistake
    assert "divided by N" in mistake


@pytest.mark.parametrize(("cut", "named"), [(1e-14, True), (0.3, False)])
def test_stopping_at_the_numerical_rank_is_a_convention_and_stopping_sooner_is_not(cut, named):
    def function(series, window, rank):
        sigma = triples(trajectory(series, window), rank)[0]
        return plain(series, window, rank)[sigma > cut * sigma[0]]

    report = check_function(function, reach=260)
    assert ("numerical rank" in str(report)) == named
    assert (set(failures(report)) == {"pipeline.form"}) == named


def test_an_approximate_solver_is_told_its_error_and_a_tolerance_that_passes():
    def function(series, window, rank):
        noise = np.random.default_rng(0).standard_normal(len(series))
        return plain(series + 2e-5 * abs(series).mean() * noise, window, rank)

    report = check_function(function, reach=260)
    tolerance = float(report.notes[1].split()[-1].rstrip("."))
    assert "Its measured error is" in report.notes[0]
    assert 1e-6 < max(size.error for size in report.sizes) <= tolerance <= 1e-3
    assert check_function(function, reach=260, limits=Limits(tolerance=tolerance))


def test_ctrl_c_leaves_a_report_of_what_was_found():
    calls = []

    def function(series, window, rank):
        calls.append(window)
        if len(calls) == 40:
            raise KeyboardInterrupt
        return 2 * plain(series, window, rank)

    with pytest.raises(KeyboardInterrupt) as interruption:
        check_function(function)
    report = interruption.value.report
    assert (report["pipeline.groups"].verdict, report["pipeline.form"].verdict) == (
        "fail",
        "undecided",
    )
    assert "it was interrupted" in str(report)

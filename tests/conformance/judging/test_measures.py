import math

import numpy as np
import pytest

from conformance.right_implementations import answer, plain, trajectory, triples
from ssaref import MemoryLimitError, UnsupportedError
from ssaref_conformance import Answer, certify
from ssaref_conformance._judging.measure import UNDECIDED, compare, holds, identical, worst

SERIES = np.array([3.0, 1, 4, 1, 5, 9, 2, 6])


@pytest.fixture(autouse=True)
def _as_in_a_check():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(
    ("actual", "bound", "ratio", "decided"),
    [
        (10.5, 0.25, 2, True),
        (10.5, 5, 0.1, False),
        (10, 0, 0, True),
        (10.5, 0, math.inf, True),
        (math.nan, 0.25, math.inf, True),
        (10.5, math.nan, math.inf, False),
        (1e9, math.inf, 0, False),
    ],
)
def test_the_ratio_and_whether_it_decides(actual, bound, ratio, decided):
    measure = compare("x", [actual], [10], bound)
    assert (measure.ratio, measure.decided) == (ratio, decided)


def test_the_worst_row_is_named_and_shown_in_the_callers_unit():
    bound = np.array([[1.0], [0.125]])
    measure = compare("row {}".format, [[5, 1], [2, 3]], [[1, 1], [2, 2]], bound, unit=10)
    assert (measure.what, measure.ratio) == ("row 1", 8)
    assert (measure.expected.tolist(), measure.actual.tolist()) == ([20, 20], [20, 30])


def test_nothing_to_compare_decides_nothing():
    assert not compare("x", [], [], 1).decided
    assert worst([None]) is None


def test_a_refusal_erases_nothing_that_came_before_it():
    def measures(*ratios):
        yield from (compare("x", [1 + ratio / 100], [1], 0.01) for ratio in ratios)
        raise UnsupportedError("no more")

    assert worst(measures(0.5, 3)).ratio == pytest.approx(3)
    assert worst(measures(0.5)).ratio == pytest.approx(0.5)
    with pytest.raises(UnsupportedError):
        worst(measures())


def test_the_worst_measure_decides_if_any_did():
    measure = worst([compare("loose", [2], [1], 4), holds(True, "kept"), UNDECIDED])
    assert (measure.what, measure.ratio, measure.decided) == ("loose", 0.25, True)


def test_identical_sees_the_last_bit():
    assert identical("x", [1.0], [1.0]).ratio == 0
    assert identical("x", [np.nextafter(1, 2)], [1.0]).ratio == math.inf


def test_a_finished_answer_is_judged_by_its_components_or_its_factors():
    sigma, U, V = triples(trajectory(SERIES, 4), 2)
    assert certify(SERIES, 4, answer(sigma, U, V), level="strict").passed
    assert certify(SERIES, 4, Answer(None, sigma, U, V), level="strict").passed
    assert not certify(SERIES, 4, Answer(None, sigma, U, -V)).passed
    assert "centred" in str(certify(SERIES, 4, plain(SERIES - SERIES.mean(), 4, 2)))


def test_the_levels_differ_by_orders_of_magnitude():
    def passes(error, level):
        return certify(SERIES, 4, plain(SERIES, 4, 2) * (1 + error), level=level).passed

    assert [passes(error, "strict") for error in (1e-14, 1e-12)] == [True, False]
    assert [passes(error, "standard") for error in (1e-8, 1e-6)] == [True, False]


def test_a_matrix_too_large_for_the_reference_is_refused():
    with pytest.raises(MemoryLimitError, match="give sigma, U and V"):
        certify(np.arange(200_000), 100_000, np.ones((1, 200_000)))

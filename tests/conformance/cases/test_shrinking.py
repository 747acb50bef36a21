import numpy as np
import pytest

from ssaref_conformance import Case, Limits, Recipe, check_function
from ssaref_conformance._cases.shrink import BUDGET, plainest, shrink

NOISE = Case(np.random.default_rng(0).standard_normal(200), 70, 9)


def test_a_fault_everywhere_shrinks_to_the_least_case():
    assert shrink(NOISE, lambda case: True) == Case([0, 0, 0], 2, 1)


@pytest.mark.parametrize(
    ("fails", "size"),
    [
        (lambda case: case.rank >= 3, (5, 3, 3)),
        (lambda case: case.window >= 10, (11, 10, 1)),
        (lambda case: case.data.size % 2 == 0, (4, 2, 1)),
        (lambda case: case.matrix_shape[1] > 20, (22, 2, 1)),
    ],
)
def test_what_the_fault_needs_is_kept_and_no_more(fails, size):
    case = shrink(NOISE, fails)
    assert (case.data.size, case.window, case.rank) == size


def test_values_become_plain():
    case = shrink(NOISE, lambda case: case.data.min() < 0 < case.data.max())
    assert sorted(case.data) == [-1, 0, 1]


def test_an_image_shrinks_along_both_axes():
    image = Case(NOISE.data.reshape(20, 10), (7, 4), 5)
    case = shrink(image, lambda case: min(case.sides) > 1)
    assert (case.data.size, case.window, case.rank) == (6, (2, 2), 1)


def test_the_work_is_bounded():
    tried = []
    assert shrink(NOISE, tried.append) is NOISE
    assert 0 < len(tried) == len(set(tried)) <= BUDGET


def test_shrinking_stays_inside_the_declared_limits():
    def zeros(series, window, rank):
        assert len(series) >= 10
        assert 4 <= window <= len(series) / 2
        return np.zeros((rank, len(series)))

    limits = Limits(min_length=10, max_length=30, min_window=4, max_window_fraction=0.5)
    report = check_function(zeros, limits=limits, laws=["pipeline.groups"])
    case = report["pipeline.groups"].failure.case
    assert (case.data.size, case.window, case.rank) == (10, 4, 1)
    assert report["pipeline.form"].verdict == "pass"


def test_options_shrink_on_their_own():
    case = Case(NOISE.data, 70, 9, steps=900, iterations=77, rescale=True, gaps=range(50, 90))

    def fails(case):
        return case.options["steps"] > 200 and len(case.options["gaps"]) > 3

    found = shrink(case, fails)
    assert found.options | {"gaps": 0} == {
        "steps": 201,
        "iterations": 1,
        "rescale": False,
        "gaps": 0,
    }
    assert (len(found.options["gaps"]), found.data.size < 12) == (4, True)


def test_a_long_case_loses_the_edits_that_its_failure_does_not_need():
    recipe = Recipe("counts", 900, 9, 2, exponent=5, edits={"trend": 3, "spike": 9, "step": 2})
    found = plainest(recipe, lambda recipe: "spike" in recipe.edits)
    assert found == Recipe("signal and noise", 900, 9, 2, edits={"spike": 9})

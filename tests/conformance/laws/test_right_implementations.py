"""The quick profile passes every right implementation, however it differs from the reference."""

import numpy as np
import pytest

from conformance.fast_implementations import FAST
from conformance.right_implementations import GRAM_BACKEND, RIGHT, gram_matrix, plain, rotated_ties
from ssaref_conformance import Limits, check_backend, check_function

pytestmark = pytest.mark.usefixtures("abridged")


@pytest.mark.parametrize("function", RIGHT, ids=lambda function: function.__name__)
def test_a_right_implementation_passes(function):
    level, limits = RIGHT[function]
    check_function(function, level=level, limits=limits, reach=300).assert_passed()


@pytest.mark.parametrize("function", FAST, ids=lambda function: function.__name__)
@pytest.mark.full
def test_a_right_implementation_with_a_fast_path_passes(function):
    check_function(function, reach=520, inputs="any").assert_passed()


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_backend_that_is_only_standard_passes_the_laws_of_the_analysis_too(dtype):
    limits, laws = Limits(dtype=dtype, max_length=100), ["svd.*", "analysis.*"]
    check_backend(GRAM_BACKEND, limits=limits, laws=laws).assert_passed()


def test_the_rotated_implementation_really_differs():
    series = np.cos(2 * np.pi * np.arange(23) / 6)
    assert abs(rotated_ties(series, 12, 2).components - plain(series, 12, 2)).max() > 0.01


def test_the_gram_matrix_is_not_strict():
    report = check_function(gram_matrix, level="strict", laws=["svd.values"])
    assert report["svd.values"].verdict == "fail"

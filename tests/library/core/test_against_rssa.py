"""Every backend against results that Rssa 1.0.5 computed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ssaref


def assert_close(actual, wanted):
    assert_allclose(actual, wanted, rtol=0, atol=1e-8 * np.abs(wanted).max())


def test_hadcet(fast_backend, expected, real_series):
    wanted = expected("hadcet")
    d = ssaref.decompose(real_series("hadcet"), wanted["window"], wanted["rank"], fast_backend)
    assert_allclose(d.sigma, wanted["sigma"], rtol=1e-8)
    for name, series in d.reconstruct({"trend": 0, "year": [1, 2]}).items():
        assert_close(series[wanted["positions"]], wanted[name])


@pytest.mark.parametrize("solver", [None, "lanczos"])
def test_airline(any_backend, solver, expected, real_series):
    for wanted in expected("airline"):
        x = real_series("airline")
        d = ssaref.decompose(x, wanted["window"], wanted["rank"], any_backend, solver)
        assert_allclose(d.sigma, wanted["sigma"], rtol=1e-8)
        for component, theirs in zip(d.components(), wanted["components"], strict=True):
            assert_close(component, theirs)


def test_quebec_whole_and_in_two_stages(fast_backend, expected, real_series):
    def stage(x, wanted):
        d = ssaref.decompose(x, wanted["window"], len(wanted["sigma"]), fast_backend)
        assert_allclose(d.sigma, wanted["sigma"], rtol=1e-8)
        return d

    x, wanted = real_series("quebec"), expected("quebec")
    stage(x, wanted["whole"])
    first = stage(x, wanted["first"])
    stage(first.residual(wanted["first"]["removed_group"]), wanted["second"])


@pytest.mark.parametrize("solver", [None, "lanczos"])
@pytest.mark.parametrize("name", ["channels", "image"])
def test_two_dimensions(name, any_backend, solver, expected):
    wanted = expected(name)
    d = ssaref.decompose(wanted["data"], wanted["window"], wanted["rank"], any_backend, solver)
    assert_allclose(d.sigma, wanted["sigma"], rtol=1e-8)
    assert_close(d.reconstruct(range(d.rank)), wanted["reconstruction"])
    assert_close(d.components().sum(axis=0), wanted["reconstruction"])


def test_hmatrix(any_backend, expected):
    wanted = expected("hmatrix")
    arguments = [wanted[name] for name in ("series", "base", "test", "window", "group")]
    matrix = np.asarray(ssaref.hmatrix(*arguments, backend=any_backend))
    assert_allclose(matrix[:, :-1], wanted["matrix_without_last_test"], rtol=1e-8)

"""Every backend meets the strict level in both precisions, by the route that users take."""

import os
from importlib.util import find_spec

import pytest

from ssaref import Backend
from ssaref_conformance import Case, Limits, check_backend, law_tests

pytestmark = pytest.mark.usefixtures("abridged")


def strict(backend, dtype, needs=(), reach=300):
    limits = Limits(dtype=dtype)
    test = law_tests(check_backend, backend, level="strict", limits=limits, reach=reach)
    absent = [module for module in needs if not find_spec(module)]
    optional = not os.environ.get("REQUIRE_ALL_BACKENDS")
    return pytest.mark.skipif(bool(absent) and optional, reason=f"needs {absent}")(test)


test_reference_float64 = strict("reference", "float64", reach=260)
test_reference_float32 = pytest.mark.full(strict("reference", "float32", reach=260))
test_numpy_float64 = strict("numpy", "float64")
test_numpy_on_long_series = pytest.mark.full(strict("numpy", "float64", reach=4200))
test_numpy_float32 = pytest.mark.full(strict("numpy", "float32"))
test_fftw_float64 = strict("fftw", "float64", ["pyfftw"])
test_fftw_float32 = pytest.mark.full(strict("fftw", "float32", ["pyfftw"]))
test_torch_float64 = strict("torch", "float64", ["torch"])
test_torch_float32 = pytest.mark.full(strict("torch", "float32", ["torch"]))

test_fftw_operator_with_lanczos_and_direct_averaging = pytest.mark.full(
    strict(
        Backend(operator="fftw", solver="lanczos", hankelizer="reference"), "float64", ["pyfftw"]
    )
)
test_dense_operator_with_lanczos_and_torch_averaging = pytest.mark.full(
    strict(
        Backend(operator="reference", solver="lanczos-full", hankelizer="torch"),
        "float32",
        ["torch"],
    )
)


@pytest.mark.parametrize(
    ("law", "case"),
    [
        ("analysis.heterogeneity", Case([0, 0, 0, 4e-322, 0, 0, 0, 1, 0], 2, 1)),
        ("analysis.gaps", Case([0] * 9 + [-8e107, 2e107, 0, 3e108, 0, 0, -1e115], 9, 3)),
    ],
    ids=["a stretch that underflows", "a fill that drifts under a quick start"],
)
def test_a_case_that_does_not_determine_the_result_is_not_asked(law, case):
    assert check_backend("numpy", level="strict", laws=[law], cases=[case])[law].cases == 0

"""Every backend meets the strict level in both precisions, by the route that users take."""

import os
from importlib.util import find_spec

import pytest

from ssaref import Backend
from ssaref_conformance import Limits, check_backend, law_tests


def strict(backend, dtype, needs=(), reach=520):
    limits = Limits(dtype=dtype)
    test = law_tests(check_backend, backend, level="strict", limits=limits, reach=reach)
    absent = [module for module in needs if not find_spec(module)]
    optional = not os.environ.get("REQUIRE_ALL_BACKENDS")
    return pytest.mark.skipif(bool(absent) and optional, reason=f"needs {absent}")(test)


test_reference_float64 = strict("reference", "float64", reach=260)
test_reference_float32 = strict("reference", "float32", reach=260)
test_numpy_float64 = strict("numpy", "float64", reach=4200)
test_numpy_float32 = strict("numpy", "float32")
test_fftw_float64 = strict("fftw", "float64", ["pyfftw"])
test_fftw_float32 = strict("fftw", "float32", ["pyfftw"])
test_torch_float64 = strict("torch", "float64", ["torch"])
test_torch_float32 = strict("torch", "float32", ["torch"])

test_fftw_operator_with_lanczos_and_direct_averaging = strict(
    Backend(operator="fftw", solver="lanczos", hankelizer="reference"), "float64", ["pyfftw"]
)
test_dense_operator_with_lanczos_and_torch_averaging = strict(
    Backend(operator="reference", solver="lanczos-full", hankelizer="torch"), "float32", ["torch"]
)

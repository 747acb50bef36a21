"""Every solver meets the level that it declares, by the route that users take."""

from importlib.metadata import entry_points

import pytest

import ssaref
from ssaref_conformance import Limits, check_backend, check_part, law_tests

pytestmark = pytest.mark.usefixtures("abridged")

LEVELS = {
    "auto": "strict",
    "lapack": "strict",
    "lanczos": "strict",
    "lanczos-full": "strict",
    "gram": "strict",
    "symmetric": "strict",
    "cross-product": "strict",
    "arpack": "standard",
    "propack": "standard",
}


def alone(solver, dtype):
    options = {"level": LEVELS[solver], "limits": Limits(dtype=dtype), "reach": 1100}
    test = law_tests(check_part, "solver", solver, **options)
    return test if dtype == "float64" and solver in ("lanczos", "gram") else pytest.mark.full(test)


def on_the_fft_operator(solver):
    backend, laws = ssaref.Backend(solver=solver), ["pipeline.triples", "*.pipeline"]
    return law_tests(check_backend, backend, level=LEVELS[solver], laws=laws, reach=1100)


# "auto" and "lapack" belong to the backends, whose tests hold them to the same laws.
test_lanczos_float64 = alone("lanczos", "float64")
test_lanczos_float32 = alone("lanczos", "float32")
test_lanczos_full_float64 = alone("lanczos-full", "float64")
test_lanczos_full_float32 = alone("lanczos-full", "float32")
test_gram_float64 = alone("gram", "float64")
test_gram_float32 = alone("gram", "float32")
test_cross_product_float64 = alone("cross-product", "float64")
test_cross_product_float32 = alone("cross-product", "float32")
test_arpack_float64 = alone("arpack", "float64")
test_arpack_float32 = alone("arpack", "float32")
test_propack_float64 = alone("propack", "float64")
test_propack_float32 = alone("propack", "float32")

# These have paths of their own for that operator. On any other, "symmetric" is "gram".
test_symmetric_on_the_fft_operator = pytest.mark.full(on_the_fft_operator("symmetric"))
test_cross_product_on_the_fft_operator = pytest.mark.full(on_the_fft_operator("cross-product"))


def test_no_shipped_solver_is_left_out():
    assert {point.name for point in entry_points(group="ssaref.solvers")} == LEVELS.keys()

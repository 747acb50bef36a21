"""Past the dense limit, the oracle still says what the reference would."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssaref
from ssaref import reference
from ssaref_conformance import Case, Recipe, _bounds, check_function, strategies
from ssaref_conformance._judging.bidiagonalize import leading_triples
from ssaref_conformance._judging.oracle import Oracle

SERIES = strategies.recipes(size=st.integers(3, 300), period=st.integers(3, 70))
IMAGES = strategies.recipes(
    size=st.tuples(st.integers(9, 30), st.integers(7, 12)),
    window=st.tuples(st.integers(2, 8), st.integers(1, 6)),
    period=st.tuples(st.integers(3, 9), st.integers(1, 9)),
)


@settings(max_examples=200, derandomize=True, database=None, deadline=None)
@given(SERIES | IMAGES)
def test_the_periodic_reduction_agrees_with_the_explicit_one(recipe):
    case = recipe.case()
    reduced, explicit = Oracle(case), Oracle(case)
    reduced.large = True
    (sigma, U, V), X = reduced.triples, explicit.matrix()
    close = {"rtol": 0, "atol": 1e-13 * explicit.sigma[0]}
    padded = np.pad(sigma, (0, len(explicit.sigma) - len(sigma)))
    np.testing.assert_allclose(padded, explicit.sigma, **close)
    np.testing.assert_allclose(X @ V, U * sigma[: U.shape[1]], **close)
    for Q in (U, V):
        np.testing.assert_allclose(Q.T @ Q, np.eye(Q.shape[1]), atol=1e-13)
    places = np.arange(case.data.size, dtype=float).reshape(case.data.shape)
    counted = np.bincount(reference.embed(places, case.sides).astype(int).ravel())
    np.testing.assert_array_equal(reduced.weights.ravel(), counted)
    direct = reference.direct_hankelizer(sigma[:1], U[:, :1], V[:, :1], case.data.shape, case.sides)
    np.testing.assert_allclose(reduced.components[0], direct, **close)


def test_a_million_points_have_the_values_of_the_closed_form():
    L, K, t = 360_000, 720_000, np.arange(1_079_999) % 12
    oracle = Oracle(Case(3 * np.cos(np.pi * t / 6) + 1, L, 4))
    expected = np.sqrt(L * K) * np.array([1.5, 1.5, 1, 0])
    np.testing.assert_allclose(oracle.sigma[:4] * oracle.unit, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("place", [0, 2999, 3000, 9999])
def test_one_point_out_of_step_ends_the_reduction(place):
    data = Recipe("noise", 10_000, 4000, 2, period=50).case().data.copy()
    assert Oracle(Case(data, 4000, 2)).solved == (50, 50)
    data[place] = np.nextafter(data[place], 9)
    assert Oracle(Case(data, 4000, 2)).solved == (4000, 6001)


@pytest.mark.parametrize("family", strategies.FAMILIES)
def test_certified_triples_are_those_of_lapack(family):
    """Or there are none. They are never a wrong set, as a lost tie would be."""
    case = Recipe(family, 359, 180, 4, seed=1, edits={"trend": 2} if len(family) % 2 else {}).case()
    dense, eps = Oracle(case), np.finfo(float).eps
    if found := leading_triples(dense.products, 4, 120):
        (*sigma, ceiling), U, V = found
        close = {"rtol": 0, "atol": _bounds.rounding(180, 180, eps) * dense.sigma[0] / 8}
        np.testing.assert_allclose(sigma, dense.sigma[: len(sigma)], **close)
        np.testing.assert_allclose(dense.matrix() @ V, U * sigma, **close)
        assert ceiling >= dense.sigma[len(sigma)] - close["atol"]
    else:
        assert np.any(dense.sigma[1:5] > 0.95 * dense.sigma[:4])


def test_long_data_that_never_repeat_are_judged_on_components_alone():
    case = Recipe("signal and noise", 30_000, 14_000, 3, edits={"spike": 50, "step": 3}).case()
    for factor, passed in ((1, True), (1 + 1e-8, False)):
        report = check_function(
            lambda *call, factor=factor: factor * ssaref.decompose(*call).components(),
            cases=[case],
            level="strict",
            laws=["pipeline.groups", "pipeline.energy"],
        )
        assert (report.passed, report["pipeline.groups"].decided) == (passed, 1)

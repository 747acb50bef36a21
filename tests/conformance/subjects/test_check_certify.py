import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from hypothesis import given, settings

import ssaref
from ssaref import InputError, MemoryLimitError, reference
from ssaref_conformance import Answer, assert_certified, certify, strategies
from ssaref_conformance._judging import certificate as searching
from ssaref_conformance._judging.products import Correlation

X = np.random.default_rng(1).standard_normal(300) + 3 * np.sin(np.arange(300) / 4) + 5
both_algorithms = pytest.mark.parametrize("algorithm", ["dense", "matrix-free"])
both_levels = pytest.mark.parametrize("level", ["standard", "strict"])


def factors(d, kept):
    return Answer(None, d.sigma[kept], d.U[:, kept], d.V[:, kept])


def failed(report):
    return {result.law for result in report.results if result.verdict == "fail"}


@pytest.fixture(scope="module")
def d():
    return ssaref.decompose(X, 120, 8, backend="reference")


@pytest.mark.parametrize(
    ("shape", "window"), [((13,), (4,)), ((16,), (15,)), ((9, 3), (4, 1)), ((7, 6), (3, 4))]
)
def test_the_independent_products_are_the_references(shape, window):
    rng = np.random.default_rng(0)
    data = rng.standard_normal(shape)
    dense, products = reference.embed(data, window), Correlation(data, window)
    u, v = map(rng.standard_normal, dense.shape)
    np.testing.assert_allclose(products @ v, dense @ v, atol=1e-13)
    np.testing.assert_allclose(products.T @ u, dense.T @ u, atol=1e-13)
    averaged = reference.average(np.outer(u, v), shape, window)
    np.testing.assert_allclose(products.average(u[:, None], v[:, None]), averaged, atol=1e-13)


@both_levels
@pytest.mark.parametrize("embedding", ["series", "channels", "image"])
def test_a_right_result_is_never_rejected(level, embedding):
    @settings(max_examples=60, derandomize=True, deadline=None, database=None)
    @given(strategies.cases(embedding=embedding, level=level))
    def holds(case):
        found = ssaref.decompose(case.data, case.window, case.rank, backend="reference")
        assert_certified(case.data, case.window, found, level=level, algorithm="matrix-free")

    holds()


def test_a_gram_matrix_is_standard_and_not_strict():
    data = X + 1e4
    matrix = reference.embed(data, (40,))
    U = scipy.linalg.eigh(matrix @ matrix.T)[1][:, ::-1][:, :3]
    sigma = np.linalg.norm(matrix.T @ U, axis=0)
    answer = Answer(None, sigma, U, matrix.T @ U / sigma)
    assert certify(data, 40, answer, algorithm="matrix-free")
    assert not certify(data, 40, answer, algorithm="matrix-free", level="strict")


def spoilt(array, index, change):
    copy = array.copy()
    copy[index] += change
    return copy


FAULTS = {
    "a middle triple is missed": (lambda d, a: factors(d, [0, 1, 2, 4, 5]), "svd.leading"),
    "the last is the next": (lambda d, a: factors(d, [0, 1, 2, 3, 5]), "svd.leading"),
    "the first is missed": (lambda d, a: factors(d, [1, 2, 3]), "svd.leading"),
    "a triple is repeated": (lambda d, a: factors(d, [0, 1, 1, 2]), "svd.orthonormality"),
    "two are swapped": (lambda d, a: factors(d, [0, 3, 1, 2]), "svd.order"),
    "a value is off": (lambda d, a: replace(a, sigma=spoilt(a.sigma, 2, 1e-3)), "svd.residuals"),
    "a value is wild": (lambda d, a: replace(a, sigma=spoilt(a.sigma, 0, 1e300)), "svd.residuals"),
    "the values are zero": (lambda d, a: replace(a, sigma=0 * a.sigma), None),
    "the last value is zero": (lambda d, a: replace(a, sigma=a.sigma * [1, 1, 1, 1, 0]), None),
    "an entry is off": (lambda d, a: replace(a, V=spoilt(a.V, (7, 3), 1e-4)), "svd.residuals"),
    "one sign is flipped": (lambda d, a: replace(a, U=a.U * [1, -1, 1, 1, 1]), "svd.residuals"),
    "NaN": (lambda d, a: replace(a, U=spoilt(a.U, (0, 0), np.nan)), "pipeline.form"),
    "U is transposed": (lambda d, a: replace(a, U=a.U.T), "pipeline.form"),
    "an end point is off": (
        lambda d, a: replace(a, components=spoilt(d.components()[:5], (4, -1), 1e-3)),
        "pipeline.factors",
    ),
}


@both_algorithms
@both_levels
@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_result_is_rejected(d, fault, level, algorithm):
    spoil, law = FAULTS[fault]
    report = certify(X, 120, spoil(d, factors(d, range(5))), level=level, algorithm=algorithm)
    assert law in failed(report) if law else failed(report)
    assert json.loads(report.to_json())["passed"] is False


@both_algorithms
def test_a_large_component_cannot_hide_under_the_noise_floor(algorithm):
    flat = np.ones(30)
    d = ssaref.decompose(flat, 9, 2)
    U, V = np.column_stack([d.U[:, 0], np.full(9, 1e9)]), np.column_stack([d.V[:, 0], np.ones(22)])
    answer = Answer([flat, flat], [d.sigma[0], 1e-9], U, V)
    assert not certify(flat, 9, answer, algorithm=algorithm)


@both_levels
def test_a_tie_may_be_cut_but_not_lost(level):
    t, j = np.arange(239), np.arange(1, 60)[:, None]
    waves = (np.cos(2 * np.pi * (j * t % 120) / 120 + j) / j).sum(axis=0)
    found = ssaref.decompose(waves, 120, 4, backend="reference")
    options = {"level": level, "algorithm": "matrix-free"}
    assert_certified(waves, 120, factors(found, [0, 1, 3]), **options)
    report = certify(waves, 120, factors(found, [0, 2]), **options)
    assert "tie was lost" in report["svd.leading"].failure.mistake
    assert report["svd.leading"].failure.actual == pytest.approx([60])


@pytest.mark.parametrize("excess", [1e-1, 1e-5, 1e-10])
def test_the_search_is_right_on_both_sides_of_the_ceiling(excess):
    squares = np.append(np.linspace(0, 0.99, 400), 1) ** 2
    for seed in range(10):
        for ceiling in 1 - excess, 1 + excess:
            rng = np.random.default_rng(seed)
            found = searching.search(lambda v: squares * v, len(squares), ceiling, rng)
            assert (found.settled, found.largest > ceiling) == (True, ceiling < 1)


def test_the_stated_risk_bounds_how_often_the_search_misses(monkeypatch):
    monkeypatch.setattr(searching, "RISK", 0.25)
    squares, rng = np.append(np.linspace(0, 0.5, 99), 1.001), np.random.default_rng(0)
    misses = sum(
        searching.search(lambda v: squares * v, 100, 1.0, rng).largest <= 1 for _ in range(300)
    )
    assert 0 < misses < 0.25 * 300


def test_a_search_that_gives_up_certifies_nothing(d, monkeypatch):
    monkeypatch.setattr(searching, "MAX_STEPS", 3)
    report = certify(X, 120, d, algorithm="matrix-free")
    assert (report.passed, report["svd.leading"].verdict) == (False, "undecided")


def test_bounds_too_wide_to_decide_certify_nothing_that_is_far_off():
    data = np.sin(np.arange(300_000) / 9)
    found = ssaref.decompose(data, 20, 2, dtype="float32")
    assert_certified(data, 20, found)
    report = certify(data, 20, Answer(None, 0.9 * found.sigma, found.U, found.V), dtype="float32")
    assert (report.passed, failed(report)) == (False, set())
    assert "allow an error of 0.14 times" in str(report)


def test_the_notes_say_what_is_probabilistic_and_what_was_not_judged(d):
    assert "Probabilistic: svd.leading" in str(certify(X, 120, d, algorithm="matrix-free"))
    assert "every statement is deterministic" in str(certify(X, 120, d))
    flat = np.ones(30)
    assert "2 of the 3 values" in str(certify(flat, 9, ssaref.decompose(flat, 9, 3)))


def test_every_kind_of_result_is_taken(d):
    triples = ssaref.Triples(d.sigma, d.U, d.V)
    for result in d, triples, d.components().tolist(), Answer(None, d.sigma), Answer(None, U=d.U):
        assert_certified(pd.Series(X), 120, result, level="strict")
    with pytest.raises(AssertionError, match=r"pipeline\.components: fail"):
        assert_certified(X, 120, d.components()[::-1])


@both_algorithms
def test_precision_and_tolerance_are_as_declared(d, algorithm):
    single = ssaref.decompose(X, 120, 3, dtype="float32")
    options = {"level": "strict", "algorithm": algorithm}
    assert certify(X, 120, single, **options)
    assert not certify(X, 120, single, dtype="float64", **options)
    rough = Answer(None, d.sigma * (1 + 1e-7), d.U, d.V)
    assert certify(X, 120, rough, tolerance=1e-6, **options)
    assert not certify(X, 120, rough, **options)


def test_what_cannot_be_judged_is_an_error(d):
    for result, options, said in [
        (d.components().T, {}, r"components has shape \(300, 8\), where \(k, 300\)"),
        ((d.sigma, d.U, d.V), {}, "give factors as an Answer"),
        (None, {}, "empty"),
        (d.components(), {"algorithm": "matrix-free"}, "needs sigma, U, V"),
        (d, {"level": "strikt"}, "did you mean 'strict'"),
        (d, {"seed": -1}, "seed=-1"),
    ]:
        with pytest.raises(InputError, match=said):
            certify(X, 120, result, **options)
    long = np.ones(100_000)
    with pytest.raises(MemoryLimitError, match="give sigma, U and V"):
        certify(long, 50_000, long[None])


@pytest.mark.full
def test_hadcet_is_certified_and_rejected_with_one_triple_swapped_for_the_51st(real_series):
    data = real_series("hadcet")
    assert_certified(data, 43433, ssaref.decompose(data, 43433, 50), level="strict")
    more = ssaref.decompose(data, 43433, 51)
    for dropped in 25, 49:  # The 50th and 51st values differ by 7.5e-5 of their size.
        report = certify(data, 43433, factors(more, np.delete(np.arange(51), dropped)))
        assert failed(report) == {"svd.leading"}
        assert report["svd.leading"].failure.actual == pytest.approx([more.sigma[dropped]])


@pytest.mark.parametrize("N", [360, 3000, 60_000])
@pytest.mark.parametrize("rank", [2, 3])
@both_levels
def test_a_cycle_that_an_offset_hides_from_the_bounds_must_still_be_right(N, rank, level):
    data = 288 + 2 * np.sin(2 * np.pi * np.arange(N) / 12)
    d = ssaref.decompose(data, 120, rank, dtype="float32")
    assert_certified(data, 120, d, level=level)
    for factor in 0, -1:
        scales = np.array([1, factor, factor][:rank])
        components = d.components() * scales[:, None]
        factors = Answer(None, d.sigma * abs(scales), d.U * np.where(scales < 0, -1, 1), d.V)
        for wrong in (factors, replace(factors, components=components), components)[
            : 2 + (N < 9e3)
        ]:
            assert not certify(data, 120, wrong, dtype="float32", level=level)


@pytest.mark.parametrize("factor", [0, -1])
@pytest.mark.parametrize(
    ("offset", "N", "options"),
    [
        (0, 20_000, {"dtype": "float32"}),
        (288, 240, {"dtype": "float32", "level": "strict", "algorithm": "matrix-free"}),
        (288, 20_000, {"tolerance": 1e-5}),
    ],
)
def test_a_lost_cycle_does_not_pass_beside_right_factors(offset, N, options, factor):
    data = offset + 2 * np.sin(2 * np.pi * np.arange(N) / 12)
    d = ssaref.decompose(data, N // 2, 2 + bool(offset))
    components = d.components()
    assert certify(data, N // 2, Answer(components, d.sigma, d.U, d.V), **options)
    components[-2:] *= factor
    assert not certify(data, N // 2, Answer(components, d.sigma, d.U, d.V), **options)

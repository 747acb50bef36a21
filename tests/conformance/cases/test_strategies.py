import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import find, given, settings

from ssaref import InputError, reference
from ssaref_conformance import Case, Limits, strategies
from ssaref_conformance._cases.families import make_case
from ssaref_conformance._runs import profiles

SEEDED = settings(max_examples=40, derandomize=True, database=None, deadline=None)
SEARCH = settings(SEEDED, max_examples=1000)


def sample(family, shape="any", **options):
    pick = random.Random(0).randint
    return [make_case(pick, family, shape, **{"lengths": (30, 40)} | options) for _ in range(20)]


def spectrum(case):
    return np.linalg.svdvals(reference.embed(case.data, case.sides))


@pytest.mark.parametrize("embedding", strategies.SHAPES)
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_cases_are_of_the_kind_asked_for(embedding, dtype):
    options = {"min_length": 5, "max_length": 12, "level": "strict"}

    @SEEDED
    @given(strategies.cases(embedding=embedding, dtype=dtype, **options))
    def check(case):
        assert case.embedding == embedding
        assert 5 <= len(case.data) <= 12
        assert np.array_equal(case.data.astype(dtype), case.data)
        assert eval(repr(case)) == case

    check()


@SEEDED
@given(strategies.series(family="noise", min_length=1000, dtype="float32"))
def test_a_series_is_the_callers_own(series):
    assert (series.dtype, series.flags.writeable) == (np.float32, True)
    assert len(series) >= 1000


@pytest.mark.parametrize(
    ("condition", "size"),
    [
        (lambda case: case.data.any(), (3, 2, 1)),
        (lambda case: case.matrix_shape[0] > case.matrix_shape[1], (4, 3, 1)),
        (lambda case: case.rank == 3, (5, 3, 3)),
    ],
)
def test_they_shrink_to_the_least_case(condition, size):
    case = find(strategies.cases(), condition, settings=SEARCH, random=random.Random(0))
    assert (case.data.size, case.window, case.rank) == size
    assert set(case.data) <= {0, 1}


@pytest.mark.parametrize(
    ("shape", "rule"),
    [
        ("L=2", lambda N, L, K: L == 2),
        ("L=N-1", lambda N, L, K: K == 2),
        ("L=K", lambda N, L, K: L == K),
        ("L=N/2", lambda N, L, K: N == 2 * L),
        ("L>K", lambda N, L, K: L > K),
        ("prime N", lambda N, L, K: N in (31, 37)),
        ("power-of-two N", lambda N, L, K: N == 32),
        ("common period", lambda N, L, K: np.gcd(L, K) > 2),
    ],
)
def test_a_shape_is_what_its_name_says(shape, rule):
    assert all(rule(case.data.size, *case.matrix_shape) for case in sample("noise", shape))


@pytest.mark.parametrize("family", ["ties", "tied pairs"])
@pytest.mark.parametrize("shape", ["L=K", "common period", "any"])
def test_ties_are_exact(family, shape):
    for sigma in map(spectrum, sample(family, shape)):
        assert sigma[1] == pytest.approx(sigma[0], rel=1e-13)


@pytest.mark.parametrize(
    ("family", "most"),
    [("constant", 1), ("exponential", 1), ("sinusoid", 2), ("polynomial", 4), ("finite rank", 12)],
)
def test_finite_ranks_are_low(family, most):
    for sigma in map(spectrum, sample(family, "L=K")):
        assert 1 <= np.sum(sigma > 1e-13 * sigma[0]) <= most


@pytest.mark.parametrize(
    ("level", "dtype", "ends"),
    [
        ("standard", "float64", (1e-3, 1e9)),
        ("strict", "float64", (1e-300, 1e300)),
        ("strict", "float32", (1e-30, 1e30)),
    ],
)
def test_the_quick_profile_reaches_every_corner(level, dtype, ends):
    cases = profiles.generate("series", "quick", 0, level, Limits(dtype=dtype))
    peaks = [abs(case.data).max() for case in cases if case.data.any()]
    assert (min(peaks), max(peaks)) == pytest.approx(ends, rel=1e-6, abs=0)
    corners = Counter()
    for case in cases:
        L, K = case.matrix_shape
        corners.update(full=case.rank == min(L, K) > 2, zero=not case.data.any())
    assert min(corners.values()) >= 3


def test_a_seed_fixes_the_cases_and_deep_extends_quick(monkeypatch):
    def cases(profile, seed):
        profiles._round.cache_clear()
        return profiles.generate("channels", profile, seed, "standard", Limits())

    monkeypatch.setitem(profiles.PROFILES, "deep", 2)
    quick, deep = cases("quick", 7), cases("deep", 7)
    assert quick == deep[: len(quick)] != cases("quick", 8)
    assert len(deep) > 1.5 * len(quick)


@pytest.mark.parametrize(
    "options",
    [{"family": "nois"}, {"family": []}, {"shape": "one row"}, {"min_length": 9, "max_length": 5}],
)
def test_a_wrong_argument_is_refused_at_once(options):
    with pytest.raises(InputError, match=list(options)[-1]):
        strategies.cases(**options)


def test_a_case_never_changes():
    data = np.array([1.0, 2, 3])
    case = Case(data, 2, 1)
    data[0] = 9
    assert case == Case([1, 2, 3], 2, 1)
    with pytest.raises(ValueError, match="read-only"):
        case.data[0] = 9
    with pytest.raises(AttributeError):
        case.rank = 2

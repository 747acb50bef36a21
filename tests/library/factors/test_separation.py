"""Parts that basic SSA mixes are separated, and nothing else changes."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise
from ssaref import InputError, UnsupportedError
from ssaref.tables import read_table

T = np.arange(150)
SLOW, FAST = 1.2 * np.sin(2 * np.pi * 0.06 * T), np.sin(2 * np.pi * 0.065 * T)
PAIRS = {"slow": [0, 1], "fast": [2, 3]}


@pytest.mark.parametrize("method", ["iterative", "esprit"])
def test_close_frequencies_come_apart(method, any_backend):
    d = ssaref.decompose(SLOW + FAST, 70, 4, any_backend)
    assert abs(d.reconstruct([0, 1]) - SLOW).max() > 0.5
    s = d.separate(PAIRS, method)
    assert_allclose([*s.reconstruct(s.groups).values()], [SLOW, FAST], atol=1e-7)
    assert list(s.groups) == (list(PAIRS) if method == "iterative" else ["part_0", "part_1"])
    ahead = np.sin(2 * np.pi * 0.065 * np.arange(150, 160))
    for how in ({}, {"method": "vector"}, {"method": "vector", "direction": "row"}):
        assert_allclose(s.forecast([2, 3], 10, **how), ahead, atol=1e-6)
    assert_allclose(s.esprit([2, 3], "tls").periods, 1 / 0.065, 1e-6)


def test_equal_amplitudes_come_apart_by_derivatives():
    waves = np.sin(2 * np.pi * T[:139] / np.array([[7], [10]]))
    s = ssaref.decompose(waves.sum(axis=0), 70, 4).separate(range(4), "derivative")
    assert s.groups == {"part_0": [0, 1], "part_1": [2, 3]}
    assert_allclose([*s.reconstruct(s.groups).values()], waves, atol=0.1)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_the_double_root_of_a_line_stays_exact(scale):
    line = 1 + T / 40
    s = ssaref.decompose((line + SLOW) * scale, 20, 4).separate(range(4), "esprit")
    assert_allclose(s.reconstruct(s.groups["part_0"]) / scale, line, 1e-11)


GAPPY = np.where(T == 60, np.nan, SLOW + FAST + noise(150) / 50)
SOURCES = {
    "gaps": (GAPPY, 30, {"gaps": "skip"}),
    "channels": (np.column_stack([SLOW + FAST, SLOW - FAST]) + noise((150, 2)) / 50, 40, {}),
    "complex": (SLOW + 1j * FAST + noise(150) / 50, 60, {}),
    "toeplitz": (SLOW + FAST + noise(150) / 9, 40, {"kind": "toeplitz"}),
    "vautard-ghil": (9 + GAPPY, 40, {"kind": "vautard-ghil", "gaps": "skip"}),
    "projection": (T + GAPPY, 40, {"project": (1, 1), "gaps": "skip"}),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("method", ["iterative", "derivative", "esprit"])
def test_the_sum_and_the_other_terms_stay(method, source):
    data, window, options = SOURCES[source]
    d = ssaref.decompose(data, window, 6, **options)
    before = d.components()
    s = d.separate([[1, 2], [3, 4]], method, **{"iterations": 4} if method == "iterative" else {})
    assert_allclose(s.reconstruct(range(1, 5)), d.reconstruct(range(1, 5)), atol=1e-10)
    assert_array_equal(s.components()[[0, 5]], before[[0, 5]])
    assert_array_equal(d.components(), before)
    assert sorted(i for group in s.groups.values() for i in group) == [1, 2, 3, 4]
    assert_allclose(np.linalg.norm(np.vstack([s.U.T]), axis=1), 1)
    assert (d.groups, pickle.loads(pickle.dumps(s)).groups) == ({}, s.groups)


def test_an_image_is_separated_but_not_by_roots():
    i, j = np.ogrid[:30, :28]
    first, second = np.sin(0.5 * i + 0.3 * j), 0.7 * np.sin(0.62 * i + 0.36 * j)
    d = ssaref.decompose(first + second, (14, 12), 4)
    assert_allclose(d.separate(PAIRS).reconstruct([0, 1]), first, atol=1e-7)
    with pytest.raises(UnsupportedError, match="one time axis"):
        d.separate(PAIRS, "esprit")


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        (range(4), {}, "two or more groups"),
        ([[0, 1], [1, 2]], {}, "component 1 is in two groups"),
        ([[0, 1], []], {}, "no empty group"),
        (2, {"method": "derivative"}, "nothing to separate"),
        ([[0, 1], [2, 9]], {}, "component 9 was not computed"),
        (range(10**15), {"method": "esprit"}, "component 6 was not computed"),
        ([[0, 1], [2, 5]], {}, "matrix of rank 3"),
        (PAIRS, {"method": "oblique"}, "unknown"),
        (PAIRS, {"gamma": 3}, 'gamma is for method="derivative"'),
        (PAIRS, {"kappa": -1}, "above 0"),
        (PAIRS, {"iterations": 0}, "too small"),
        (PAIRS, {"method": "derivative", "gamma": 0}, "above 0"),
        (PAIRS, {"method": "esprit", "clusters": 3}, "choose 1 to 2"),
    ],
)
def test_a_wrong_request_is_explained(groups, options, message):
    with pytest.raises(InputError, match=message):
        ssaref.decompose(SLOW + FAST, 70, 6).separate(groups, **options)


def test_an_iteration_that_wanders_is_given_up_early():
    t = np.arange(200)
    d = ssaref.decompose(50 + 2 * np.sin(t / 3.1) + noise(200) / 3, 40, 6, project=(1, 1))
    with pytest.raises(ssaref.ConvergenceError, match=r"after (1,)?\d{3} iterations.*noise"):
        d.separate([[0, 1], [2, 3]])


def test_names_follow_parts_that_trade_places(shared):
    file = shared / "data" / "as-published" / "co2_mm_mlo.txt"
    co2 = ssaref.fill_gaps(read_table(file, column=3, missing=-99.99, allow_gaps=True).data, 96, 16)
    d = ssaref.decompose(co2, 12)
    s = d.separate({"trend": [0, 5], "year": [1, 2], "half": [3, 4], "quarter": [7, 8]})
    assert s.groups["year"] != [2, 3]
    for name, period in {"year": 12, "half": 6, "quarter": 3}.items():
        assert_allclose(s.periods[s.groups[name]], period, 0.02)


@pytest.mark.parametrize("method", ["iterative", "derivative", "esprit"])
def test_the_mean_stays_with_the_trend_and_other_shares_stay(method):
    t = np.arange(240)
    x = 20 + t / 20 + np.sin(2 * np.pi * t / 12) + noise(240) / 20
    d = ssaref.decompose(x, 24, 8, kind="vautard-ghil")
    s = d.separate([[2, 3], [0, 1]], method, **{"iterations": 5} if method == "iterative" else {})
    cycle = np.flatnonzero(abs(s.periods[:4] - 12) < 1)
    assert len(cycle) == 2
    assert abs(s.reconstruct(cycle)).max() < 2
    assert abs(s.forecast(cycle, 5)).max() < 2
    assert_allclose(s.components().sum(axis=0), d.reconstruct(range(8)))
    assert_array_equal(s.contributions[4:], d.contributions[4:])


@pytest.mark.parametrize("amplitude", [1, 20, 100])
def test_a_trend_comes_before_a_transient_of_any_size(amplitude):
    trend = 1.02 ** T[:40]
    s = ssaref.decompose(trend + amplitude * 0.7 ** T[:40], 20, 2).separate([0, 1], "esprit")
    assert_allclose(s.reconstruct(s.groups["part_0"]), trend)


def test_derivatives_on_a_circle_do_not_depend_on_where_it_starts():
    def parts(x):
        return ssaref.decompose(x, 20, 5, circular=True).separate(range(5), "derivative")

    turned = parts(np.roll(noise(60), 17)).components()
    assert_allclose(np.roll(turned, -17, axis=1), parts(noise(60)).components(), atol=1e-8)

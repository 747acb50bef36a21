import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import ssaref
from examples import changing_period, noise

X = changing_period(70) + 0.1 * noise(70, 1)


def both(x, *arguments, **settings):
    return [ssaref.hmatrix(x, *arguments, algorithm=a, **settings) for a in ("fast", "direct")]


def test_the_index_by_hand():
    # The base spans (1, 1). The lagged vectors (3, 1) and (1, 1) lie √2 and 0 from it.
    for algorithm in ("fast", "direct"):
        g = ssaref.heterogeneity([2, 2, 2], [3, 1, 1], 2, [0], algorithm=algorithm)
        assert g == pytest.approx(2 / 12, abs=1e-15)


@pytest.mark.parametrize(
    "lengths", [(25, 20, 10, [0, 1]), (15, 30, 12, [2, 0]), (70, 9, 9, 0), (11, 70, 10, [0, 1])]
)
def test_fast_is_direct(lengths, any_backend):
    fast, direct = both(X, *lengths, backend=any_backend)
    assert np.asarray(fast).shape == fast.shape == (71 - lengths[0], 71 - lengths[1])
    assert_allclose(fast, direct, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("B", "T"), [(20, 20), (25, 12), (12, 25)])
@pytest.mark.parametrize("algorithm", ["fast", "direct"])
def test_each_detection_function_is_its_definition(B, T, algorithm):
    def g(base_end, test_end):
        if base_end < B or test_end < T:
            return np.nan
        return matrix[base_end - B, test_end - T]

    h = ssaref.hmatrix(X, B, T, 8, [0, 1], algorithm=algorithm)
    matrix = np.asarray(h)
    assert matrix[3, 7] == pytest.approx(ssaref.heterogeneity(X[3:][:B], X[7:][:T], 8, [0, 1]))
    for kind, wanted in {
        "row": [g(B, n) for n in range(1, 71)],
        "column": [g(n, T) for n in range(1, 71)],
        "diagonal": [g(n - T, n) for n in range(1, 71)],
        "symmetric": [g(n, n) for n in range(1, 71)],
    }.items():
        assert_allclose(h.detection(kind), wanted, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "loudness",
    [np.repeat([1e12, 1], 35), np.repeat([1e-280, 1e280], 35), 10 ** np.linspace(40, -40, 70)],
    ids=["quiet after loud", "whole range", "fading"],
)
def test_a_quiet_stretch_stays_accurate(loudness, fast_backend):
    fast, direct = both(X * loudness, 15, 12, 6, [0], backend=fast_backend)
    assert_allclose(fast, direct, rtol=0, atol=1e-11)
    assert 0 <= np.min(fast) <= np.max(fast) <= 1


def test_all_zero_stretches():
    x = np.r_[X[:30], np.zeros(20), X[:20]]
    for h in both(x, 15, 12, 6, [0, 1]):
        matrix = np.asarray(h)
        assert_array_equal(matrix[:, 30:39], 0)
        assert_array_equal(matrix[30:36, :30], 1)


def test_components_past_the_rank_span_nothing():
    x = np.r_[np.ones(30), X[:30]]
    assert_allclose(*(ssaref.hmatrix(x, 20, 20, 8, g).detection() for g in ([0], [0, 1, 2])))


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_change_is_found(seed, fast_backend):
    h = ssaref.hmatrix(changing_period(400, seed), 100, 100, 50, [0, 1], backend=fast_backend)
    first, *others = h.change_points()
    assert first.position == 199  # The paper counts from 1.
    assert all(other.score < first.score / 100 for other in others)


def test_changes_of_phase_level_and_period_with_their_dates():
    n = np.arange(1200)
    x = np.sin(np.where(n < 900, 0.5, 0.7) * n + 2 * (n >= 300)) + 2 * (n >= 600)
    x = pd.Series(x + 0.02 * noise(1200), pd.date_range("2000-01-01", periods=1200))
    h = ssaref.hmatrix(x, 80, 80, 30, range(3))
    found = h.change_points(3)
    assert sorted(point.position for point in found) == [300, 600, 900]
    assert [point.label for point in found] == [x.index[point.position] for point in found]
    assert h.detection().index.equals(x.index)


@pytest.mark.parametrize("x", [np.zeros(90), np.sin(np.arange(90))])
def test_a_homogeneous_series_has_no_change_point(x):
    assert ssaref.hmatrix(x, 30, 30, 10, [0, 1]).change_points() == []


def test_a_detection_function_needs_no_matrix():
    h = ssaref.hmatrix(changing_period(5000), 40, 40, 20, [0, 1], memory_limit="50MB")
    with pytest.raises(ssaref.MemoryLimitError, match=r"4961 x 4961.*detection function"):
        np.asarray(h)
    tracemalloc.start()
    h.detection("diagonal")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_the_result_pickles_and_never_changes():
    h = ssaref.hmatrix(X, 25, 20, 10, [0, 1])
    np.array(h)[:] = h.detection()[:] = h.data[:] = 7
    copy = pickle.loads(pickle.dumps(h))
    assert not np.asarray(copy).flags.writeable
    assert np.max(copy) <= 1
    assert np.nanmax(copy.detection()) <= 1
    assert repr(h) == "<HMatrix 46 x 51: base=25, test=20, window=10, group=[0, 1]>"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((71, 20, 10, 0), "base=71 is too long for 70 points"),
        ((20, 71, 10, 0), "test=71 is too long"),
        ((10, 20, 10, 0), "base must be longer than the window"),
        ((20, 9, 10, 0), "test at least as long"),
        ((20, 20, 1, 0), "window=1 is too small"),
        ((12, 20, 10, [3]), "component 3 does not exist at this window"),
        ((20, 20, 10, []), "group is empty"),
    ],
)
def test_impossible_lengths(arguments, message):
    with pytest.raises(ssaref.InputError, match=message):
        ssaref.hmatrix(X, *arguments)


def test_other_bad_requests():
    with pytest.raises(ssaref.InputError, match="do not fit one after the other"):
        ssaref.hmatrix(X, 40, 31, 10, 0).change_points()
    with pytest.raises(ssaref.InputError, match="did you mean 'row'"):
        ssaref.hmatrix(X, 40, 30, 10, 0).detection("rows")
    with pytest.raises(ssaref.InputError, match="the same channels"):
        ssaref.heterogeneity(noise((20, 2)), noise((20, 3)), 10, 0)


def test_a_change_in_one_of_several_channels_is_found():
    n = np.arange(300)
    table = np.column_stack([np.cos(0.6 * n), np.sin(np.where(n < 150, 0.6, 0.9) * n)])
    frame = pd.DataFrame(table + noise((300, 2)) / 50, n + 1000)
    h = ssaref.hmatrix(frame, 60, 50, 30, range(4))
    assert abs(ssaref.hmatrix(frame, 60, 50, 30, [0, 1]).change_points(1)[0].label - 1150) <= 3
    assert h.detection("diagonal").index.equals(frame.index)
    direct = ssaref.hmatrix(frame, 60, 50, 30, range(4), algorithm="direct")
    assert_allclose(h.detection("column"), direct.detection("column"), atol=1e-10)


@pytest.mark.parametrize("channels", [1, 20])
@pytest.mark.parametrize("memory", [0, 0.8, 1])
def test_a_steady_series_seldom_has_a_change_point(memory, channels):
    t, found = np.arange(200)[:, None], 0
    for seed in range(20 if channels == 1 else 4):
        x = 3 * np.sin(t / 2) + lfilter([1], [1, -memory], noise((200, channels), seed), axis=0)
        h = ssaref.hmatrix(x, 50, 50, 25, [0, 1])
        found += bool(h.change_points())
        assert h.change_points(level=0)
    assert found <= 1


@pytest.mark.parametrize("change", ["period", "phase", "level"])
def test_a_change_is_significant_and_alone(change):
    t = np.arange(400)
    after = {"period": np.sin(t / 2.4), "phase": np.sin(t / 2 + 2), "level": np.sin(t / 2) + 3}
    x = 5 + np.where(t < 200, np.sin(t / 2), after[change]) + noise(400) / 4
    (point,) = ssaref.hmatrix(x, 100, 100, 50, range(3)).change_points()
    assert abs(point.position - 200) <= 5
    assert point.p_value < 1e-3


@pytest.mark.parametrize("level", [0.02, 0.1])
def test_less_noise_hides_no_change(level):
    t = np.arange(200)
    x = np.sin(2 * np.pi * t / np.where(t < 100, 12, 7))
    for seed in range(6):
        found = ssaref.hmatrix(x + level * noise(200, seed), 50, 50, 20, [0, 1]).change_points()
        assert abs(found[0].position - 100) <= 5


@pytest.mark.parametrize("N", [22, 31, 34])
def test_a_change_in_the_last_points_can_be_judged(N):
    for last in range(1, 5):
        x = noise(N, last) + 50 * (np.arange(N) >= N - last) * noise(N, 9)
        points = ssaref.hmatrix(x, N // 4, N // 4, N // 8, 0).change_points(level=0)
        assert points
        assert all(0 <= point.p_value <= 1 for point in points)

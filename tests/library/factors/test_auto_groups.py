from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import ssaref
from examples import noise

T = np.arange(240)


def wave(period, phase=0.0):
    return np.sin(2 * np.pi * T / period + phase)


def groups_of(data, *arguments, **settings):
    groups = ssaref.decompose(data, *arguments, **settings).auto_groups()
    members = [i for group in groups.values() for i in group]
    assert len(members) == len(set(members))
    return groups


def cycle_near(groups, period, within):
    """The one group whose name gives this period."""
    (found,) = (
        members
        for name, members in groups.items()
        if name != "trend" and abs(float(name.split("_")[1]) - period) <= within
    )
    return found


def test_hadcet_has_a_trend_and_a_year(hadcet):
    groups = hadcet.auto_groups()
    assert groups["trend"][0] == 0
    assert cycle_near(groups, 365.25, 0.1) == [1, 2]
    assert cycle_near(groups, 365.25 / 2, 0.1) == [3, 4]
    assert len(groups) == 3


def test_quebec_has_a_trend_a_week_and_a_year(real_series):
    groups = groups_of(real_series("quebec"))
    assert groups["trend"][0] == 0
    assert groups["cycle_7"] == [1, 2]
    assert cycle_near(groups, 365.25, 1)[:2] == [5, 6]


def test_harmonics_a_resolution_apart_stay_apart(real_series):
    # The week's sideband at 1/7 - 1/365 is exactly 1/L away from it.
    assert groups_of(real_series("quebec"), 365)["cycle_7"] == [1, 2]


@pytest.mark.parametrize(
    ("window", "scale", "offset", "dtype"),
    [
        *[(window, 1, 0, "float64") for window in (None, 12, 36, 120)],
        (None, 1e-300, 0, "float64"),
        (None, 1e300, 0, "float64"),
        (None, 1, 1e9, "float64"),
        (None, 1, 0, "float32"),
        (None, 1e-30, 0, "float32"),
    ],
)
def test_airline_has_a_trend_and_five_harmonics(real_series, window, scale, offset, dtype):
    groups = groups_of(real_series("airline") * scale + offset, window, dtype=dtype)
    assert list(groups) == ["trend", "cycle_12", "cycle_6", "cycle_4", "cycle_3", "cycle_2.4"]
    assert groups["cycle_12"] == [1, 2]
    # Components 14 and 15 are a swing of 27 months, which is trend. Noise follows them.
    assert max(groups.pop("trend")) < 16
    assert max(map(max, groups.values())) < 14


def test_co2_has_a_rising_trend_and_a_year(co2):
    d = ssaref.decompose(co2[1])
    groups = d.auto_groups()
    assert list(groups)[:3] == ["trend", "cycle_12", "cycle_6"]
    trend = d.reconstruct(groups["trend"])
    assert (trend[12:] > trend[:-12]).all()
    assert d.residual(groups).std() < 0.5


@pytest.mark.parametrize("window", [None, 132, 400])
def test_sunspots_have_an_eleven_year_cycle(shared, window):
    path = shared / "data/as-published/SN_m_tot_V2.0.csv"
    groups = groups_of(np.loadtxt(path, delimiter=";", usecols=3), window)
    assert groups["trend"][0] == 0
    assert cycle_near(groups, 132, 3)[:2] == [1, 2]


@pytest.mark.parametrize("level", [0, 0.1])
@pytest.mark.parametrize(
    ("series", "expected"),
    [
        (0 * T, {}),
        (0 * T + 3, {"trend": [0]}),
        (T, {"trend": [0, 1]}),
        (np.exp(T / 50), {"trend": [0]}),
        (wave(200), {"trend": [0, 1]}),
        (wave(100), {"cycle_100": [0, 1]}),
        (wave(12), {"cycle_12": [0, 1]}),
        ((-1.0) ** T, {"cycle_2": [0]}),
        (np.exp(-T / 30) * wave(10), {"cycle_10": [0, 1]}),
        (T * wave(12), {"cycle_12": [0, 1, 2, 3]}),
        (1e8 + wave(12), {"trend": [0], "cycle_12": [1, 2]}),
        (wave(12) + 2 * wave(5), {"cycle_5": [0, 1], "cycle_12": [2, 3]}),
        (wave(12) + wave(7), {"cycle_12_and_7": [0, 1, 2, 3]}),
        (wave(12) + wave(12.5), {"cycle_12.2": [0, 1, 2, 3]}),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else "",
)
def test_known_structures(series, expected, level):
    assert groups_of(series + level * (series.std() or 1) * noise(240), rank=20) == expected


def test_tied_oscillations_are_both_named(any_backend):
    # All four σ are equal, so the solver is free to mix the two or not.
    groups = groups_of(wave(12) + wave(8), 120, 6, any_backend)
    assert set(groups) in ({"cycle_12_and_8"}, {"cycle_12", "cycle_8"})


@pytest.mark.parametrize("seed", [10, 351])
def test_the_name_of_tied_oscillations_does_not_depend_on_how_they_are_mixed(seed):
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]

    def mixing(operator, rank):
        found = ssaref.get_parts(backend="reference").solver(operator, rank)
        return replace(found, U=found.U @ rotation, V=found.V @ rotation)

    groups = groups_of((wave(12) + wave(8))[:239], 120, 4, solver=mixing)
    assert groups == {"cycle_12_and_8": [0, 1, 2, 3]}


def test_the_ripples_of_a_noiseless_trend_are_not_a_ladder_of_cycles():
    groups = groups_of(np.tanh((T - 120) / 20) + 0.3 * wave(12))
    assert cycle_near(groups, 12, 0)[:2] == [2, 3]
    assert len(groups) <= 3


def test_three_clean_years_at_a_window_of_one():
    series = (5 + wave(12) + 0.5 * wave(6, 1) + 0.2 * wave(4))[:36]
    expected = {"trend": [0], "cycle_12": [1, 2], "cycle_6": [3, 4], "cycle_4": [5, 6]}
    assert groups_of(series, 12) == expected


@pytest.mark.parametrize("window", [None, 10, 90])
def test_white_noise_rarely_gives_a_group(window):
    found = [groups_of(noise(100, seed=seed), window, 10) for seed in range(40)]
    assert sum(map(bool, found)) <= 2


@pytest.mark.parametrize("memory", [0.7, 1])
def test_red_noise_rarely_gives_a_cycle(memory):
    series = [lfilter([1], [1, -memory], noise(200, seed=seed)) for seed in range(30)]
    assert sum(bool(set(groups_of(x, rank=10)) - {"trend"}) for x in series) <= 3


@pytest.mark.parametrize("window", [24, 60, 100])
def test_channels(channels, window):
    groups = groups_of(channels + 0.1 * noise((120, 3)), window, 15)
    assert groups == {"trend": [0], "cycle_12": [1, 2], "cycle_5": [3, 4]}


def test_every_backend_agrees(signal, fast_backend):
    series = signal + 0.05 * noise(240)
    expected = groups_of(series, 84, 12, "reference")
    assert list(expected) == ["trend", "cycle_12", "cycle_7"]
    assert groups_of(series, 84, 12, fast_backend, "lanczos") == expected


@pytest.mark.parametrize("period", [2, 2.5, 7, 33.3, 150])
@pytest.mark.parametrize("window", [20, 200])
def test_periods_of_a_sinusoid_are_exact(period, window):
    count = 1 if period == 2 else 2
    periods = ssaref.decompose(wave(period, 1), window, 4).periods
    assert_allclose(periods[:count], period, rtol=1e-6)
    assert np.isinf(periods[count:]).all()


def test_a_trend_has_no_period():
    assert np.isinf(ssaref.decompose(5 + T / 10, rank=2).periods).all()


def test_a_few_noisy_points_have_their_level_as_a_trend():
    d = ssaref.decompose([106, 84, 88, 27, 154, 134, 90, 123])
    assert d.auto_groups() == {"trend": [0]}
    assert abs(d.reconstruct(0).mean() - 100) < 5


def test_under_one_random_walk_in_twenty_gets_a_cycle():
    walks = (np.random.default_rng(seed).normal(size=200).cumsum() for seed in range(200))
    assert sum(set(ssaref.decompose(x, rank=12).auto_groups()) != {"trend"} for x in walks) < 10


def test_hum_gives_its_period_to_one_pair():
    t = np.arange(100_000)
    x = lfilter([1], [1, -0.9], noise(t.size)) + 0.5 * np.sin(2 * np.pi * t / 7.2)
    d = ssaref.decompose(x, 72)
    assert d.auto_groups()["cycle_7.2"] == [10, 11]
    assert np.flatnonzero(np.abs(d.periods - 7.2) < 0.01).tolist() == [10, 11]


def test_channels_add_up_their_evidence():
    r, t = np.random.default_rng(0), np.arange(720)[:, None]
    Y = r.normal(size=(720, 200)) + 0.2 * np.sin(2 * np.pi * t / 28 + r.uniform(0, 6.3, 200))
    assert groups_of(Y, 360, 20) == {"cycle_28": [0, 1]}
    assert ssaref.decompose(Y, 360, "auto").rank == 2


def test_copies_of_one_noise_add_none():
    copies = (np.outer(noise(200, seed=seed), noise(50)) for seed in range(20))
    assert sum(bool(groups_of(Y, 100, 6)) for Y in copies) <= 1


@pytest.mark.parametrize(
    "strong",
    [10 * 1000 ** (T / 240), 1e4 * np.tanh((T - 120) / 40), (T - 100) ** 3 / 100, 1e5 * wave(8.2)],
)
def test_a_strong_component_does_not_leak_into_the_noise(strong):
    d = ssaref.decompose(strong + wave(12) + 0.05 * noise(240), rank="auto")
    assert np.std(d.reconstruct(d.auto_groups()["cycle_12"]) - wave(12)) < 0.2
    assert d.residual().std() < 0.1


def test_tied_cycles_keep_their_name_at_any_scale():
    x = (wave(12) + wave(8))[:239]
    for scale in np.linspace(1, 2, 20):
        assert groups_of(scale * x, 120, 6) == {"cycle_12_and_8": [0, 1, 2, 3]}


def test_the_trend_holds_every_slow_component():
    x = 100 + 3 * noise(480).cumsum() + 20 * np.resize(wave(12), 480)
    d = ssaref.decompose(x)
    assert set(np.flatnonzero(d.periods > 25).tolist()) <= set(d.auto_groups()["trend"])


@pytest.mark.parametrize(
    "x", [[5, 9, 4], [100, 20, 130, 10], [3, 1, 4, 1, 5], [-7, -2, -9, -1, -8, -3]]
)
def test_the_shortest_series_have_their_level_as_a_trend(x):
    assert groups_of(x)["trend"][0] == 0


def test_a_slow_component_at_twice_the_noise_is_trend():
    t = np.arange(600)
    for seed in range(8):
        x = 50 + t / 20 + 4 * np.sin(np.pi * t / 6) + np.random.default_rng(seed).normal(size=600)
        assert ssaref.decompose(x, 240, 10).auto_groups()["trend"] == [0, 3]

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise

T = np.arange(100)
DAMPED = 2 * 1.01**T + np.exp(-0.02 * T) * np.sin(2 * np.pi * T / 9.5)


def test_coefficients_start_at_the_newest_point():
    recurrence = ssaref.decompose([0, 1, 2, 5, 12, 29, 70], 3).recurrence([0, 1])
    assert_allclose(recurrence.coefficients, [2, 1], atol=1e-12)
    assert_allclose(recurrence.roots, [1 + 2**0.5, 1 - 2**0.5], atol=1e-12)


def test_the_recurrence_is_the_one_that_forecasts():
    d, group = ssaref.decompose(DAMPED + 0.1 * noise(100), 30), range(3)
    newest_first = d.reconstruct(group)[:-30:-1]
    assert_allclose(d.recurrence(group).coefficients @ newest_first, d.forecast(group, 1)[0])


def test_roots_are_the_signals_and_others_inside_the_unit_circle(signal):
    roots = ssaref.decompose(signal - np.arange(240) / 20, 30).recurrence(range(5)).roots
    assert len(roots) == 29
    assert_allclose(np.abs(roots[:5]), 1, atol=1e-10)
    frequencies = np.sort(np.angle(roots[:5])) / (2 * np.pi)
    assert_allclose(frequencies, [-1 / 7, -1 / 12, 0, 1 / 12, 1 / 7], atol=1e-10)
    assert (np.abs(roots[5:]) < 0.99).all()


@pytest.mark.parametrize("window", [4, 40, 90])
@pytest.mark.parametrize("scale", [1, 1e-300, 1e300])
def test_esprit_finds_periods_and_damping(window, scale):
    found = ssaref.decompose(DAMPED * scale, window).esprit(range(3))
    assert_allclose(found.periods, [np.inf, 9.5, 9.5], rtol=1e-10)
    assert_allclose(found.damping, [-np.log(1.01), 0.02, 0.02], atol=1e-10)
    assert found.roots[1] == found.roots[2].conjugate()
    assert found.roots[1].imag > 0


def test_esprit_of_channels_and_of_period_two(channels):
    periods = ssaref.decompose(channels, 30).esprit(range(5)).periods
    assert_allclose(periods, [np.inf, 12, 12, 5, 5], rtol=1e-10)
    assert_allclose(ssaref.decompose((-0.9) ** T).esprit(0).periods, [2])


def test_hadcet_has_a_year_by_esprit_and_too_many_roots_to_list(hadcet):
    assert_allclose(hadcet.esprit([1, 2]).periods, 365.2425, atol=0.02)
    recurrence = hadcet.recurrence([1, 2])
    assert recurrence.coefficients.shape == (43433,)
    with pytest.raises(ssaref.MemoryLimitError, match="use esprit"):
        _ = recurrence.roots


@pytest.mark.parametrize("method", ["recurrence", "esprit"])
def test_no_recurrence(method):
    with pytest.raises(ssaref.InputError, match="no linear recurrence exists"):
        getattr(ssaref.decompose([0, 0, 0, 0, 1], 2), method)(0)


@pytest.mark.parametrize(
    "clone", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_results_are_read_only_and_so_are_their_copies(clone):
    d = ssaref.decompose(DAMPED, 20)
    recurrence, found = d.recurrence(range(3)), d.esprit(range(3))
    for result, name in [(recurrence, "coefficients"), (recurrence, "roots"), (found, "roots")]:
        original, twin = getattr(result, name), clone(result)
        assert_array_equal(getattr(twin, name), original)
        assert not getattr(twin, name).flags.writeable
        with pytest.raises(AttributeError):
            setattr(twin, name, None)
    assert_array_equal(clone(d).forecast(range(3), 5), d.forecast(range(3), 5))


def test_reprs():
    assert repr(ssaref.decompose(DAMPED).esprit(range(3))) == (
        "<Esprit of rank 3: periods=[inf, 9.5], damping=[-0.0099503, 0.02]>"
    )
    recurrence = ssaref.decompose(T, 3).recurrence([0, 1])
    assert repr(recurrence) == "<Recurrence of order 2: coefficients=[2, -1]>"


@pytest.mark.parametrize(
    "use",
    [
        lambda d: d.periods,
        lambda d: d.auto_groups(),
        lambda d: d.forecast(0, 1),
        lambda d: d.recurrence(0),
    ],
)
def test_what_needs_a_time_axis_declines_an_image(use):
    with pytest.raises(ssaref.UnsupportedError, match=r"2D-SSA with window=\(3, 4\)"):
        use(ssaref.decompose(noise((8, 9)), (3, 4)))


@pytest.mark.parametrize("ask", ["recurrence", "esprit", "forecast"])
def test_a_window_one_short_of_a_recurrence_names_the_next(ask):
    def refusal(series, window, group):
        with pytest.raises(ssaref.InputError, match="no linear recurrence exists") as caught:
            getattr(ssaref.decompose(series, window), ask)(group, *[1] * (ask == "forecast"))
        return str(caught.value)

    t = np.arange(40)
    assert refusal(t + np.sin(t), 4, range(4)).endswith("window=5 has one")
    assert "has one" not in refusal([0, 0, 0, 0, 1], 2, 0)

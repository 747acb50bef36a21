"""``rank="auto"`` keeps what stands above the noise, whichever solver runs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import ssaref
from examples import assert_leading_triples, harmonics, noise, rank_five

ROWS, COLUMNS = np.ogrid[:60, :50]
WAVE = np.sin(np.arange(1200) / 2)
CASES = {
    "rank five": (rank_five(1201) + noise(1201), 601, 5),
    "no noise": (rank_five(400), 200, 5),
    "faint noise": (rank_five(900) + 1e-9 * noise(900), 100, 5),
    "ties": (harmonics(24, 1199, np.ones(6)) + 1e-13 * noise(1199), 120, 12),
    "red noise": (4 * WAVE + lfilter([1], [1, -0.6], noise(1200)), 300, 2),
    "offset": (1e8 + WAVE + noise(1200), 300, 3),
    "1e200": (1e200 * (WAVE + noise(1200)), 900, 2),
    "1e-200": (1e-200 * (WAVE + noise(1200)), 900, 2),
    "white noise": (noise(900), 300, 1),
    "zero": (np.zeros(40), 20, 1),
    "constant": (np.full(40, 3.0), 20, 1),
    "N = 3": (np.array([1.0, 2, 4]), 2, 1),
    "channels": (WAVE[:, None] + noise((1200, 3)), (100, 1), 2),
    "image": (2 + np.sin(ROWS - COLUMNS / 2) + noise((60, 50)), (15, 12), 3),
}


@pytest.mark.parametrize("solver", ["auto", "gram", "lanczos", "lapack"])
@pytest.mark.parametrize("case", CASES)
def test_it_finds_the_rank_of_the_signal(case, solver):
    x, window, rank = CASES[case]
    d = ssaref.decompose(x, window, "auto", solver=solver)
    assert d.rank == rank
    assert_leading_triples(x, window, d)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_on_every_backend(any_backend, dtype):
    x, window, rank = CASES["ties"]
    assert ssaref.decompose(x, window, "auto", any_backend, dtype=dtype).rank == rank


def test_it_does_not_wait_for_the_noise_to_converge():
    x = rank_five(40_000) + 5 * noise(40_000)
    auto, exact, more = (ssaref.decompose(x, rank=rank).info.products for rank in ("auto", 5, 6))
    assert auto < 2 * exact < more


@pytest.mark.parametrize(
    ("name", "window", "cycles"),
    [
        ("hadcet", 43_433, {"cycle_365.3": [1, 2], "cycle_182.6": [3, 4]}),
        (
            "quebec",
            2556,
            {"cycle_7": [1, 2], "cycle_3.5": [3, 4], "cycle_365": [5, 6, 7], "cycle_183": [8, 9]},
        ),
    ],
)
def test_real_series_keep_their_trend_and_main_cycles(real_series, name, window, cycles):
    d = ssaref.decompose(real_series(name), window, "auto")
    groups = d.auto_groups()
    assert groups.pop("trend")[0] == 0
    assert groups == cycles
    assert_allclose(d.sigma, ssaref.decompose(d.data, window, 12).sigma[: d.rank], rtol=1e-12)


def test_each_series_of_a_batch_gets_its_own():
    batch = [WAVE + noise(1200), rank_five(1200), noise(1200)]
    assert [d.rank for d in ssaref.decompose_batch(batch, 300, "auto")] == [2, 5, 1]


def test_it_stops_at_200_and_says_so():
    x = harmonics(300, 6299, np.ones(140))
    with pytest.warns(ssaref.SSAWarning, match="stopped at its limit of 200"):
        assert ssaref.decompose(x, 300, "auto").rank == 200


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"rank": "Auto"}, ssaref.InputError, 'is not an integer, and not "auto"'),
        ({"memory_limit": "90kB"}, ssaref.MemoryLimitError, "give a rank"),
        ({"memory_limit": "3MB"}, ssaref.MemoryLimitError, "the model of 6,299.*give a rank"),
        ({"krylov_dimension": 20}, ssaref.ConfigurationError, "krylov_dimension=20 is too small"),
    ],
)
def test_it_never_stops_short_in_silence(arguments, error, message):
    x = harmonics(300, 6299, np.ones(30))
    with pytest.raises(error, match=message):
        ssaref.decompose(x, 300, **{"rank": "auto", **arguments})


def test_more_components_than_the_memory_holds_are_refused():
    x = harmonics(300, 6299, np.ones(30)) + 2 * noise(6299)  # No peak looks like an outlier.
    with pytest.raises(ssaref.MemoryLimitError, match=r"or more components.*give a rank"):
        ssaref.decompose(x, 300, "auto", memory_limit="3MB")


@pytest.mark.parametrize("solver", ["auto", "lanczos"])
def test_a_loose_tolerance_does_not_hide_the_level(solver):
    x = 100 + harmonics(61, 3000, np.ones(5)) + 0.1 * noise(3000)
    assert ssaref.decompose(x, 500, "auto", solver=solver, tolerance=1e-2).rank == 11


def test_a_krylov_dimension_that_spans_the_window_limits_no_rank():
    x = np.arange(12.0) % 3
    assert ssaref.decompose(x, 4, "auto", solver="lanczos", krylov_dimension=5).rank == 3

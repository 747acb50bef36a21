"""The solvers on the inputs that trip others up. Lanczos is asked for by name, not by the rule."""

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import assert_leading_triples, harmonics, noise, rank_five

OURS = ["auto", "lanczos", "lanczos-full", "gram", "symmetric", "cross-product"]
TIED = harmonics(120, 239, 1 / np.arange(1, 60))
WAVE = np.array([0, 1, 0, -1, 0, 1, 0])
CASES = {
    "tie at the top": (TIED, 120, 2),
    "rank cuts a tie": (TIED, 120, 7),
    "forty equal values": (harmonics(91, 272, [1] * 20 + [0.5] * 10), 182, 38),
    "values 1e-11 apart": (harmonics(40, 119, 1 + 1e-11 * np.arange(8)), 80, 5),
    "one sinusoid": (harmonics(19, 37, [1]), 19, 1),
    "offset": (1e8 + WAVE, 3, 3),
    "long offset": (1e8 + noise(300), 100, 5),
    "1e-300": (1e-300 * noise(90), 40, 5),
    "1e-170": (1e-170 * noise(90), 40, 5),
    "1e-20": (1e-20 * noise(90), 40, 5),
    "1e300": (1e300 * noise(90), 40, 5),
    "zero": (np.zeros(50), 20, 4),
    "constant": (np.full(50, 3.0), 20, 4),
    "first impulse": (np.eye(50)[0], 20, 4),
    "middle impulse": (np.eye(50)[25], 20, 4),
    "past the rank": (rank_five(200), 80, 12),
    "noise": (noise(600), 300, 3),
    "L = 2": (noise(50), 2, 2),
    "L = N - 1": (noise(50), 49, 2),
    "N = 3": (np.array([1.0, 2, 3]), 2, 1),
    "full rank": (noise(61), 31, 31),
    "full rank, L > K": (noise(61), 40, 22),
    "prime N": (noise(1009), 30, 4),
    "int16": (np.resize([32767, -32768, 32767], 80).astype(np.int16), 30, 4),
    "channels": (noise((40, 3)), (12, 1), 5),
    "image": (noise((17, 13)), (6, 9), 5),
}


@pytest.mark.parametrize("solver", OURS)
@pytest.mark.parametrize("case", CASES)
def test_hard_inputs(case, solver, fast_backend):
    x, window, rank = CASES[case]
    assert_leading_triples(x, window, ssaref.decompose(x, window, rank, fast_backend, solver))


@pytest.mark.parametrize("solver", ["arpack", "propack"])
@pytest.mark.parametrize("case", CASES)
def test_hard_inputs_on_scipy(case, solver):
    x, window, rank = CASES[case]
    d = ssaref.decompose(x, window, rank, "numpy", solver)
    assert_leading_triples(x, window, d, accuracy=np.sqrt(np.finfo(float).eps))


@pytest.mark.parametrize("solver", [*OURS, "arpack", "propack"])
def test_the_values_that_other_packages_lose(solver):
    assert_allclose(ssaref.decompose(TIED, 120, 2, solver=solver).sigma, [60, 60], rtol=1e-13)
    assert ssaref.decompose(1e8 + WAVE, 3, 2, solver=solver).sigma[1] == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize("solver", ["lanczos", "lanczos-full", "gram"])
@pytest.mark.parametrize("x", [noise(500), TIED + 1e-13 * noise(239)], ids=["noise", "ties"])
def test_thick_restart_converges_in_a_small_basis(x, solver, fast_backend):
    d = ssaref.decompose(x, 120, 6, fast_backend, solver, krylov_dimension=14)
    assert d.info.restarts > 0
    assert_leading_triples(x, 120, d)


@pytest.mark.parametrize("N", [499, 500])
def test_a_symmetric_run_that_fills_its_basis_hands_over(N, fast_backend):
    x = 10 + noise(N)
    d = ssaref.decompose(x, 250, 6, fast_backend, "symmetric", krylov_dimension=25)
    assert d.info.method == "symmetric, then gram"
    assert_leading_triples(x, 250, d)


def test_the_basis_shrinks_to_the_memory_limit():
    x = noise(4000)
    roomy = ssaref.decompose(x, 2000, 10, "numpy", "lanczos")
    tight = ssaref.decompose(x, 2000, 10, "numpy", "lanczos", memory_limit="2MB")
    assert tight.info.restarts > roomy.info.restarts
    assert_allclose(tight.sigma, roomy.sigma, rtol=1e-13)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"max_products": 30}, ssaref.ConvergenceError, "within max_products=30"),
        ({"max_products": 30, "solver": "arpack"}, ssaref.ConvergenceError, "max_products=30"),
        ({"max_products": 30, "solver": "propack"}, ssaref.ConvergenceError, "max_products=30"),
        ({"krylov_dimension": 10}, ssaref.ConfigurationError, "choose 13 or more"),
        ({"memory_limit": "500kB"}, ssaref.MemoryLimitError, "lower the rank"),
        ({"memory_limit": "9MB", "krylov_dimension": 900}, ssaref.MemoryLimitError, "900 vectors"),
        ({"memory_limit": "9MB", "solver": "cross-product"}, ssaref.MemoryLimitError, "lanczos"),
    ],
)
def test_a_run_that_cannot_finish_says_why(settings, error, message):
    with pytest.raises(error, match=message):
        ssaref.decompose(noise(4000), 2000, 10, **settings)


def test_a_looser_tolerance_spends_fewer_products():
    x = noise(800)
    exact, loose = (ssaref.decompose(x, 400, 5, tolerance=value) for value in (None, 1e-5))
    assert loose.info.products < exact.info.products
    assert_leading_triples(x, 400, loose, accuracy=4e-5)


@pytest.mark.parametrize(
    ("x", "window", "rank", "method"),
    [
        (noise(40), 20, 2, "lapack"),
        (noise(600), 300, 250, "lapack"),
        (noise(20000), 100, 10, "cross-product"),
        (noise(20000), 100, 90, "cross-product"),
        (1e9 + noise(20000), 100, 10, "cross-product, then gram"),
        (noise(4000), 1000, 3, "gram"),
        (noise(4001), 2001, 3, "symmetric"),
        (noise(20000), 10000, 1, "symmetric"),
        (noise(20001), 10000, 1, "gram"),
    ],
)
def test_auto_says_what_it_chose(x, window, rank, method):
    assert ssaref.decompose(x, window, rank).info.method == method


def test_the_process_keeps_its_thread_settings(fast_backend):
    ssaref.decompose([1, 2, 3], backend=fast_backend)  # Loads the libraries.
    with threadpoolctl.threadpool_limits(2):
        before = threadpoolctl.threadpool_info()
        ssaref.decompose(noise(2000), 1000, 3, fast_backend)
        with pytest.raises(ssaref.ConvergenceError):
            ssaref.decompose(noise(2000), 1000, 3, fast_backend, max_products=5)
        assert threadpoolctl.threadpool_info() == before


def test_a_long_series_is_solved_alike_on_one_thread_and_two(fast_backend):
    x = rank_five(300_000) + noise(300_000)
    one, two, again = (
        ssaref.decompose(x, rank=5, backend=fast_backend, threads=n) for n in (1, 2, 2)
    )
    assert_allclose(two.components(), one.components(), atol=1e-8)
    assert_array_equal(two.U, again.U)

"""What `decompose` takes, and what its result promises."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise, rank_five

X = np.round(100 * (rank_five(60) + noise(60)))


def test_defaults():
    d = ssaref.decompose(noise(301))
    assert (d.window, d.rank, d.U.shape, d.V.shape) == (151, 50, (151, 50), (151, 50))
    assert ssaref.decompose(X).rank == 30


@pytest.mark.parametrize(
    "given",
    [
        X.tolist(),
        tuple(map(Decimal, X)),
        X.astype(np.int16),
        X.astype(np.float32),
        X.astype(np.longdouble),
        X.astype(">f8"),
        X.astype(">i4"),
        X[::-1].copy()[::-1],
        np.repeat(X, 3)[::3],
        np.ma.array(X, mask=False),
        np.broadcast_to(X, X.shape),
    ],
    ids=lambda given: str(getattr(given, "dtype", type(given).__name__)),
)
def test_every_real_form_gives_the_same_result(given, any_backend):
    d, plain = (ssaref.decompose(x, 20, 4, any_backend, "lanczos") for x in (given, X))
    assert d.sigma.dtype == np.float64
    assert_array_equal(d.components(), plain.components())


def test_float32_is_used_when_asked_for(any_backend):
    d = ssaref.decompose(X, 20, 4, any_backend, dtype=np.float32)
    assert {a.dtype.name for a in (d.sigma, d.U, d.components(), d.residual())} == {"float32"}
    assert_allclose(d.sigma, ssaref.decompose(X, 20, 4).sigma, rtol=1e-5)


def test_a_series_keeps_its_index_and_name():
    x = pd.Series(X, pd.date_range("2000-01-01", periods=60, freq="MS"), name="sales")
    d = ssaref.decompose(x, 20)
    pd.testing.assert_series_equal(d.reconstruct([0, 1]) + d.residual([0, 1]), x)
    named = d.reconstruct({"trend": 0, "cycle": [1, 2]})
    assert list(named) == ["trend", "cycle"]
    assert named.index.equals(x.index)
    assert_array_equal(named["cycle"], d.reconstruct([1, 2]))


def test_channels_share_u_and_keep_their_labels():
    frame = pd.DataFrame(noise((40, 3)), pd.RangeIndex(5, 45), columns=list("abc"))
    d = ssaref.decompose(frame, 10)
    assert (d.window, d.U.shape, d.V.shape) == (10, (10, 10), (93, 10))
    pd.testing.assert_frame_equal(d.reconstruct(range(10)), frame)
    assert_array_equal(d.sigma, ssaref.decompose(frame.to_numpy(), (10, 1)).sigma)
    assert list(d.reconstruct({"first": 0})["first"]) == list("abc")


def test_contributions_are_shares_of_the_whole():
    whole = ssaref.decompose(X, 20)
    assert whole.contributions.sum() == pytest.approx(1, abs=1e-14)
    assert_allclose(ssaref.decompose(X, 20, 3).contributions, whole.contributions[:3])
    assert_allclose(ssaref.decompose(X * 1e290, 20).contributions, whole.contributions)
    assert_array_equal(ssaref.decompose(np.zeros(9)).contributions, 0)


def test_signs_are_the_same_on_every_backend(fast_backend):
    dense = ssaref.decompose(X, 20, 5, "reference")
    fast = ssaref.decompose(X, 20, 5, fast_backend, "lanczos")
    assert_allclose(fast.U, dense.U, atol=1e-10)
    assert_allclose(fast.V, dense.V, atol=1e-10)
    for u in dense.U.T:
        assert u[np.abs(u) >= 0.9 * np.abs(u).max()][0] > 0


def test_a_result_never_changes(any_backend):
    x = X.copy()
    d = ssaref.decompose(x, 20, 4, any_backend)
    assert_array_equal(x, X)
    before = d.residual(0).copy()
    x[:] = d.data[:] = d.reconstruct(0)[:] = d.components()[:] = 0
    for factor in (d.sigma, d.U, d.V):
        with pytest.raises(ValueError, match="read-only"):
            factor[...] = 0
    assert_array_equal(d.residual(0), before)


def test_a_result_pickles(any_backend):
    d = ssaref.decompose(pd.Series(X), 20, 4, any_backend)
    copy = pickle.loads(pickle.dumps(d))
    assert copy.info == d.info
    assert not copy.U.flags.writeable
    assert_array_equal(copy.reconstruct([1, 2]), d.reconstruct([1, 2]))


def test_calls_from_several_threads_give_what_they_give_alone(fast_backend):
    def run(seed):
        x = rank_five(900) + noise(900, seed)
        return ssaref.decompose(x, 400, 6, fast_backend, "lanczos").components()

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(run, range(12)))
    assert_array_equal(together, [run(seed) for seed in range(12)])


def test_info_and_repr():
    d = ssaref.decompose(rank_five(900) + noise(900), 400, 5, "numpy")
    assert (d.info.backend, d.info.solver, d.info.method) == ("numpy", "auto", "gram")
    assert d.info.products > 10
    assert max(d.info.residuals) < 1e-14
    assert repr(d).startswith("<Decomposition of 900 points: window=400, rank=5, sigma=[")


def test_an_empty_group_is_zero():
    assert_array_equal(ssaref.decompose(X).reconstruct([]), np.zeros(60))

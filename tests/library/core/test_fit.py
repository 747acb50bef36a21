"""`fit` and `update`: any way to feed the data gives the basis of them all."""

import os
import signal
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import ssaref
from hard_series import FAMILIES, misfit
from ssaref import InputError, MemoryLimitError, UnsupportedError, reference

da = pytest.importorskip("dask.array")

T = np.arange(6000)
X = 5 + np.sin(T / 2) + 0.5 * np.cos(T / 3.1) + 0.2 * np.random.default_rng(0).normal(size=6000)
EXTENDED = np.finfo(np.longdouble).eps < 1e-18


def assert_same(basis, d, bound=1e-12):
    np.testing.assert_allclose(basis.sigma, d.sigma, rtol=0, atol=bound * d.sigma[0])
    np.testing.assert_allclose(basis.U, d.U, atol=1e4 * bound)


@pytest.mark.parametrize("family", FAMILIES)
def test_any_split_gives_the_singular_values(family):
    random = np.random.default_rng(list(family.encode()))
    assert max(misfit(family, random, 8000) for _ in range(3)) < (1e-9 if EXTENDED else 1e-7)


@pytest.mark.skipif(not EXTENDED, reason="long double is no wider than double here")
@pytest.mark.parametrize(
    "x",
    [
        np.exp(-T / 100) * np.sin(T),
        np.where(T == 5999, 1e12, np.sin(T / 3)),
        np.sin(T / 3) + 1e-8 * np.sin(T),
        np.column_stack([np.sin(T / 300), 3 - np.sin(T / 300)[::-1]]),
    ],
    ids=["dying", "last spike", "faint cycle", "channels apart"],
)
def test_faint_values_are_not_lost_to_squares(x):
    due = ssaref.decompose(x, 400, 4).sigma
    np.testing.assert_allclose(ssaref.fit(x, 400, 4).sigma, due, rtol=0, atol=1e-9 * due[0])


@pytest.mark.skipif(not EXTENDED, reason="long double is no wider than double here")
def test_values_that_fall_smoothly_into_the_rounding():
    kernel = np.exp(-((np.arange(-100, 101) / 8) ** 2))
    x = np.convolve(np.random.default_rng(24).normal(size=4000), kernel, "valid")
    due = np.linalg.svd(reference.embed(x, (200,)), compute_uv=False)
    np.testing.assert_allclose(ssaref.fit(x, 200, 200).sigma, due, rtol=0, atol=1e-9 * due[0])


def test_stretches_of_zeros_do_not_set_the_scale():
    x = 1e-280 * np.pad(X, 9000)
    assert_same(ssaref.fit(x, 100, 4, memory_limit="2MB"), ssaref.decompose(x, 100, 4))


@pytest.mark.parametrize("offset", [1e6, 1e9, [1e6, -3]])
def test_beside_an_offset_the_small_values_keep_their_own_digits(offset):
    x = np.squeeze(X[:, None] + offset)
    basis, d = ssaref.fit(iter(np.array_split(x, 9)), 80, 8), ssaref.decompose(x, 80, 8)
    np.testing.assert_allclose(basis.sigma, d.sigma, rtol=0, atol=1e-14 * d.sigma[0])


def memory_map(x, folder):
    np.save(folder / "x.npy", x)
    return np.load(folder / "x.npy", mmap_mode="r")


@pytest.mark.parametrize("channels", [False, True])
@pytest.mark.parametrize(
    "source",
    [
        memory_map,
        lambda x, _: x.tolist(),
        lambda x, _: pd.DataFrame(x),
        lambda x, _: np.array_split(x, 4),
        lambda x, _: iter([x[:0], x[:3], x[3:3], x[3:]]),
        lambda x, _: da.from_array(x, (1000, 1)[: x.ndim]),
        lambda x, _: da.from_array(x, 70),
    ],
    ids=["memory map", "list", "pandas", "list of arrays", "empty chunks", "Dask", "small chunks"],
)
def test_each_source(source, channels, tmp_path):
    x = np.column_stack([X, X[::-1] ** 2]) if channels else X
    basis = ssaref.fit(source(x, tmp_path), 100, 5, memory_limit="1.5MB")
    assert_same(basis, ssaref.decompose(x, 100, 5))


def test_points_rows_and_arrays_all_update():
    basis = ssaref.fit(iter(X[:40]), 20, 5)
    for point in X[40:200]:
        basis = basis.update(point)
    basis = basis.update([]).update(X[200:201]).update(da.from_array(X[201:], 999)).update(3)
    assert_same(basis, ssaref.decompose(np.append(X, 3), 20, 5))
    table = X[:600].reshape(-1, 3)
    basis = ssaref.fit(table[:100], 20, 5).update(table[100]).update(table[101].tolist())
    assert_same(basis.update(table[102:]), ssaref.decompose(table, 20, 5))


@pytest.mark.parametrize("forgetting", [0.5, 0.99, 0.9999])
def test_forgetting_follows_the_definition(forgetting):
    due = np.linalg.svd(reference.fading_matrix(X, 30, forgetting), compute_uv=False)[:6]
    first = ssaref.fit(da.from_array(X[:5000], 700), 30, 6, forgetting=forgetting)
    for basis in (first.update(X[5000]).update(X[5001:]), first.update(iter(X[5000:]))):
        np.testing.assert_allclose(basis.sigma, due, rtol=0, atol=1e-13 * due[0])


def test_forgetting_can_be_given_for_one_update():
    basis = ssaref.fit(X[:200], 30, 6).update(X[200:300], forgetting=0.9).update(X[300:400])
    weights = 0.9 ** np.clip(299 - np.arange(29, 400), 0, 100)
    due = np.linalg.svd(reference.embed(X[:400], (30,)) * np.sqrt(weights), compute_uv=False)
    np.testing.assert_allclose(basis.sigma, due[:6], rtol=1e-12)


def test_a_long_silence_fades_to_nothing_and_back():
    basis = ssaref.fit(X[:100], 10, 2, forgetting=0.5)
    for _ in range(23):
        basis = basis.update(np.zeros(100))
        assert np.isfinite(basis.reconstruct(X[:10], 0, causal=True)[-1])
    assert not basis.sigma.any()
    assert_same(basis.update(X[:200]), ssaref.fit(X[:200], 10, 2, forgetting=0.5))


@pytest.mark.parametrize("forgetting", [1, 0.97])
@pytest.mark.parametrize("group", [[0], [1, 2], [0, 3, 4], [2], range(7), range(12), []])
@pytest.mark.parametrize(
    "x",
    [X, X + 1e6, X * 1e-200, X * np.where(T < 230, 1, 1 + 3 * np.cos(T))],
    ids=["plain", "offset", "tiny", "a new cycle takes the lead"],
)
def test_each_causal_value_of_a_stream_is_that_of_a_refit(x, group, forgetting):
    basis = ssaref.fit(x[:200], 12, 12, forgetting=forgetting)
    for t in range(203, 290, 4):
        basis = basis.update(x[t - 3 : t + 1])
        U = np.linalg.svd(reference.fading_matrix(x[: t + 1], 12, forgetting), False)[0]
        due = reference.basis_reconstruction(U[:, group], x[t - 11 : t + 1], causal=True)
        found = basis.reconstruct(x[t - 11 : t + 1], group, causal=True)
        np.testing.assert_allclose(found, due, rtol=0, atol=1e-11 * abs(x).max())


def test_a_step_of_a_stream_calls_no_solver():
    ranks = []

    def solver(operator, rank):
        ranks.append(rank)
        return reference.lapack_svd(operator, rank)

    basis = ssaref.fit(X[:500], 50, 8, solver=solver)
    for t in range(500, 560):
        basis = basis.update(X[t])
        basis.reconstruct(X[t - 49 : t + 1], {"cycle": [1, 2], "all": range(5)}, causal=True)
    assert ranks == [8]


def test_the_memory_stays_under_the_limit():
    ssaref.fit(X, 100, 5)  # For its imports.
    tracemalloc.start()
    try:
        for chunks in ((X for _ in range(200)), np.broadcast_to(np.sin(1.0), 500_000)):
            ssaref.fit(chunks, 100, 5, memory_limit="4MB")
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


def counting(x, size, reads):
    def read(block):
        reads.append(len(block))
        return block

    return da.from_array(x, size).map_blocks(read, meta=np.empty((0,) * x.ndim))


@pytest.mark.parametrize("forgetting", [1, 0.999])
def test_a_dask_array_is_read_once(forgetting):
    ssaref.fit(counting(X, 1000, reads := []), 100, 5, forgetting=forgetting)
    assert reads == [1000] * 6


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("size", [7, 29, 59, 400])
def test_a_dask_array_is_reconstructed_lazily(size, causal):
    basis, x = ssaref.fit(X, 30, 5), np.column_stack([X[:803], X[-803:]])
    x[300:500, 0] = np.nan
    lazy = basis.reconstruct(counting(x, size, reads := []), {"a": [1, 2]}, causal, gaps="skip")[
        "a"
    ]
    assert (reads, lazy.shape, lazy.dtype) == ([], x.shape, x.dtype)
    np.testing.assert_allclose(lazy, basis.reconstruct(x, [1, 2], causal, gaps="skip"), atol=1e-13)
    np.testing.assert_allclose(
        basis.forecast(da.from_array(X, size), 0, 3), basis.forecast(X, 0, 3), atol=1e-13
    )


def test_a_dataarray_of_dask_stays_lazy_and_labelled():
    xr = pytest.importorskip("xarray")
    times = pd.date_range("2001", periods=1000)
    cube = xr.DataArray(X.reshape(2, 1000, 3), {"time": times}, ("a", "time", "b"), "t", {"u": 1})
    lazy = cube.chunk(time=300, b=2)
    assert_same(basis := ssaref.fit(lazy, 30, 5), ssaref.decompose(cube, 30, 5))
    parts = basis.reconstruct(lazy, {"trend": 0})
    assert parts["trend"].chunks
    due = basis.reconstruct(cube, {"trend": 0})
    xr.testing.assert_allclose(parts, due)
    assert (parts.attrs, parts["trend"].attrs) == (due.attrs, due["trend"].attrs)
    xr.testing.assert_identical(basis.forecast(lazy, 0, 3), basis.forecast(cube, 0, 3))


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.full
def test_a_cluster_that_loses_a_worker_gives_the_same_basis(tmp_path):
    distributed = pytest.importorskip("distributed")

    def die_once(block, block_id=None):
        if block_id == (4,) and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    array = da.from_array(X, 1000).map_blocks(die_once, meta=np.empty(0))
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"port": 0}}
    with distributed.Client(n_workers=2, threads_per_worker=1, **local):
        basis = ssaref.fit(array, 100, 5)
        trend = basis.reconstruct(array, 0).compute()
    assert (tmp_path / "died").exists()
    assert_same(basis, d := ssaref.decompose(X, 100, 5))
    np.testing.assert_allclose(trend, d.reconstruct(0), atol=1e-12)


def test_one_step_of_a_dataarray_or_of_dask_is_a_row():
    xr = pytest.importorskip("xarray")
    cube = xr.DataArray(X[:618].reshape(2, 3, 103), dims=("a", "b", "time"))
    basis = ssaref.fit(iter([cube[..., :99], cube[..., [99]]]), 20, 3).update(cube[..., 100])
    basis = basis.update(cube[..., 101].chunk()).update(da.from_array(cube.values[..., 102]))
    assert_same(basis, ssaref.decompose(cube, 20, 3))


DATED = pd.DataFrame(X[:600].reshape(-1, 2), pd.date_range("2020", periods=300), ["a", "b"])


def test_chunks_are_held_to_the_labels_before_them():
    due = ssaref.decompose(DATED, 20, 3)
    assert_same(ssaref.fit([DATED[:2], DATED[2:99], DATED[99:100], DATED[100:]], 20, 3), due)
    assert_same(ssaref.fit([c.reset_index(drop=True) for c in (DATED[:9], DATED[9:])], 20, 3), due)
    with pytest.raises(InputError, match=r"point 100, the channels are \['b', 'a'\], after"):
        ssaref.fit([DATED[:100], DATED[100:][["b", "a"]]], 20, 3)
    with pytest.warns(ssaref.SSAWarning) as caught:
        ssaref.fit([DATED[200:], DATED[100:200], DATED[:100]], 20, 3)
    assert len(caught) == 1
    with pytest.warns(ssaref.SSAWarning, match="np.stack"):
        ssaref.fit(list(DATED.to_numpy()), 20, 3)


def test_lazy_data_have_their_dates_checked():
    pytest.importorskip("xarray")
    backwards, basis = DATED["a"][::-1].to_xarray().chunk(), ssaref.fit(X, 20, 3)
    for call in (lambda: basis.reconstruct(backwards, 0, True), lambda: basis.update(backwards)):
        with pytest.warns(ssaref.SSAWarning, match="newest first"):
            call()


def test_a_source_may_reuse_its_buffer_and_threads_change_nothing():
    def chunks():
        for i in range(400):
            buffer[:] = X * (1 + i % 3)
            yield buffer

    buffer = np.empty_like(X)
    one, two = (ssaref.fit(chunks(), 10, 3, threads=threads) for threads in (1, 2))
    np.testing.assert_array_equal(one.U, two.U)
    assert_same(one, ssaref.decompose(np.concatenate([c.copy() for c in chunks()]), 10, 3))


BAD = np.where(T == 2500, np.nan, X)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((X, 1), {}, InputError, "window=1 is too small"),
        ((X, (3, 3)), {}, InputError, "not an integer"),
        ((X[:20], 20), {}, InputError, "too long for 20 points"),
        ((iter([]), 20), {}, InputError, "too long for 0 points"),
        ((X, 20, 21), {}, InputError, "choose 1 to 20"),
        ((X[:22], 20, 4), {}, InputError, "choose 1 to 3"),
        ((X, 20, "auto"), {}, UnsupportedError, "give a rank"),
        ((X, 20), {"forgetting": 0}, InputError, "forgetting=0 is invalid"),
        ((X, 20), {"forgetting": np.nan}, InputError, "forgetting=nan is invalid"),
        ((X + 0j, 20), {}, InputError, "complex"),
        ((X * 1e-100, 12), {"dtype": "float32"}, InputError, "underflows float32"),
        ((X * 1e307, 100), {}, InputError, "could overflow"),
        ((np.split(BAD, 3), 20), {}, InputError, "starts at point 2000, .* at position 500"),
        ((da.from_array(BAD, 2000), 20), {}, InputError, "starts at point 2000, .* position .500"),
        (([X.reshape(-1, 2), 1.0], 20), {}, InputError, "1 channel, where the fit takes 2"),
        (([X, X.reshape(-1, 2)], 20), {}, InputError, "2 channels, where the fit takes 1"),
        ((np.ones((50, 0)), 20), {}, InputError, "0 channels"),
        ((da.ones((99, 2, 2)), 20), {}, InputError, "a series or channels"),
        ((da.ones(99)[da.ones(99) > 0], 20), {}, InputError, "compute_chunk_sizes"),
        ((map(pytest.fail, "read"), 10**5), {}, MemoryLimitError, r"decompose\(...\).basis"),
    ],
)
def test_bad_calls_are_refused(arguments, options, error, message):
    with pytest.raises(error, match=message):
        ssaref.fit(*arguments, **options)


@pytest.mark.parametrize("points", [np.nan, np.ma.masked, "1", None, [[1, 2]], [1, np.inf]])
def test_a_bad_update_loses_nothing(points):
    basis = ssaref.fit(X[:100], 20, 3)
    with pytest.raises(InputError):
        basis.update(points)
    assert_same(basis.update(X[100:]), ssaref.decompose(X, 20, 3))

"""The paths that use the structure of X, each on data that are known to take it."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import correlate

import ssaref
from conformance import border_run
from examples import assert_leading_triples, harmonics, noise, rank_five
from ssaref._core import adapters
from ssaref._core.trajectory import Trajectory
from ssaref._data.embedding import Embedding
from ssaref.toolkit import positions
from ssaref_backends._circulant.seams import Strips
from ssaref_backends._circulant.tiles import Tiles
from ssaref_backends._krylov import probe, recurrence
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.spectrum import Spectrum
from ssaref_backends._solvers import gram


def spy(monkeypatch, owner, name):
    """The arguments of each call from now on."""
    calls, plain = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or plain(*given))
    return calls


@pytest.mark.parametrize(
    ("shape", "window"),
    [
        ((300_001,), (700,)),
        ((70_000,), (69_950,)),
        ((40_000, 3), (900, 1)),
        ((50, 3000), (20, 1)),
        ((9000, 4), (8999, 1)),
        ((900, 300), (9, 40)),
        ((900, 300), (880, 290)),
    ],
)
def test_products_by_tiles(shape, window, fast_backend):
    x = noise(shape)
    operator = ssaref.get_parts(backend=fast_backend).operator(x, window)
    assert isinstance(operator._products, Tiles)
    for product, side in ((operator.rmatvec, window), (operator.matvec, positions(shape, window))):
        block = noise((4, *side), 1)
        expected = np.array([correlate(x, one, "valid", "fft").ravel() for one in block])
        assert_allclose(product(block.reshape(4, -1).T).T, expected, atol=1e-10)
        assert_allclose(product(block[0].ravel()), expected[0], atol=1e-10)


@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize(
    ("shape", "window"),
    [
        ((5000,), (40,)),
        ((5000,), (4200,)),
        ((3000, 3), (700, 1)),
        ((90, 70), (7, 9)),
        ((600, 700), (50, 45)),
        ((3, 30_000), (2, 1500)),
    ],
)
def test_the_gram_product_keeps_its_digits_beside_an_offset(shape, window, offset, fast_backend):
    operator = ssaref.get_parts(backend=fast_backend).operator(offset + noise(shape), window)
    products = Products(operator)
    engine, u = products.engine, noise((1, products.sizes[0]), 1)
    with engine.scope():
        quick, plain = engine.empty(2, *u.shape)
        products.quick_gram(engine.put(u - u.mean()), quick)
        products.gram(engine.put(u - u.mean()), plain)
        error, plain = engine.get(quick - plain), engine.get(plain)
    # The offset's square would leave eps·offset², and its first power leaves eps·offset.
    assert np.std(error) < 1e-13 * (1 + offset) * np.std(plain)


@pytest.mark.parametrize("around", [False, True])
@pytest.mark.parametrize(
    ("shape", "window"),
    [((30, 41), (7, 9)), ((500, 3), (90, 2)), ((9, 8), (2, 2)), ((20, 7), (15, 7))],
)
def test_the_gram_product_by_strips(shape, window, around, fast_backend):
    x = noise(shape)
    X, u = ssaref.reference.embed(x, window), noise((3, window[0] * window[1]), 1)
    engine = ssaref.get_parts(backend=fast_backend).operator(x, window).engine
    with engine.scope():
        first, out = X[Strips.columns(window[1], around=around)] @ X.T, engine.empty(*u.shape)
        Strips(engine, x, window, engine.put(first), around=around)(engine.put(u), out)
        assert_allclose(engine.get(out), u @ X @ X.T, atol=1e-13 * x.size * u.shape[1] ** 0.5)


@pytest.mark.parametrize(
    ("shape", "window", "imaginary"),
    [
        ((20_000,), (1100,), 0),
        ((20_000,), (1100,), 1j),
        ((5000, 3), (60, 1), 0),
        ((150, 140), (6, 7), 0),
    ],
)
def test_a_few_gaps_leave_the_quick_gram_product(shape, window, imaginary, fast_backend):
    x = noise(shape) + imaginary * noise(shape, 1)
    x.flat[[0, x.size // 3, x.size // 3 + 9, x.size // 3 + 290]] = np.nan
    embedding = Embedding(shape, window).skipping(np.isnan(x))
    part = Trajectory(x, embedding, ssaref.get_parts(backend=fast_backend)).operator
    products = Products(part)
    assert part._by_difference(0)
    engine, u = products.engine, noise((2, products.sizes[0]), 1)
    with engine.scope():
        quick, plain = engine.empty(2, *u.shape)
        products.quick_gram(engine.put(u), quick)
        products.gram(engine.put(u), plain)
        assert np.std(engine.get(quick - plain)) < 1e-14 * np.std(engine.get(plain))


@pytest.mark.parametrize("around_the_gap", [0, 1e-90, 1e4])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_data_around_a_gap_may_have_any_size(around_the_gap, scale, fast_backend):
    x = noise(4000)
    x[1800:2200] *= around_the_gap
    x[[1950, 2051]] = np.nan  # The stretch between them is in one whole window, and 198 others.
    d = ssaref.decompose(x * scale, 100, 4, fast_backend, "gram", gaps="skip")
    X = ssaref.reference.embed(np.nan_to_num(x), (100,))
    whole = ~ssaref.reference.embed(np.isnan(x) * 1.0, (100,)).any(axis=0)
    assert_allclose(d.sigma / scale, np.linalg.svdvals(X[:, whole])[:4], rtol=1e-13)


@pytest.mark.parametrize("rank", [1, 3])
def test_threads_share_the_picking_of_long_vectors(rank, fast_backend, monkeypatch):
    monkeypatch.setattr(adapters, "_SHARED_ENTRIES", 7)
    x = noise(900)
    x[[100, 555]] = np.nan
    d = ssaref.decompose(x, 40, rank, fast_backend, "gram", gaps="skip", threads=3)
    X = ssaref.reference.embed(np.nan_to_num(x), (40,))
    whole = ~ssaref.reference.embed(np.isnan(x) * 1.0, (40,)).any(axis=0)
    assert_allclose(d.V * d.sigma, X[:, whole].T @ d.U, atol=1e-13)


def test_an_operator_that_has_worked_can_be_pickled():
    operator = ssaref.get_parts(backend="numpy").operator(50 + noise(60_000), (900,))
    solve = ssaref.get_parts(solver="gram").solver
    assert_allclose(solve(operator, 1).sigma, solve(pickle.loads(pickle.dumps(operator)), 1).sigma)


def test_a_short_window_takes_few_products_with_the_long_side(fast_backend, monkeypatch):
    calls = spy(monkeypatch, Products, "apply")
    x = rank_five(9000) + noise(9000)
    d = ssaref.decompose(x, 400, 8, fast_backend, "gram")
    assert sum(len(rows) for _, _, rows, *_ in calls) <= 8 + 3 < d.info.products / 8
    assert_leading_triples(x, 400, d)


def test_nearly_clean_data_are_corrected_from_x(fast_backend, monkeypatch):
    calls = spy(monkeypatch, gram, "newton_step")
    x = rank_five(6000) + 3e-3 * noise(6000)
    d = ssaref.decompose(x, 300, 9, fast_backend, "gram")
    assert (d.info.method, len(calls)) == ("gram", 1)
    assert_leading_triples(x, 300, d)


def test_a_gram_product_that_is_too_rough_is_found_out():
    build = ssaref.get_parts(backend="numpy").operator

    def operator(data, window):
        built = build(data, window)
        built.gram_product = build(data + 1e-3 * noise(2000, 1), window).gram_product
        return built

    x = noise(2000)
    assert_leading_triples(x, 100, ssaref.decompose(x, 100, 4, operator=operator, solver="gram"))


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize(("L", "count"), [(1, 1), (2, 2), (90, 12), (90, 60)])
@pytest.mark.parametrize("values", [[0.0], [1.0], [3, 3, 3, 2, 2, 0], 0.1 ** np.arange(90)])
def test_the_leading_eigenvectors_of_a_dense_matrix(values, L, count, rotated):
    values = np.pad(values, (0, L), "edge")[:L]
    Q = np.linalg.qr(noise((L, L)))[0] if rotated else np.eye(L)
    matrix = Q * values @ Q.T
    found, vectors = Spectrum(matrix).leading(count)
    assert_allclose(found[:count], values[:count], rtol=0, atol=1e-13)
    assert_allclose(matrix @ vectors, vectors * found, rtol=0, atol=1e-13)
    assert_allclose(vectors.T @ vectors, np.eye(len(found)), rtol=0, atol=1e-13)


def test_a_run_that_hands_over_passes_on_what_it_has_learnt():
    x = noise(4001)
    handed, alone = (
        ssaref.decompose(x, 2001, 2, solver=solver, krylov_dimension=60).info
        for solver in ("symmetric", "gram")
    )
    assert handed.method == "symmetric, then gram"
    assert handed.products < alone.products + 3 / 4 * 60  # Starting anew would lose all 60.


GRADED = {
    "bell": np.exp(-(np.linspace(-6, 6, 301) ** 2)),
    "walk of a walk": noise(301).cumsum().cumsum(),
    "falling ties": harmonics(151, 301, 10.0 ** -np.arange(16)),
    "ties over an impulse": harmonics(151, 301, [1, 1]) + 1e-6 * np.eye(301)[150],
}


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("solver", ["gram", "symmetric", "lanczos"])
@pytest.mark.parametrize(("more", "window"), [(0, 151), (1, 151), (0, 60)])
@pytest.mark.parametrize("case", GRADED)
def test_values_that_fall_to_rounding(case, more, window, solver, partial, monkeypatch):
    if partial:  # As on a long series.
        monkeypatch.setattr(recurrence, "_ALWAYS_CLEANED", 0)
        monkeypatch.setattr(probe, "_ALWAYS_REMOVED", 0)
    x = np.append(GRADED[case], GRADED[case][:more])
    d = ssaref.decompose(x, window, 34, solver=solver)
    assert not d.info.method.endswith("then lanczos")
    assert_leading_triples(x, window, d)


@pytest.mark.parametrize("N", [3999, 4000])
def test_symmetry_saves_a_quarter_of_the_products(N):
    x = rank_five(N) + 5 * noise(N)
    one, two = (ssaref.decompose(x, 2000, 20, solver=s) for s in ("symmetric", "lanczos"))
    assert one.info.method == "symmetric"
    assert one.info.products < 3 / 4 * two.info.products
    assert_allclose(one.sigma, two.sigma, rtol=1e-13)


@pytest.mark.parametrize("solver", ["auto", "symmetric", "lanczos"])
@pytest.mark.parametrize("N", [799, 800, 900])
def test_a_stack_lets_its_converged_members_go(N, solver, fast_backend, monkeypatch):
    # Clean members, noisy ones, and ones whose values are too far apart for one run on XXᵀ.
    batch = rank_five(N) + np.resize([0.1, 8, 0.1], 24)[:, None] * noise((24, N))
    batch[::6] += 1e6
    calls = spy(monkeypatch, Products, "apply")
    found = ssaref.decompose_batch(batch, 400, 5, backend=fast_backend, solver=solver)
    assert min(products.members for products, *_ in calls) > 1
    assert found[2].info.products < found[1].info.products / 2
    for x, d in zip(batch[:3], found, strict=False):
        assert_leading_triples(x, 400, d)


def test_both_sides_of_the_borders_of_auto_on_a_short_series():
    methods = set()
    for x, window, rank in border_run.cases(
        "numpy", "short series", np.random.default_rng(0), "float64"
    ):
        d = ssaref.decompose(x, window, rank, "numpy")
        assert_leading_triples(x, window, d)
        methods.add(d.info.method.partition(",")[0])
    assert methods >= {"lapack", "cross-product"}


def test_the_matrix_of_a_wide_image_is_formed_within_the_memory_limit():
    x = 3 + noise((24, 6000))
    tracemalloc.start()
    d = ssaref.decompose(x, (12, 30), 1, "numpy", memory_limit=20_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000
    assert d.sigma[0] == pytest.approx(3 * np.sqrt(len(d.U) * len(d.V)), rel=0.01)


@pytest.mark.parametrize("K", [400, 1200])
def test_a_tie_is_found_where_the_other_values_are_far_below(monkeypatch, K):
    """The cycle's two values are equal, and the level's would pass for the second."""
    t = np.arange(400 + K - 1)
    x = np.cos(2 * np.pi * t / 50) + 0.4 + 0.01 * np.resize(noise(50), len(t))
    verdicts, plain = [], probe.search_above

    def search(*given, **named):
        found = plain(*given, **named)
        verdicts.append(bool(found[0].all()))
        return found

    monkeypatch.setattr(probe, "search_above", search)
    d = ssaref.decompose(x, 400, 2, solver="gram")
    assert verdicts[0] is False
    assert_allclose(d.sigma, ssaref.decompose(x, 400, 2, "reference").sigma, rtol=1e-13)


def test_vectors_that_rounding_has_spoilt_are_corrected_without_a_quick_product(monkeypatch):
    """The error stands for what restarts leave in vectors of millions of points."""
    x, refined = noise(2000), gram.refined

    def spoilt(products, left, *others):
        assert not products.quick_gram
        error = noise(left.shape)
        return refined(products, left + 1e-13 * (error - error @ left.T @ left), *others)

    monkeypatch.setattr(gram, "refined", spoilt)
    d = ssaref.decompose(x, 1000, 10, "numpy", "gram")
    assert d.info.method == "gram"
    assert_leading_triples(x, (1000,), d)


def test_lanczos_takes_over_from_vectors_that_cannot_be_corrected(monkeypatch):
    monkeypatch.setattr(gram, "refined", lambda *given: None)
    d = ssaref.decompose(x := noise(600), 200, 5, "numpy", "gram")
    assert d.info.method == "gram, then lanczos"
    assert_leading_triples(x, (200,), d)

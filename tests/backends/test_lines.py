"""The products of a large image, which are taken an axis at a time."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import correlate

import ssaref
from examples import noise
from ssaref.toolkit import positions
from ssaref_backends import Engine, FFTOperatorFactory
from ssaref_backends._circulant import lines
from ssaref_backends._circulant.tiles import Tiling

pytestmark = pytest.mark.parametrize("fast_backend", ["numpy", "fftw"], indirect=True)

SHAPE, WINDOW = (1031, 907), (301, 333)


def operator_of(x, backend, **chosen):
    with ssaref.configure(**chosen):
        operator = ssaref.get_parts(backend=backend).operator(x, WINDOW)
    assert isinstance(operator._products, lines.Lines)
    return operator


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])  # It is only a name.
@given(data=st.data())
def test_any_cut_gives_the_products(fast_backend, data):
    shape = data.draw(st.tuples(st.integers(1, 40), st.integers(1, 40)))
    window = data.draw(st.tuples(*(st.integers(1, N) for N in shape)))
    sides, cut = (window, positions(shape, window)), data.draw(st.integers(0, 1))
    spare = data.draw(st.integers(0, 45))
    count = -(-sides[1 - cut][0] // (spare + 1))
    dtype, members = data.draw(st.sampled_from(["f4", "f8"])), data.draw(st.sampled_from([1, 3]))
    stack = noise((members, *shape)).astype(dtype)
    engine = ssaref.get_parts(backend=fast_backend).operator.engine(stack.dtype)
    engine.threads = data.draw(st.integers(1, 3))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_BLOCK_POINTS", data.draw(st.sampled_from([1, 100, 10_000])))
        products = lines.Lines(
            engine, sides, Tiling(0, cut, sides[cut][0] + spare, count, 0), stack
        )
        for side in (0, 1, 0):
            rows = noise((3, *sides[side]), 1).astype(dtype)
            out = engine.empty(3, np.prod(sides[1 - side]))
            products.multiply(side, rows.reshape(3, -1), out)
            for i in range(3):
                X = ssaref.reference.embed(stack[i % members].astype(float), sides[side])
                assert_allclose(out[i], rows[i].ravel() @ X, 0, 20 * engine.eps * X.size**0.5)


@pytest.mark.parametrize("planner", ["estimate", "measure"])
def test_a_large_image(fast_backend, planner):
    operator = operator_of(x := noise(SHAPE), fast_backend, planner=planner)
    for product, side in ((operator.rmatvec, WINDOW), (operator.matvec, positions(SHAPE, WINDOW))):
        block = noise((*side, 2), 1)  # Its columns are strided.
        expected = [correlate(x, one, "valid", "fft").ravel() for one in np.moveaxis(block, 2, 0)]
        assert_allclose(product(block.reshape(-1, 2)).T, expected, atol=1e-10)


def test_threads_and_copies_change_no_digit(fast_backend):
    x, vectors = noise(SHAPE), noise((6, np.prod(WINDOW)), 1)
    alone, shared = (operator_of(x, fast_backend, threads=threads) for threads in (1, 3))
    expected = [alone.rmatvec(u) for u in vectors]
    with ThreadPoolExecutor(3) as callers:
        assert_array_equal(list(callers.map(shared.rmatvec, vectors)), expected)
    for other in (copy.deepcopy(shared), pickle.loads(pickle.dumps(shared))):
        assert_array_equal(other.rmatvec(vectors[0]), expected[0])


def test_an_engine_from_outside_keeps_its_own_transforms(fast_backend):
    sizes, ours = [], operator_of(x := noise(SHAPE), fast_backend)

    class Outside(Engine):
        def plan(self, count, size, threads):
            sizes.append(size)
            return super().plan(count, size, threads)

    u = noise(np.prod(WINDOW), 1)
    assert_allclose(FFTOperatorFactory(Outside)(x, WINDOW).rmatvec(u), ours.rmatvec(u), atol=1e-10)
    assert sizes

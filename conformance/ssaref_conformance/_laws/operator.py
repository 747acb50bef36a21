"""The laws of `TrajectoryOperator`."""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import wait
from itertools import count
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from ssaref.protocols import Array
from ssaref.toolkit import Crew
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context, frozen
from ssaref_conformance._judging.measure import Measure, Reading, compare, holds, identical, worst
from ssaref_conformance._judging.outputs import read
from ssaref_conformance._laws.law import LONG, Laws, Measures

LAWS = Laws("operator")
PRODUCTS = ("matvec", "rmatvec")
_PAUSES = 300


def build(t: Context, data: Array | None = None) -> Any:
    """The subject's operator, on the case's data or on others."""
    return t.call(t.subject.operator, frozen(t.data()) if data is None else data, t.sides)


def matrix(t: Context, product: str) -> Any:
    """X or Xᵀ."""
    return t.X if product == "matvec" else t.X.T


def noise(t: Context, product: str, *width: int) -> Array:
    """A random vector or block that the product takes."""
    return t.rng().standard_normal((matrix(t, product).shape[1], *width)).astype(t.dtype)


def _raw(t: Context, operator: Any, product: str, v: Array) -> Any:
    return t.call(t.call(getattr, operator, product), v)


def result(t: Context, operator: Any, product: str, v: Array) -> Array:
    """A checked copy of the subject's product."""
    shape = matrix(t, product).shape[0], *v.shape[1:]
    return read(product, _raw(t, operator, product, v), shape, t.dtype)


def apply(t: Context, operator: Any, product: str, v: Array) -> Array:
    """The same in the oracle's units."""
    return result(t, operator, product, v) / t.unit


def bound(t: Context, v: Array) -> Any:
    """The error allowed in each entry of a product with v, or with each of its columns."""
    sizes = np.linalg.norm(t.x) * np.linalg.norm(v.astype(float), axis=0)
    return _bounds.convolution(t.N, len(v), t.eps) * sizes


def agrees(t: Context, operator: Any, product: str, v: Array, what: str) -> Measure:
    """Hold one of the subject's products to the reference's."""
    return is_product(t, product, v, apply(t, operator, product, v), what)


def is_product(t: Context, product: str, v: Array, actual: Array, what: str) -> Measure:
    """The same for one that is already at hand, in the oracle's units."""
    expected = matrix(t, product) @ v
    return compare(f"{product} of {what}", actual, expected, bound(t, v), unit=t.unit)


@LAWS("It has X's shape and dtype, and SciPy accepts it.", stride=5)
def form(t: Context) -> Measure:
    operator = build(t)
    shape, dtype = getattr(operator, "shape", None), getattr(operator, "dtype", None)
    if not (isinstance(shape, tuple) and shape == (t.L, t.K) and dtype == np.dtype(t.dtype)):
        return holds(False, f"shape and dtype are {shape} {dtype}, not {(t.L, t.K)} {t.dtype}")
    return agrees(t, t.call(aslinearoperator, operator), "matvec", noise(t, "matvec"), "SciPy's")


def _product(t: Context, product: str) -> Reading:
    operator, v = build(t), noise(t, product)
    (first,) = np.eye(1, len(v), dtype=t.dtype)
    vectors = {
        f"the vector {np.array2string(v, threshold=8, precision=4)}": v,
        "the first unit vector": first,
        "the last unit vector": first[::-1],
        "a vector of ones": np.ones_like(v),
    }
    return worst(agrees(t, operator, product, frozen(v), what) for what, v in vectors.items())


@LAWS("X v agrees with the reference.")
def matvec(t: Context) -> Reading:
    return _product(t, "matvec")


@LAWS("Xᵀ u agrees with the reference.")
def rmatvec(t: Context) -> Reading:
    return _product(t, "rmatvec")


@LAWS("⟨u, X v⟩ = ⟨Xᵀ u, v⟩.", stride=5)
def adjointness(t: Context) -> Measure:
    operator, v, u = build(t), noise(t, "matvec"), noise(t, "rmatvec")[::-1].copy()
    left, right = u @ apply(t, operator, "matvec", v), v @ apply(t, operator, "rmatvec", u)
    allowed = bound(t, v) * abs(u).sum() + bound(t, u) * abs(v).sum()
    return compare("⟨Xᵀu, v⟩ against ⟨u, Xv⟩", right, left, allowed, unit=t.unit)


@LAWS("Both products are linear.", stride=5)
def linearity(t: Context) -> Measures:
    operator = build(t)
    for product in PRODUCTS:
        v, w = noise(t, product, 2).T.copy()
        of_v, of_w, of_both = (apply(t, operator, product, z) for z in (v, w, 2 * v - w))
        allowed = 2 * (2 * bound(t, v) + bound(t, w))
        what = f"{product} of 2v - w, against its parts"
        yield compare(what, of_both, 2 * of_v - of_w, allowed, unit=t.unit)


@LAWS("Blocks and strided arrays give the same products.")
def blocks(t: Context) -> Measures:
    operator = build(t)
    for product in PRODUCTS:
        # A square block hides a mix-up of the axes from the shape, but not from the values.
        wide = min(matrix(t, product).shape[1], 40 if t.N < LONG else t.rank + 1)
        inputs = {
            "a block of one column": noise(t, product, 1),
            f"a block of {wide} columns": noise(t, product, wide),
            "a block in Fortran order": np.asfortranarray(noise(t, product, 3)),
            "a block with negative strides": noise(t, product, 4)[::-1, ::-2],
            "a strided vector": noise(t, product, 2)[::-1, 0],
        }
        yield from (agrees(t, operator, product, v, what) for what, v in inputs.items())


def _arguments(t: Context) -> Iterator[tuple[str, Array]]:
    """Each product, with a vector and with a block."""
    return ((product, noise(t, product, *width)) for product in PRODUCTS for width in ((), (2,)))


@LAWS("No input is changed.", stride=5)
def input_unchanged(t: Context) -> Measures:
    operator = build(t, data := t.data())
    for product, v in _arguments(t):
        _raw(t, operator, product, sent := v.copy())
        _raw(t, operator, product, 2 * v)  # A plan may adopt an array and overwrite it later.
        yield identical(f"the argument of {product}", sent, v)
        yield identical("the data", data, t.data())


@LAWS("Results and operators share no memory.", stride=5)
def no_aliasing(t: Context) -> Measures:
    operator, other = build(t), build(t, frozen(-np.flip(t.data())))
    for product, v in _arguments(t):
        first = _raw(t, operator, product, v.copy())
        kept = np.array(first)
        for later in (operator, other):
            _raw(t, later, product, -v)
            yield identical(f"a result of {product} after later calls", first, kept)
        if isinstance(first, np.ndarray) and first.flags.writeable:
            first[...] = t.unit
        what = "a vector, once an old result is overwritten and a second operator exists"
        yield agrees(t, operator, product, v, what)


@LAWS("A product repeats exactly.", stride=5)
def repeatability(t: Context) -> Measures:
    operator = build(t)
    for product, v in _arguments(t):
        first, second = (result(t, operator, product, v.copy()) for _ in range(2))
        yield identical(f"{product} called again", second, first)


def _interleaved(product: Any, v: Array) -> Any:
    """A product that pauses at each line of Python, so that a race shows however short it is."""
    pauses, before = count(), sys.gettrace()

    def pause(*event: Any) -> Any:
        if next(pauses) < _PAUSES:
            time.sleep(1e-6)
        return pause

    sys.settrace(pause)
    try:
        return np.array(product(v))
    finally:
        sys.settrace(before)


@LAWS("Several threads can use one operator.", stride=23)
def threads(t: Context) -> Measures:
    operator = build(t)
    work = [(product, v) for product in PRODUCTS for v in noise(t, product, 6).T.copy()]
    with Crew(4) as crew:
        jobs = [crew.submit(t.call, _interleaved, t.call(getattr, operator, p), v) for p, v in work]
        wait(jobs)
    for job, (product, v) in zip(jobs, work, strict=True):
        found = read(product, job.result(), matrix(t, product).shape[:1]) / t.unit
        yield is_product(t, product, v, found, "a vector, in one of several threads")

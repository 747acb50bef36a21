"""The laws of `TrajectoryOperator`."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from ssaref.protocols import Array
from ssaref.toolkit import Crew
from ssaref_conformance import _bounds
from ssaref_conformance._laws.law import LONG, Law
from ssaref_conformance._trials.measure import Measure, compare, holds, identical, worst
from ssaref_conformance._trials.outputs import read
from ssaref_conformance._trials.trial import Trial, call, frozen

PRODUCTS = ("matvec", "rmatvec")


def build(t: Trial, data: Array | None = None) -> Any:
    """The subject's operator, on the case's data or on others."""
    assert t.subject.operator is not None
    return call(t.subject.operator, frozen(t.data()) if data is None else data, t.case.sides)


def matrix(t: Trial, product: str) -> Any:
    """X or Xᵀ."""
    return t.X if product == "matvec" else t.X.T


def noise(t: Trial, product: str, *width: int) -> Array:
    """A random vector or block that the product takes."""
    return t.rng().standard_normal((matrix(t, product).shape[1], *width)).astype(t.dtype)


def _raw(operator: Any, product: str, v: Array) -> Any:
    return call(call(getattr, operator, product), v)


def apply(t: Trial, product: str, v: Array, operator: Any = None) -> Array:
    """The subject's product, in the oracle's units."""
    result = _raw(build(t) if operator is None else operator, product, v)
    return read(product, result, (matrix(t, product).shape[0], *v.shape[1:]), t.dtype) / t.unit


def bound(t: Trial, v: Array) -> Any:
    """The error allowed in each entry of a product with v, or with each of its columns."""
    sizes = np.linalg.norm(t.oracle.data) * np.linalg.norm(v.astype(float), axis=0)
    return _bounds.convolution(t.case.data.size, len(v), t.eps) * sizes


def agrees(t: Trial, operator: Any, product: str, v: Array, what: str) -> Measure:
    """Hold one of the subject's products to the reference's."""
    actual, expected = apply(t, product, v, operator), matrix(t, product) @ v
    return compare(f"{product} of {what}", actual, expected, bound(t, v), unit=t.unit)


def form(t: Trial) -> Measure:
    operator = build(t)
    shape, dtype = getattr(operator, "shape", None), getattr(operator, "dtype", None)
    if not (isinstance(shape, tuple) and shape == (t.L, t.K) and dtype == np.dtype(t.dtype)):
        return holds(False, f"shape and dtype are {shape} {dtype}, not {(t.L, t.K)} {t.dtype}")
    return agrees(t, call(aslinearoperator, operator), "matvec", noise(t, "matvec"), "SciPy's")


def _product(t: Trial, product: str) -> Measure:
    operator, v = build(t), noise(t, product)
    first = np.eye(1, len(v), dtype=t.dtype)[0]
    vectors = {
        f"the vector {np.array2string(v, threshold=8, precision=4)}": v,
        "the first unit vector": first,
        "the last unit vector": first[::-1],
        "a vector of ones": np.ones_like(v),
    }
    return worst(agrees(t, operator, product, frozen(v), what) for what, v in vectors.items())


def matvec(t: Trial) -> Measure:
    return _product(t, "matvec")


def rmatvec(t: Trial) -> Measure:
    return _product(t, "rmatvec")


def adjointness(t: Trial) -> Measure:
    operator, v, u = build(t), noise(t, "matvec"), noise(t, "rmatvec")[::-1].copy()
    left, right = u @ apply(t, "matvec", v, operator), v @ apply(t, "rmatvec", u, operator)
    allowed = bound(t, v) * abs(u).sum() + bound(t, u) * abs(v).sum()
    return compare("⟨Xᵀu, v⟩ against ⟨u, Xv⟩", right, left, allowed, unit=t.unit)


def linearity(t: Trial) -> Measure:
    operator, measures = build(t), []
    for product in PRODUCTS:
        v, w = noise(t, product, 2).T.copy()
        of_v, of_w, of_both = (apply(t, product, z, operator) for z in (v, w, 2 * v - w))
        allowed = 2 * (2 * bound(t, v) + bound(t, w))
        what = f"{product} of 2v - w, against its parts"
        measures.append(compare(what, of_both, 2 * of_v - of_w, allowed, unit=t.unit))
    return worst(measures)


def blocks(t: Trial) -> Measure:
    operator, measures = build(t), []
    for product in PRODUCTS:
        # A square block hides a mix-up of the axes from the shape, but not from the values.
        wide = min(matrix(t, product).shape[1], 40 if t.case.data.size < LONG else t.case.rank + 1)
        inputs = {
            "a block of one column": noise(t, product, 1),
            f"a block of {wide} columns": noise(t, product, wide),
            "a block in Fortran order": np.asfortranarray(noise(t, product, 3)),
            "a block with negative strides": noise(t, product, 4)[::-1, ::-2],
            "a strided vector": noise(t, product, 2)[::-1, 0],
        }
        measures += [agrees(t, operator, product, v, what) for what, v in inputs.items()]
    return worst(measures)


def input_unchanged(t: Trial) -> Measure:
    data, measures = t.data(), []
    operator = build(t, data)
    for product in PRODUCTS:
        for width in ((), (2,)):
            v = noise(t, product, *width)
            _raw(operator, product, v)
            _raw(operator, product, 2 * v)  # A plan may adopt an array and overwrite it later.
            measures.append(identical(f"the argument of {product}", v, noise(t, product, *width)))
    return worst([*measures, identical("the data", data, t.data())])


def no_aliasing(t: Trial) -> Measure:
    operator, measures = build(t), []
    other = build(t, frozen(-np.flip(t.data())))
    for product in PRODUCTS:
        for width in ((), (2,)):
            v = noise(t, product, *width)
            first = _raw(operator, product, v)
            kept = np.array(first)
            for later in (operator, other):
                _raw(later, product, -v)
                measures.append(identical(f"a result of {product} after later calls", first, kept))
            if isinstance(first, np.ndarray) and first.flags.writeable:
                first[...] = t.unit
            what = "a vector, once an old result is overwritten and a second operator exists"
            measures.append(agrees(t, operator, product, noise(t, product, *width), what))
    return worst(measures)


def repeatability(t: Trial) -> Measure:
    operator, measures = build(t), []
    for product in PRODUCTS:
        first, second = (apply(t, product, noise(t, product), operator) for _ in range(2))
        measures.append(identical(f"{product} called again", second * t.unit, first * t.unit))
    return worst(measures)


def threads(t: Trial) -> Measure | None:
    if t.case.data.size <= 40:  # Short products hardly overlap.
        return None
    operator, what = build(t), "a vector, in one of several threads"
    work = [(product, v) for product in PRODUCTS for v in noise(t, product, 8).T.copy()]
    with Crew(4) as crew:
        jobs = [crew.submit(apply, t, p, v, operator) for p, v in work]
        results = [job.result() for job in jobs]
    return worst(
        compare(f"{p} of {what}", result, matrix(t, p) @ v, bound(t, v), unit=t.unit)
        for result, (p, v) in zip(results, work, strict=True)
    )


LAWS = (
    Law("operator.form", "It has X's shape and dtype, and SciPy accepts it.", form, stride=3),
    Law("operator.matvec", "X v agrees with the reference.", matvec),
    Law("operator.rmatvec", "Xᵀ u agrees with the reference.", rmatvec),
    Law("operator.adjointness", "⟨u, X v⟩ = ⟨Xᵀ u, v⟩.", adjointness, stride=3),
    Law("operator.linearity", "Both products are linear.", linearity, stride=3),
    Law("operator.blocks", "Blocks and strided arrays give the same products.", blocks),
    Law("operator.input-unchanged", "No input is changed.", input_unchanged, stride=3),
    Law("operator.no-aliasing", "Results and operators share no memory.", no_aliasing, stride=3),
    Law("operator.repeatability", "A product repeats exactly.", repeatability, stride=3),
    Law("operator.threads", "Several threads can use one operator.", threads, stride=2),
)

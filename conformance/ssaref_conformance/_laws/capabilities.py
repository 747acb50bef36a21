"""The laws of the optional capabilities: each fast path gives what the plain calls would."""

from itertools import combinations
from typing import Any

import numpy as np

from ssaref import reference
from ssaref.protocols import Array, capability
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case, in_precision
from ssaref_conformance._laws import operator, svd
from ssaref_conformance._laws.law import LONG, Law
from ssaref_conformance._trials.measure import Measure, compare, holds, identical, worst
from ssaref_conformance._trials.outputs import read
from ssaref_conformance._trials.trial import Trial, call, frozen


def _members(t: Trial) -> dict[str, Trial]:
    """A stack whose members differ in scale, in rank and in how soon they converge."""
    data = t.case.data
    others = {"zeros": np.zeros_like(data), "noise": t.rng().standard_normal(data.shape)}
    cases = {name: Case(x, t.case.sides, t.case.rank) for name, x in others.items()}
    return {"the data": t} | {n: t.related(in_precision(c, t.dtype)) for n, c in cases.items()}


def _native(t: Trial, built: Any, members: dict[str, Trial]) -> list[Measure]:
    """The native products of an operator, or of a stack."""
    if (native := call(capability, built, "native_products")) is None:
        return []

    def multiply(side: int, rows: Array) -> Any:
        with native.engine.scope():
            out = native.engine.empty(len(rows), (t.K, t.L)[side])
            native.multiply(side, native.engine.put(rows), out)
            return native.engine.get(out)

    scales = read("scales", call(getattr, native, "scales"), (len(members),))
    measures = [holds(bool(np.all(np.frexp(scales)[0] == 0.5)), "scales that are powers of two")]
    for side, product in enumerate(("rmatvec", "matvec")):
        # A single operator takes any number of vectors.
        for width in (1, 3) if len(members) == 1 else (len(members),):
            block = operator.noise(t, product, width)
            result = call(multiply, side, block.T.copy())
            rows = read("multiply", result, (width, (t.K, t.L)[side]), t.dtype)
            measures += _agreement(members, product, block, rows, scales, "native ")
    return measures


def _agreement(
    members: dict[str, Trial], product: str, block: Array, rows: Array, scales: Array, kind: str
) -> list[Measure]:
    """Hold ``rows[j]``, times its member's scale, to the product of member j with column j."""
    listed, measures = list(members.items()), []
    for j, (v, row) in enumerate(zip(block.T, rows, strict=True)):
        (name, own), scale = listed[j % len(listed)], scales[j % len(listed)]
        actual, expected = row * (scale / own.unit), operator.matrix(own, product) @ v
        what = f"the {kind}{product} for {name}"
        measures.append(compare(what, actual, expected, operator.bound(own, v), unit=own.unit))
    return measures


def _series(built: Any, data: Array, ndim: int) -> list[Measure]:
    if (series := call(capability, built, "hankel_series")) is None:
        return []
    if ndim != 1:
        return [holds(False, "hankel_series must be None, since X is no Hankel matrix")]
    found = read("hankel_series", series, data.shape, data.dtype.name)
    return [identical("hankel_series", found, data)]


def native_products(t: Trial) -> Measure | None:
    measures = _native(t, operator.build(t), {"the data": t})
    return worst(measures) if measures else None


def hankel_series(t: Trial) -> Measure | None:
    return next(iter(_series(operator.build(t), t.data(), t.case.data.ndim)), None)


def symmetric(t: Trial) -> Measure | None:
    """Only channels and images can break this, since it is true of every series."""
    if not call(capability, operator.build(t), "symmetric"):
        return None
    n = min(t.L, t.K)
    u, v = np.zeros(t.L), np.zeros(t.K)
    u[:n] = v[:n] = t.rng().standard_normal(n)
    what = "the transpose's product, in the block that it declares symmetric"
    return compare(what, (t.X.T @ u)[:n], (t.X @ v)[:n], 2 * operator.bound(t, v), unit=t.unit)


def gram_product(t: Trial) -> Measure | None:
    built = operator.build(t)
    if (product := call(capability, built, "gram_product")) is None:
        return None
    if (native := call(capability, built, "native_products")) is None:
        return holds(False, "gram_product needs the capability native_products")

    def multiply(rows: Array) -> Any:
        with native.engine.scope():
            out = native.engine.empty(*rows.shape)
            product(native.engine.put(rows), out)
            return native.engine.get(out)

    first = "rmatvec" if t.L <= t.K else "matvec"
    A, measures = operator.matrix(t, first), []
    scale = read("scales", call(getattr, native, "scales"), (1,))[0] / t.unit
    for width in (1, 3):
        block = operator.noise(t, first, width)
        rows = read("gram_product", call(multiply, block.T.copy()), block.T.shape, t.dtype)
        size = np.linalg.norm(t.oracle.data) ** 2 * np.linalg.norm(block.astype(float), axis=0)
        bound = _bounds.gram(t.case.data.size, t.L, t.K, t.eps) * size
        measures.append(compare("the Gram product", rows.T * scale**2, A.T @ (A @ block), bound))
    return worst(measures)


def build_stack(t: Trial) -> Measure | None:
    if (build := call(capability, t.subject.operator, "build_stack")) is None:
        return None
    members = _members(t)
    built = call(build, frozen(np.array([own.data() for own in members.values()])), t.case.sides)
    measures = _stack(t, built, members, "stacked ")
    if select := call(capability, built, "select_members"):
        for picked in ([2, 0], [0]):
            some = dict(list(members.items())[i] for i in picked)
            measures += _stack(t, call(select, np.array(picked)), some, "selected ")
    return worst(measures)


def _stack(t: Trial, built: Any, members: dict[str, Trial], kind: str) -> list[Measure]:
    """An operator that stands for these members."""
    stack, count = np.array([own.data() for own in members.values()]), len(members)
    form = tuple(getattr(built, name, None) for name in ("shape", "dtype"))
    form += (getattr(built, "members", 1),)
    if form != (due := ((t.L, t.K), np.dtype(t.dtype), count)):
        return [holds(False, f"a stack's shape, dtype and members are {form}, not {due}")]
    series = stack if count > 1 else stack[0]
    measures = [*_series(built, series, t.case.data.ndim), *_native(t, built, members)]
    for product in operator.PRODUCTS:
        block = operator.noise(t, product, count)
        result = call(call(getattr, built, product), frozen(block))
        columns = read(product, result, (operator.matrix(t, product).shape[0], count), t.dtype)
        measures += _agreement(members, product, block, columns.T, np.ones(count), kind)
    return measures


class _DenseStack:
    """A stacked operator of the reference's, so that a failure is the solver's own."""

    def __init__(self, members: list[Trial]) -> None:
        self._each = [reference.DenseOperator(own.data(), own.case.sides) for own in members]
        self.shape, self.dtype = self._each[0].shape, self._each[0].dtype
        self.members = len(members)

    def matvec(self, block: Array) -> Array:
        return np.transpose([X.matvec(v) for X, v in zip(self._each, block.T, strict=True)])

    def rmatvec(self, block: Array) -> Array:
        return np.transpose([X.rmatvec(u) for X, u in zip(self._each, block.T, strict=True)])


def solve_stack(t: Trial) -> Measure | None:
    solve = call(capability, t.subject.solver, "solve_stack")
    if solve is None or t.case.data.size >= LONG:
        return None
    members = list(_members(t).values())
    found = call(solve, _DenseStack(members), t.case.rank)
    if not isinstance(found, list) or len(found) != len(members):
        return holds(False, f"a stack of {len(members)} gave {found!r:.60}, not a list as long")
    measures = [
        measure
        for own, triples in zip(members, found, strict=True)
        if triples is not None
        for measure in filter(None, (law(own, own.read_triples(triples)) for law in svd.MEASURES))
    ]
    return worst(measures) if measures else None


def solve_above(t: Trial) -> Measure | None:
    solve = call(capability, t.subject.solver, "solve_above")
    if solve is None or t.case.data.size >= LONG:
        return None
    most = t.case.rank
    # Levels over the first value, in the lowest gap that rounding leaves clear, and under the last.
    sigma, margin = t.oracle.sigma[:most], 8 * t.delta[0]
    above, below = np.append(3 * sigma[0], sigma), np.append(sigma, 0)
    clear = np.flatnonzero(above - below > margin).tolist()
    measures: list[Measure] = []
    for count in {*clear[:1], *clear[-2:]}:
        level = float(above[count] + below[count]) / 2 * t.unit
        found = call(solve, reference.DenseOperator(t.data(), t.case.sides), level, most)
        due, given = max(count, 1), np.size(getattr(found, "sigma", ()))
        if given != due:
            return holds(False, f"{given} triples for level={level:.6g}, where {due} are due")
        own = t.related(Case(t.case.data, t.case.sides, due))
        measures += filter(None, [law(own, own.read_triples(found)) for law in svd.MEASURES])
    return worst(measures) if measures else None


def solve_near(t: Trial) -> Measure | None:
    solve = call(capability, t.subject.solver, "solve_near")
    if solve is None or t.oracle.large:
        return None
    U, k = t.oracle.triples[1], t.case.rank
    noise = t.rng().standard_normal((t.L, k)) / t.L**0.5
    # The last start is exact, but has a later vector in place of the first.
    starts = [U[:, :k] + 1e-6 * noise, noise, np.roll(U[:, : k + 1], -1, axis=1)[:, :k]]
    X = reference.DenseOperator(t.data(), t.case.sides)
    found = (t.read_triples(call(solve, X, frozen(start.astype(t.dtype)))) for start in starts)
    return worst(filter(None, (law(t, triples) for triples in found for law in svd.MEASURES)))


def disposable(t: Trial) -> Measure | None:
    if not call(capability, t.subject.solver, "disposable") or t.case.data.size >= LONG:
        return None
    first, second = t.solve(), t.solve()
    t.read_triples(first), t.read_triples(second)
    factors = [np.asarray(factor) for found in (first, second) for factor in (found.U, found.V)]
    shared = any(np.shares_memory(*pair) for pair in combinations(factors, 2))
    free = all(factor.flags.writeable for factor in factors) and not shared
    return holds(free, "U and V that are writable, and share no memory with others")


def _law(area: str, check: Any, statement: str) -> Law:
    name = check.__name__
    return Law(f"{area}.{name.replace('_', '-')}", statement, check, needs=f"`{name}`", stride=3)


OPERATOR_LAWS = (
    _law("operator", native_products, "Its native products agree with the reference."),
    _law("operator", hankel_series, "The series that it declares is the one that X embeds."),
    _law("operator", gram_product, "Its Gram product is that of the reference's short side."),
    _law("operator", build_stack, "In a stack, column j meets matrix j."),
)
SOLVER_LAWS = (
    _law("svd", solve_stack, "The svd laws hold for each member of a stack."),
    _law("svd", solve_above, "It returns the triples above a level, and the svd laws hold."),
    _law("svd", solve_near, "The svd laws hold from any warm start."),
    _law("svd", disposable, "The vectors that it gives away are its caller's alone."),
)

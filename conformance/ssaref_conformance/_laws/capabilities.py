"""The laws of the optional capabilities: each fast path gives what the plain calls would."""

from functools import partial
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from ssaref import reference
from ssaref.protocols import Array, capability
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case
from ssaref_conformance._judging.context import Context, frozen
from ssaref_conformance._judging.measure import Reading, compare, holds, identical, worst
from ssaref_conformance._judging.outputs import Fault, read
from ssaref_conformance._laws import operator, svd
from ssaref_conformance._laws.law import LONG, Law, Measures, gathered

Members: TypeAlias = dict[str, Context]


def members_of(t: Context) -> Members:
    """A stack whose members differ in scale, in rank and in how soon they converge."""
    others = {"zeros": 0 * t.x, "noise": t.rng().standard_normal(t.x.shape)}
    return {"the data": t} | {n: t.related(Case(x, t.sides, t.rank)) for n, x in others.items()}


def _in_engine(t: Context, native: Any, product: Any, block: Array, length: int) -> Array:
    """The rows that a product in the engine's own arrays makes of the columns of a block."""

    def multiply(engine: Any) -> Any:
        with engine.scope():
            product(engine.put(block.T.copy()), out := engine.empty(block.shape[1], length))
            return engine.get(out)

    rows = t.call(multiply, t.call(getattr, native, "engine"))
    return read("the native product", rows, (block.shape[1], length), t.dtype)


def _native(t: Context, built: Any, members: Members) -> Measures:
    """The native products of an operator, or of a stack."""
    if (native := t.call(capability, built, "native_products")) is None:
        return

    scales = read("scales", t.call(getattr, native, "scales"), (len(members),))
    yield holds(bool(np.all(np.frexp(scales)[0] == 0.5)), "scales that are powers of two")
    for side, product in enumerate(("rmatvec", "matvec")):
        # A single operator takes any number of vectors.
        for width in (1, 3) if len(members) == 1 else (len(members),):
            block = operator.noise(t, product, width)
            multiply = partial(t.call(getattr, native, "multiply"), side)
            rows = _in_engine(t, native, multiply, block, (t.K, t.L)[side])
            yield from _agreement(members, product, block, rows, scales, "native ")


def _agreement(
    members: Members, product: str, block: Array, rows: Array, scales: Array, kind: str
) -> Measures:
    """Hold ``rows[j]``, times its member's scale, to the product of member j with column j."""
    listed = list(members.items())
    for j, (v, row) in enumerate(zip(block.T, rows, strict=True)):
        (name, own), scale = listed[j % len(listed)], scales[j % len(listed)]
        actual, expected = row * (scale / own.unit), operator.matrix(own, product) @ v
        what = f"the {kind}{product} for {name}"
        yield compare(what, actual, expected, operator.bound(own, v), unit=own.unit)


def _series(t: Context, built: Any, data: Array) -> Reading:
    if (series := t.call(capability, built, "hankel_series")) is None:
        return None
    if t.case.data.ndim != 1:
        return holds(False, "hankel_series must be None, since X is no Hankel matrix")
    found = read("hankel_series", series, data.shape, data.dtype.name)
    return identical("hankel_series", found, data)


def native_products(t: Context) -> Reading:
    return worst(_native(t, operator.build(t), {"the data": t}))


def hankel_series(t: Context) -> Reading:
    return _series(t, operator.build(t), t.data())


def symmetric(t: Context) -> Reading:
    """Only channels and images can break this, since it is true of every series."""
    if not t.call(capability, operator.build(t), "symmetric"):
        return None
    n = min(t.L, t.K)
    u, v = np.zeros(t.L), np.zeros(t.K)
    u[:n] = v[:n] = t.rng().standard_normal(n)
    what = "the transpose's product, in the block that it declares symmetric"
    return compare(what, (t.X.T @ u)[:n], (t.X @ v)[:n], 2 * operator.bound(t, v), unit=t.unit)


@gathered
def gram_product(t: Context) -> Measures:
    built = operator.build(t)
    if (product := t.call(capability, built, "gram_product")) is None:
        return
    if (native := t.call(capability, built, "native_products")) is None:
        raise Fault("gram_product needs the capability native_products")

    first = "rmatvec" if t.L <= t.K else "matvec"
    A = operator.matrix(t, first)
    scale = read("scales", t.call(getattr, native, "scales"), (1,))[0] / t.unit
    for width in (1, 3):
        block = operator.noise(t, first, width)
        rows = _in_engine(t, native, product, block, len(block))
        size = np.linalg.norm(t.x) ** 2 * np.linalg.norm(block.astype(float), axis=0)
        bound = _bounds.gram(t.N, t.L, t.K, t.eps) * size
        yield compare("the Gram product", rows.T * scale**2, A.T @ (A @ block), bound)


@gathered
def build_stack(t: Context) -> Measures:
    if (build := t.call(capability, t.subject.operator, "build_stack")) is None:
        return
    members = members_of(t)
    built = t.call(build, frozen(np.array([own.data() for own in members.values()])), t.sides)
    yield from _stack(t, built, members, "stacked ")
    if select := t.call(capability, built, "select_members"):
        for picked in ([2, 0], [0]):
            some = dict(list(members.items())[i] for i in picked)
            yield from _stack(t, t.call(select, np.array(picked)), some, "selected ")


def _stack(t: Context, built: Any, members: Members, kind: str) -> Measures:
    """An operator that stands for these members."""
    stack, count = np.array([own.data() for own in members.values()]), len(members)
    form = tuple(getattr(built, name, None) for name in ("shape", "dtype"))
    form += (getattr(built, "members", 1),)
    if form != (due := ((t.L, t.K), np.dtype(t.dtype), count)):
        raise Fault(f"a stack's shape, dtype and members are {form}, not {due}")
    yield _series(t, built, stack if count > 1 else stack[0])
    yield from _native(t, built, members)
    for product in operator.PRODUCTS:
        block = operator.noise(t, product, count)
        result = t.call(t.call(getattr, built, product), frozen(block))
        columns = read(product, result, (operator.matrix(t, product).shape[0], count), t.dtype)
        yield from _agreement(members, product, block, columns.T, np.ones(count), kind)


class _DenseStack:
    """A stacked operator of the reference's, so that a failure is the solver's own."""

    def __init__(self, members: list[Context]) -> None:
        self._each = [reference.DenseOperator(own.data(), own.case.sides) for own in members]
        self.shape, self.dtype = self._each[0].shape, self._each[0].dtype
        self.members = len(members)

    def matvec(self, block: Array) -> Array:
        return np.transpose([X.matvec(v) for X, v in zip(self._each, block.T, strict=True)])

    def rmatvec(self, block: Array) -> Array:
        return np.transpose([X.rmatvec(u) for X, u in zip(self._each, block.T, strict=True)])


@gathered
def solve_stack(t: Context, solve: Any) -> Measures:
    members = list(members_of(t).values())
    found = t.call(solve, _DenseStack(members), t.rank)
    if not isinstance(found, list) or len(found) != len(members):
        yield holds(False, f"a stack of {len(members)} gave {found!r:.60}, not a list as long")
    for own, triples in zip(members, found, strict=True):
        if triples is not None:
            yield svd.all_laws(own, own.read_triples(triples))


@gathered
def solve_above(t: Context, solve: Any) -> Measures:
    most = t.rank
    # Levels over the first value, in the lowest gap that rounding leaves clear, and under the last.
    sigma, margin = t.sigma[:most], 8 * t.delta[0]
    above, below = np.append(3 * sigma[0], sigma), np.append(sigma, 0)
    clear = np.flatnonzero(above - below > margin).tolist()
    for count in {*clear[:1], *clear[-2:]}:
        level = float(above[count] + below[count]) / 2 * t.unit
        found = t.call(solve, reference.DenseOperator(t.data(), t.sides), level, most)
        due, given = max(count, 1), np.size(getattr(found, "sigma", ()))
        if given != due:
            yield holds(False, f"{given} triples for level={level:.6g}, where {due} are due")
        own = t.related(Case(t.case.data, t.sides, due))
        yield svd.all_laws(own, own.read_triples(found))


@gathered
def solve_near(t: Context, solve: Any) -> Measures:
    if t.oracle.large:
        return
    U, k = t.oracle.triples[1], t.rank
    noise = t.rng().standard_normal((t.L, k)) / t.L**0.5
    # The last start is exact, but has a later vector in place of the first.
    starts = [U[:, :k] + 1e-6 * noise, noise, np.roll(U[:, : k + 1], -1, axis=1)[:, :k]]
    X = reference.DenseOperator(t.data(), t.sides)
    for start in starts:
        yield svd.all_laws(t, t.read_triples(t.call(solve, X, frozen(start.astype(t.dtype)))))


def disposable(t: Context, _: object) -> Reading:
    first, second = t.solve(), t.solve()
    t.read_triples(first), t.read_triples(second)
    factors = [np.asarray(factor) for found in (first, second) for factor in (found.U, found.V)]
    shared = any(np.shares_memory(*pair) for pair in combinations(factors, 2))
    free = all(factor.flags.writeable for factor in factors) and not shared
    return holds(free, "U and V that are writable, and share no memory with others")


def _law(area: str, check: Any, statement: str) -> Law:
    name = check.__name__

    def of_a_solver(t: Context) -> Reading:
        """Its capabilities are tried on dense operators, so not on long data."""
        declared = t.call(capability, t.subject.solver, name)
        return check(t, declared) if declared and t.N < LONG else None

    measure = of_a_solver if area == "svd" else check
    return Law(f"{area}.{name.replace('_', '-')}", statement, measure, needs=f"`{name}`", stride=5)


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

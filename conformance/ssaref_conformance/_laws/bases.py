"""The laws that hold ssaref's own bases to their definitions, however they were fitted."""

from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context, Subject
from ssaref_conformance._judging.measure import Reading, assume, compare, prefixed
from ssaref_conformance._judging.oracle import Oracle
from ssaref_conformance._judging.outputs import read
from ssaref_conformance._laws import methods
from ssaref_conformance._laws.law import LONG, Laws, Measures, gathered
from ssaref_conformance._laws.methods.basis import METHODS

LAWS = Laws("analysis")


@gathered
def _is_defined(t: Context, basis: Any) -> Measures:
    """Hold a basis to the oracle's triples, by its σ and by what it makes of new data."""
    k = t.rank
    found = read("sigma", t.call(getattr, basis, "sigma"), (k,)) / t.unit
    yield compare("sigma", found, t.sigma[:k], t.delta[:k], unit=t.unit)
    for causal, method in zip((False, True), METHODS, strict=True):
        subject = Subject(
            function=lambda x, L, k, new, causal=causal: basis.reconstruct(new, range(k), causal),
            method=method,
        )
        own = t.again(subject=subject)
        own.delta = t.delta
        yield methods.definition(own)


@LAWS("A decomposition's basis reconstructs new data as the reference defines.", stride=9)
def basis(t: Context) -> Reading:
    assume(t.N <= 2 * LONG)
    return _is_defined(t, t.call(t.call(ssaref.decompose, t.data(), t.L, t.rank).basis))


@LAWS("A fit in chunks and updates gives the basis of all the points.", stride=5)
def stream(t: Context) -> Reading:
    assume((N := t.N) <= 2 * LONG)
    # A fit sums lags only where it has several long windows at once, so long data get those.
    least = 0
    if N > LONG / 2:
        t = t.varied(window=N // 4, rank=min(t.rank, N // 4))
        least = 3 * t.L
    data, rng, k = t.data(), t.rng(), t.rank
    # The first fit needs two windows, and one for each component. A piece may be empty.
    fitted = int(rng.integers(max(t.L + max(1, k - 1), least), N + 1))
    cuts = np.append(rng.integers(fitted, N + 1, 2), max(fitted, N - 1))
    chunks = np.split(data[:fitted], np.sort(rng.integers(fitted + 1, size=3)))
    updates = np.split(data[fitted:], np.sort(cuts) - fitted)
    forgetting = float(rng.choice([1, 1, 1 - 1 / t.K]))
    basis = t.call(ssaref.fit, iter(chunks), t.L, k, forgetting=forgetting)
    for points in updates:
        basis = t.call(basis.update, points)
    # The truth is that of a matrix whose older columns have faded.
    U, sigma, Vt = np.linalg.svd(reference.fading_matrix(t.x, t.L, forgetting), full_matrices=False)
    t = t.again()
    t.oracle = Oracle(t.case)
    t.oracle.triples = sigma, U, Vt.T
    t.delta = np.maximum(t.delta, _bounds.STREAMED * sigma[0])
    what = (
        f"a fit at window={t.L} with forgetting={forgetting:g} on chunks of "
        f"{[*map(len, chunks)]} points, updated by {[*map(len, updates)]}"
    )
    return prefixed(what, _is_defined(t, basis))

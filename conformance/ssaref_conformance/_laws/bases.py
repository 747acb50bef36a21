"""The laws that hold ssaref's own bases to their definitions, however they were fitted."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._laws import methods
from ssaref_conformance._laws.law import LONG, Law
from ssaref_conformance._laws.methods.basis import METHODS, due_from
from ssaref_conformance._laws.methods.method import leading
from ssaref_conformance._trials.measure import Measure, compare, worst
from ssaref_conformance._trials.outputs import read
from ssaref_conformance._trials.trial import Subject, Trial, call

# A fit takes O(L³) time, and the definition of one that forgets holds the whole matrix.
_LONGEST_WINDOW, _MOST_ENTRIES = 300, 500_000


def _is_defined(t: Trial, basis: Any, sigma: Array, U: Array, delta: Array, what: str) -> Measure:
    """Hold a basis to these values and vectors, by its σ and by what it makes of new data."""
    k = t.case.rank
    found = read("sigma", call(getattr, basis, "sigma"), (k,)) / t.unit
    measures = [compare("sigma", found, sigma[:k], delta[:k], unit=t.unit)]
    for causal, method in zip((False, True), METHODS, strict=True):
        subject = Subject(
            function=lambda x, L, k, new, causal=causal: basis.reconstruct(new, range(k), causal),
            method=replace(method, due=partial(due_from, sigma, U[:, :k], delta, causal)),
        )
        if measure := methods.definition(Trial(subject, t.case, t.level, t.limits)):
            measures.append(measure)
    measure = worst(measures)
    return replace(measure, what=f"{what}: {measure.what}")


def of_a_decomposition(t: Trial) -> Measure | None:
    if t.case.data.size > 2 * LONG:
        return None
    basis = call(call(ssaref.decompose, t.data(), t.L, t.case.rank).basis)
    return _is_defined(t, basis, t.oracle.sigma, leading(t)[1], t.delta, "a decomposition's basis")


def of_a_stream(t: Trial) -> Measure | None:
    if t.L > _LONGEST_WINDOW or t.L * t.K > _MOST_ENTRIES:
        return None
    data, rng, k = t.data(), t.rng(), t.case.rank
    # The first fit needs two windows, and one for each component. A piece may be empty.
    fitted = int(rng.integers(t.L + max(1, k - 1), len(data) + 1))
    cuts = np.append(rng.integers(fitted, len(data) + 1, 2), max(fitted, len(data) - 1))
    chunks = np.split(data[:fitted], np.sort(rng.integers(fitted + 1, size=3)))
    updates = np.split(data[fitted:], np.sort(cuts) - fitted)
    forgetting = float(rng.choice([1, 1, 1 - 1 / t.K]))
    basis = call(ssaref.fit, iter(chunks), t.L, k, forgetting=forgetting)
    for points in updates:
        basis = call(basis.update, points)
    X = reference.fading_matrix(t.oracle.data, t.L, forgetting)
    U, sigma, _ = np.linalg.svd(X, full_matrices=False)
    delta = np.maximum(t.backward_error(sigma), _bounds.STREAMED * sigma[0])
    what = (
        f"a fit with forgetting={forgetting:g} on chunks of {[*map(len, chunks)]} points, "
        f"updated by {[*map(len, updates)]}"
    )
    return _is_defined(t, basis, sigma, U, delta, what)


LAWS = (
    Law(
        "analysis.basis",
        "A decomposition's basis reconstructs new data as the reference defines.",
        of_a_decomposition,
        gate=True,
        stride=5,
    ),
    Law(
        "analysis.stream",
        "A fit in chunks and updates gives the basis of all the points.",
        of_a_stream,
        gate=True,
        stride=3,
    ),
)

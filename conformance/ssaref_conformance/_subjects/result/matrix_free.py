"""Judge factors without forming X: the same laws, with the claimed values setting the bounds."""

import hashlib
import math

import numpy as np

from ssaref_conformance._judging.certificate import RISK, deflated, search
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Measure, compare
from ssaref_conformance._judging.oracle import Oracle
from ssaref_conformance._laws import svd
from ssaref_conformance._search.mistakes import LOST_TIE
from ssaref_conformance._subjects.result import dense

_OF_TRIPLES = "svd.order", "svd.orthonormality", "svd.residuals"


def _claim(t: Context) -> Oracle:
    """Stands in for the reference. Its values are the result's own, so no law may compare them."""
    claim, (sigma, U, V) = Oracle(t.case), t.answer.factors()
    # No value passes the Frobenius norm, so a wild claim cannot buy itself wide bounds.
    norm = math.sqrt(np.sum(claim.weights * t.x**2))
    claim.large, claim.triples = True, (np.minimum(np.sort(abs(sigma))[::-1], norm), U, V)
    return claim


def judge_matrix_free(t: Context, seed: int) -> tuple[dict[str, Measure], str | None, list[str]]:
    """Measure an answer that has sigma, U and V. Name any mistake, and say what is certain."""
    t.oracle = _claim(t)
    measures = dense.measures(
        t, "pipeline.form", "pipeline.reconstruction", "pipeline.factors", *_OF_TRIPLES
    )
    notes = [f"X was not formed. Deterministic: {', '.join(measures)}."]
    if any(measures[law].failed for law in _OF_TRIPLES):
        note = "A missed triple was not searched for, since these triples are wrong."
        return measures, None, [*notes, note]
    measures["svd.leading"], mistake, note = _leading(t, seed)
    return measures, mistake, [*notes, note]


def _leading(t: Context, seed: int) -> tuple[Measure, str | None, str]:
    """Nothing left of X may pass the last value. A ratio of NaN says that the search gave up."""
    sigma, k = t.sigma, svd.judged(t)
    # Vectors under the noise floor are not judged, so they cannot be trusted to deflate.
    s, U, V = t.answer.factors()
    last = min(k, len(sigma) - 1)
    value, tolerance = float(sigma[last]), 2 * float(t.delta[last])
    # A solver loses the very copy of a tie that its own start misses, so ours must not be one
    # that a solver could have drawn.
    digest = hashlib.sha256(V[:, -1].tobytes()).digest()
    rng = np.random.default_rng([seed, *digest])
    found = search(deflated(t.X, s[:k], U[:, :k], V[:, :k]), t.K, value + tolerance, rng, more=100)
    ceiling = (value + tolerance) * t.unit
    if not found.settled:
        what = f"the search did not settle in {found.steps} steps: try a rank that ends at a gap"
        return Measure(math.nan, False, what), None, "A missed triple cannot be ruled out."
    what = f"a missed singular value, against the claimed value {last}"
    largest = max(found.largest, value)
    measure = compare(what, [largest], [value], tolerance, unit=t.unit, size=sigma[0])
    if measure.failed:
        tied = np.any(abs(sigma - found.largest) <= tolerance)
        note = (
            f"Certain: svd.leading. What is left of X after {k} triples has a singular value of "
            f"at least {found.largest * t.unit:.10g}, past the {ceiling:.10g} that they allow."
        )
        return measure, LOST_TIE if tied else None, note
    note = (
        f"Probabilistic: svd.leading. A missed singular value above {ceiling:.10g} would escape "
        f"this search ({found.steps} steps from a random start) with a chance under {RISK:g}."
    )
    return measure, None, note

"""Judge factors without forming X: the same laws, with the claimed values setting the bounds."""

import hashlib
import math
from functools import cached_property

import numpy as np

from ssaref_conformance._cases.case import Answer, Case
from ssaref_conformance._judging.certificate import RISK, deflated, search
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import SHARPNESS, Measure
from ssaref_conformance._judging.oracle import Oracle
from ssaref_conformance._judging.products import Correlation, Factors
from ssaref_conformance._laws import pipeline, svd
from ssaref_conformance._search.mistakes import LOST_TIE


class _Claim(Oracle):
    """Stands in for the reference. Its values are the result's own, so no law may compare them."""

    claimed: Answer

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.large = True

    @cached_property
    def triples(self) -> Factors:
        # No value passes the Frobenius norm, so a wild claim cannot buy itself wide bounds.
        norm = math.sqrt(np.sum(self.weights * self.data**2))
        sigma = np.minimum(np.sort(abs(self.claimed.sigma))[::-1], norm)
        return sigma, self.claimed.U, self.claimed.V


def judge_matrix_free(t: Context, seed: int) -> tuple[dict[str, Measure], str | None, list[str]]:
    """Measure an answer that has sigma, U and V. Name any mistake, and say what is certain."""
    t.oracle = claim = _Claim(t.case)
    claim.claimed = found = t.answer
    taken = {
        "pipeline.form": pipeline.form(t),
        "pipeline.reconstruction": pipeline.reconstruction(t),
        "pipeline.factors": pipeline.factors(t),
        "svd.order": svd.order(t, found),
        "svd.orthonormality": svd.orthonormality(t, found),
        "svd.residuals": svd.residuals(t, found),
    }
    measures = {law: measure for law, measure in taken.items() if measure is not None}
    notes = [f"X was not formed. Deterministic: {', '.join(measures)}."]
    if any(measure.ratio > 1 for measure in list(measures.values())[-3:]):
        note = "A missed triple was not searched for, since these triples are wrong."
        return measures, None, [*notes, note]
    measures["svd.leading"], mistake, note = _leading(t, claim.products, seed)
    return measures, mistake, [*notes, note]


def _leading(t: Context, X: Correlation, seed: int) -> tuple[Measure, str | None, str]:
    """Nothing left of X may pass the last value. A ratio of NaN says that the search gave up."""
    sigma, k = t.sigma, svd.judged(t)
    # Vectors under the noise floor are not judged, so they cannot be trusted to deflate.
    s, U, V = t.answer.sigma[:k], t.answer.U[:, :k], t.answer.V[:, :k]
    last = min(k, len(sigma) - 1)
    value, tolerance = float(sigma[last]), 2 * float(t.delta[last])
    # A solver loses the very copy of a tie that its own start misses, so ours must not be one
    # that a solver could have drawn.
    digest = hashlib.sha256(t.answer.V[:, -1].tobytes()).digest()
    rng = np.random.default_rng([seed, *digest])
    found = search(deflated(X, s, U, V), t.K, value + tolerance, rng, more=100)
    ceiling, excess = (value + tolerance) * t.unit, max(found.largest - value, 0)
    if not found.settled:
        what = f"the search did not settle in {found.steps} steps: try a rank that ends at a gap"
        return Measure(math.nan, False, what), None, "A missed triple cannot be ruled out."
    ratio = excess / tolerance if tolerance else (math.inf if excess else 0.0)
    what = f"a missed singular value, against the claimed value {last}"
    shown = np.array([value * t.unit]), np.array([found.largest * t.unit])
    measure = Measure(ratio, bool(SHARPNESS * tolerance < sigma[0]), what, *shown)
    if ratio > 1:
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

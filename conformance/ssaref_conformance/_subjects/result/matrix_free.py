"""Judge factors without forming X: the same laws, with the claimed values setting the bounds."""

import hashlib
import math
from functools import cached_property

import numpy as np

from ssaref.protocols import Array
from ssaref.toolkit import require_memory
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer, Case, Limits
from ssaref_conformance._laws import pipeline, svd
from ssaref_conformance._runs.judge import Judgement
from ssaref_conformance._runs.mistakes import LOST_TIE
from ssaref_conformance._subjects.result.search import RISK, search
from ssaref_conformance._trials.measure import SHARPNESS, Measure, compare, holds, worst
from ssaref_conformance._trials.oracle import Oracle
from ssaref_conformance._trials.outputs import Fault
from ssaref_conformance._trials.products import Trajectory
from ssaref_conformance._trials.trial import Subject, Trial


class _Claim(Oracle):
    """Stands in for the reference. Its values are the result's own, so no law may compare them."""

    claimed: Answer

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.large = True

    @cached_property
    def triples(self) -> tuple[Array, Array, Array]:
        # No value passes the Frobenius norm, so a wild claim cannot buy itself wide bounds.
        norm = math.sqrt(np.sum(self.weights * self.data**2))
        sigma = np.minimum(np.sort(abs(self.claimed.sigma))[::-1], norm)
        return sigma, self.claimed.U, self.claimed.V


def judge_matrix_free(
    case: Case, answer: Answer, level: str, limits: Limits, seed: int
) -> tuple[Judgement, list[str]]:
    """Measure an answer that has sigma, U and V. Also say how certain each statement is."""
    arrays = 5 if answer.components is None else 10
    what = f"certifying {case.rank} triples of {case.data.size} points"
    require_memory(8 * (arrays * case.rank + 30) * case.data.size, what, "certify fewer")
    t = Trial(Subject(), case, level, limits)
    t.oracle = claim = _Claim(case)
    with np.errstate(all="ignore"):
        try:
            t.give(answer)
            claim.claimed = found = t.answer
        except Fault as fault:
            return Judgement({"pipeline.form": holds(False, str(fault))}, None), []
        taken = {
            "pipeline.form": pipeline.form(t),
            "pipeline.reconstruction": pipeline.reconstruction(t),
            "pipeline.factors": _components(t),
            "svd.order": svd.order(t, found),
            "svd.orthonormality": svd.orthonormality(t, found),
            "svd.residuals": svd.residuals(t, found),
        }
        measures = {law: measure for law, measure in taken.items() if measure is not None}
        notes = [f"X was not formed. Deterministic: {', '.join(measures)}."]
        if any(m.ratio > 1 for law, m in measures.items() if law.startswith("svd.")):
            notes.append("A missed triple was not searched for, since these triples are wrong.")
            return Judgement(measures, None), notes
        measures["svd.leading"], mistake, note = _leading(t, claim.products, seed)
    return Judgement(measures, mistake), [*notes, note]


def _floor(t: Trial) -> tuple[float, int]:
    """The level's noise floor, and how many of the claimed values lie above it."""
    floor = _bounds.noise_floor(t.oracle.sigma[0], t.L, t.K, t.eps, t.level)
    return floor, int(np.sum(t.oracle.sigma > floor))


def _components(t: Trial) -> Measure | None:
    """They follow from the factors. Where those are not judged, they must at least be small."""
    if t.answer.components is None or (formed := pipeline.factors(t)) is None:
        return None
    floor, k = _floor(t)
    peaks = abs(t.answer.components).reshape(t.case.rank, -1).max(axis=1)[k:]
    what = "the largest entries of the components under the noise floor"
    return worst([formed, compare(what, peaks, 0 * peaks, floor + 2 * t.delta[k:], unit=t.unit)])


def _leading(t: Trial, X: Trajectory, seed: int) -> tuple[Measure, str | None, str]:
    """Nothing left of X may pass the last value. A ratio of NaN says that the search gave up."""
    sigma, (_, k) = t.oracle.sigma, _floor(t)
    # Vectors under the noise floor are not judged, so they cannot be trusted to deflate.
    s, U, V = t.answer.sigma[:k], t.answer.U[:, :k], t.answer.V[:, :k]
    last = min(k, len(sigma) - 1)
    value, slack = float(sigma[last]), 2 * float(t.delta[last])

    def gram(v: Array) -> Array:
        u = X @ v - U @ (s * (v @ V))
        image: Array = X.T @ u - V @ (s * (u @ U))
        return image

    # A solver loses the very copy of a tie that its own start misses, so ours must not be one
    # that a solver could have drawn.
    digest = hashlib.sha256(t.answer.V[:, -1].tobytes()).digest()
    found = search(gram, t.K, value + slack, np.random.default_rng([seed, *digest]))
    ceiling, excess = (value + slack) * t.unit, max(found.largest - value, 0)
    if not found.settled:
        what = f"the search did not settle in {found.steps} steps: try a rank that ends at a gap"
        return Measure(math.nan, False, what), None, "A missed triple cannot be ruled out."
    ratio = excess / slack if slack else (math.inf if excess else 0.0)
    what = f"a missed singular value, against the claimed value {last}"
    shown = np.array([value * t.unit]), np.array([found.largest * t.unit])
    measure = Measure(ratio, bool(SHARPNESS * slack < sigma[0]), what, *shown)
    if ratio > 1:
        tied = np.any(abs(sigma - found.largest) <= slack)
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

"""Judge one finished answer against the dense reference, with no generation and no shrinking."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssaref.protocols import Window
from ssaref.toolkit import check_choice
from ssaref_conformance._bounds import LEVELS
from ssaref_conformance._cases.case import Answer, Case, Limits, in_precision, pieces
from ssaref_conformance._laws import pipeline, svd
from ssaref_conformance._runs.mistakes import reproduced
from ssaref_conformance._trials.measure import Measure
from ssaref_conformance._trials.oracle import require_room
from ssaref_conformance._trials.outputs import Fault
from ssaref_conformance._trials.trial import Subject, Trial


@dataclass(frozen=True)
class Judgement:
    """The measure of each law that applies, and the known mistake that fits a failure."""

    measures: dict[str, Measure]
    mistake: str | None

    @property
    def ratios(self) -> dict[str, float]:
        return {law: measure.ratio for law, measure in self.measures.items()}

    @property
    def passed(self) -> bool:
        return all(ratio <= 1 for ratio in self.ratios.values())


def judge(
    series: Any,
    window: Window,
    rank: int,
    answer: Any,
    level: str = "standard",
    limits: Limits | None = None,
) -> Judgement:
    """Measure an `Answer`, or bare components."""
    limits = limits or Limits()
    answer = answer if isinstance(answer, Answer) else Answer(answer)
    case = in_precision(Case(series, window, rank), limits.dtype)
    require_room(case)
    trial = Trial(Subject(), case, check_choice("level", level, LEVELS), limits)
    laws = pipeline.ANSWER_LAWS + svd.FACTOR_LAWS
    with np.errstate(all="ignore"):
        try:
            if not pieces(answer):
                raise Fault("the answer is empty")
            trial.give(answer)
            measures = {law.name: m for law in laws if (m := law.check(trial)) is not None}
        except Fault as fault:
            return Judgement({"pipeline.form": Measure(math.inf, True, str(fault))}, None)
        if all(measure.ratio <= 1 for measure in measures.values()):
            return Judgement(measures, None)
        return Judgement(measures, next(iter(reproduced(trial, "pipeline")), None))

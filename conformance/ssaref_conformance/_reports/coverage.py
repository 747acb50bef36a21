"""What a verdict covers, and what it leaves out."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ssaref_conformance._cases.recipes import axes
from ssaref_conformance._reports.report import LawResult, Reach
from ssaref_conformance._runs.climbing import Climb
from ssaref_conformance._runs.profiles import SWEPT
from ssaref_conformance._runs.runner import Run


def reach_of(run: Run) -> Reach | None:
    """The largest N, window and rank, which need not be those of one case."""
    return Reach(*map(max, zip(*run.reached, strict=True))) if run.reached else None


def unless_short_of(climb: Climb | None, results: Sequence[LawResult]) -> list[LawResult]:
    """A pinned reach is part of the verdict, so nothing passes that fell short of it."""
    if not climb or not climb.pinned or any(result.verdict == "fail" for result in results):
        return list(results)
    if climb.skipped:
        note = f"it cannot afford {climb.skipped[0]}: lower the reach"
    elif climb.idle and 2 * climb.decided <= climb.top:
        note = f"no case past N = {climb.decided:,} was answered and decided: lower the reach"
    else:
        return list(results)
    first = next((result for result in results if result.verdict == "pass"), None)
    return [replace(r, verdict="undecided", note=note) if r is first else r for r in results]


def notes_on(run: Run, climb: Climb | None, series_only: bool, replayed: int) -> list[str]:
    """The lines between a report's failures and its last."""
    notes = []
    if replayed:
        notes.append(f"Saved cases replayed first: {replayed}.")
    if series_only:
        notes.append("It takes single series only, which is valid: 2-D data were not tried.")
    if run.subject.method and not run.cases:
        notes.append(
            "No case determines this method's result to the accuracy that is allowed. Try the "
            "strict level, or other cases or limits."
        )
    if run.refusals:
        commonest = run.refusals.most_common(1)[0][0]
        notes.append(f"It refused {run.refusals.total()} cases, for example: {commonest:.200}")
    for tally in run.tallies:
        if tally.advice and tally.failure:
            found = tally.failure[1]
            wrong = "" if found.exact else f" is off by {found.ratio:.3g} times the bound"
            notes.append(f"Advice from {tally.law.name}: {found.what:.300}{wrong}.")
    if climb and run.reached and max(run.reached)[0] > SWEPT:
        widest = (max(run.reached, key=lambda sizes: (sizes[i], sizes)) for i in range(3))
        listed = "; ".join(str(Reach(*sizes)) for sizes in dict.fromkeys(widest))
        notes.append(f"The largest cases that it got right: {listed}.")
    if climb and climb.skipped and not climb.pinned and not run.over:
        shortest = min(math.prod(axes("size", recipe.size)) for recipe in climb.skipped)
        notes.append(
            f"Some kinds of case, from N = {shortest:,} on, would have taken too much time or "
            "memory here. Give a reach to try every kind, on any machine."
        )
    if run.lost:
        notes.append(f"The run was cut short: {run.lost}")
    return notes

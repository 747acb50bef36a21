"""What a verdict covers, and what it leaves out."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from ssaref_conformance._cases.composition import SWEPT
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._cases.recipes import points
from ssaref_conformance._reports.report import LawResult, Reach, SizeResult
from ssaref_conformance._search.runner import Run
from ssaref_conformance._search.scaling import Scaling

# An error up to this share of σ₁ may be that of a solver that is meant to stop early.
_APPROXIMATE = 1e-2
_IN_2D = {"channels": "channels", "image": "images"}


def unless_short_of(run: Run, scaling: Scaling | None, results: list[LawResult]) -> list[LawResult]:
    """The floor is part of the verdict, so nothing passes that fell short of it."""
    if not scaling or any(result.verdict == "fail" for result in results):
        return results
    decided = max([SWEPT, *scaling.attained.values()])
    # A costly law takes few long cases, and does not count towards the reach.
    idle = run.subject.method or any(
        s.refused or (s.idle and s.law.stride == 1) for s in run.statistics
    )
    if missed := [recipe for recipe in scaling.skipped if points(recipe) <= scaling.floor]:
        note = f"it cannot afford {missed[0]}: lower the reach"
    elif scaling.pinned and idle and 2 * decided <= scaling.floor:
        note = f"no case past N = {decided:,} was answered and decided: lower the reach"
    else:
        return results
    first = next((result for result in results if result.verdict == "pass"), None)
    return [replace(r, verdict="undecided", note=note) if r is first else r for r in results]


def scope(run: Run, scaling: Scaling | None, notes: list[str]) -> Fields:
    """The fields of a report that say how far its verdict goes."""
    sizes = tuple(
        SizeResult(length, len(found), max(found)[0], median(seconds for _, seconds in found))
        for length, found in sorted(run.by_size.items())
    )
    reach = Reach(*map(max, zip(*run.reached, strict=True))) if run.reached else None
    fields = {
        "cases": run.cases,
        "sizes": sizes,
        "reach": reach,
        "notes": (*notes, *_notes(run, scaling)),
    }
    if not scaling or not reach or run.over:
        return fields
    never_ran = tuple(run.branches.never_ran())
    judged = {stats.law.embedding for stats in run.statistics if stats.decided}
    kinds = " and ".join(words for kind, words in _IN_2D.items() if kind not in judged)
    counts = {
        "long cases that cost too much": len(scaling.skipped),
        "refused cases": run.refusals.total(),
        "stretches of its code": len(never_ran),
    }
    return fields | {
        "attained": min([reach.length, *scaling.attained.values()]),
        "unchecked": tuple(
            filter(None, [kinds, *(n and f"{n} {what}" for what, n in counts.items())])
        ),
        "never_ran": never_ran,
    }


def _notes(run: Run, scaling: Scaling | None) -> Iterator[str]:
    """The lines between a report's failures and its last."""
    if run.subject.method and not run.cases:
        yield (
            "No case determines this method's result to the accuracy that is allowed. Try the "
            "strict level, or other cases or limits."
        )
    if run.refusals:
        commonest = run.refusals.most_common(1)[0][0]
        yield f"It refused {run.refusals.total()} cases, for example: {commonest:.200}"
    for stats in run.statistics:
        if stats.advice and stats.failure:
            found = stats.failure[1]
            wrong = "" if found.exact else f" is off by {found.ratio:.3g} times the bound"
            yield f"Advice from {stats.law.name}: {found.what:.300}{wrong}."
    failed = [stats for stats in run.statistics if stats.failure and not stats.advice]
    error = max((error for found in run.by_size.values() for error, _ in found), default=0)
    if any(s.law.stride == 1 and math.isfinite(s.worst_ratio) and not s.mistake for s in failed):
        yield f"Its measured error is {error:.1e} of the largest singular value, at worst."
        if 0 < error <= _APPROXIMATE:
            tolerance = 10.0 ** math.ceil(math.log10(error))
            yield f"If its solver is meant to be approximate, declare a tolerance of {tolerance:g}."
    if scaling and run.reached and max(run.reached)[0] > SWEPT:
        widest = (max(run.reached, key=lambda sizes: (sizes[i], sizes)) for i in range(3))
        listed = "; ".join(str(Reach(*sizes)) for sizes in dict.fromkeys(widest))
        yield f"The largest cases that it got right: {listed}."
    if scaling and scaling.skipped and not scaling.pinned and not run.over:
        yield (
            f"Some cases, from N = {min(map(points, scaling.skipped)):,} on, would have taken too "
            "much time or memory here. Give a reach to try every one, on any machine."
        )
    if run.lost:
        yield f"The run was cut short: {run.lost}"

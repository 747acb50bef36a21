"""From a law's stats to its verdict."""

import math
import re
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ssaref_conformance._cases.case import Case
from ssaref_conformance._cases.limits import Limits
from ssaref_conformance._judging.measure import Measure
from ssaref_conformance._laws.law import Law
from ssaref_conformance._reports.report import Failure, LawResult
from ssaref_conformance._search.runner import LawStatistics, Run

# A law passes only if this many of its generated cases, and this share of them, decided something.
LEAST_DECIDED, LEAST_SHARE = 3, 0.25


def verdict(stats: LawStatistics, run: Run, call: str, *, generated: bool) -> LawResult:
    """The result of one law. `call` is the snippet's call, with ``{options}`` to fill in."""
    law = stats.law
    verdict, note = _verdict(stats, run, generated)
    if stats.advice and verdict in ("fail", "undecided"):
        verdict, note = "skipped", "it counts only with --inputs any"
    counts = stats.cases, stats.decided, stats.refused, stats.worst_ratio
    result = LawResult(law.name, law.statement, verdict, *counts, note)
    if stats.advice or not stats.failure:
        return result
    code, cause = snippet(call, law, stats.failure[0], run), stats.mistake or stats.onset
    return failing(result, *stats.failure, mistake=cause, snippet=code, onset=stats.onset)


def failing(result: LawResult, case: Case, found: Measure, **details: Any) -> LawResult:
    """The result of a law that this case breaks."""
    failure = Failure(case, found.what, found.ratio, found.expected, found.actual, **details)
    return replace(result, verdict="fail", failure=failure)


def _verdict(stats: LawStatistics, run: Run, generated: bool) -> tuple[str, str]:
    """The verdict, and the reason for it."""
    law, answered = stats.law, stats.cases - stats.refused
    if stats.failure:
        return "fail", ""
    if stats.skipped:
        return "skipped", stats.skipped
    if run.lost:
        return "undecided", "the run was cut short"
    # What a subject lacks is known only once it has answered something.
    silent = stats.cases and all(
        t.cases == t.refused + t.unanswered or t.law.gate for t in run.statistics
    )
    if law.needs and answered == stats.unanswered and not silent:
        return "skipped", f"it needs {law.needs}"
    if not stats.cases:
        return "skipped", "no case applies"
    if law.corner and stats.refused and not stats.decided:
        return "skipped", "it refuses these cases"
    if not generated:  # The caller chose these cases, so they need not decide.
        needed = math.ceil(LEAST_SHARE * stats.cases)
        enough = answered - stats.unanswered >= needed
        return ("pass", "") if enough else ("undecided", f"answers are needed to {needed} cases")
    counted = stats.cases - stats.idle
    # Narrow limits are no fault of the subject's.
    if max(stats.decided, LEAST_SHARE * counted) < LEAST_DECIDED:
        return "skipped", "too few cases apply"
    share = math.ceil(LEAST_SHARE * (min(answered, counted) if law.corner else counted))
    if stats.decided < (needed := max(LEAST_DECIDED, share)):
        return "undecided", f"{needed} deciding cases are needed"
    return "pass", ""


def expect(
    results: list[LawResult], expected: Mapping[str, tuple[list[str], str]]
) -> list[LawResult]:
    """Apply expected failures: for each pattern, the laws that it names and its reason."""
    for names, reason in expected.values():
        old, new, note = "pass", "unexpected pass", f"it was expected to fail ({reason})"
        if any(r.failure for r in results if r.law in names):
            old, new, note = "fail", "expected failure", reason
        results = [
            replace(r, verdict=new, note=note) if r.law in names and r.verdict == old else r
            for r in results
        ]
    return results


def snippet(call: str, law: Law, case: Case, run: Run) -> str:
    """Code that raises AssertionError for as long as this case breaks this law."""
    options = [f"level={run.domain.level!r}", f"laws=[{law.name!r}]", "cases=[case]"]
    if run.subject.method:
        options.append(f"method={run.subject.method.name!r}")
    if law.advice:
        options.append("inputs='any'")
    if run.domain.limits != Limits():
        options.append(f"limits=ssaref_conformance.{run.domain.limits!r}")
    made = f"{case.recipe}.case()" if case.recipe and case.data.size > 40 else repr(case)
    literal = f"case = ssaref_conformance.{made}"
    # A line may break only after a comma, and never inside a name such as 'signal and noise'.
    joined = re.sub(r"(?<!,) ", "\0", literal)
    wrapped = textwrap.fill(joined, 88, subsequent_indent="    ", break_on_hyphens=False)
    before, _, after = call.rpartition("{options}")
    imports = "import ssaref\n" if "ssaref.Backend(" in call else ""
    code = f"{imports}import ssaref_conformance\n{wrapped}\n".replace("\0", " ")
    return f"{code}report = {before}{', '.join(options)}{after}\nreport.assert_passed()"

"""From a law's stats to its verdict."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ssaref_conformance._cases.case import Case, Limits
from ssaref_conformance._laws.law import Law
from ssaref_conformance._reports.report import Failure, LawResult
from ssaref_conformance._search.runner import LawStatistics, Run

# A law passes only if this many of its generated cases, and this share of them, decided something.
LEAST_DECIDED, LEAST_SHARE = 3, 0.25


def verdict(stats: LawStatistics, run: Run, call: str, *, generated: bool) -> LawResult:
    """The result of one law. `call` is the snippet's call, with ``{options}`` to fill in."""
    result = _verdict(stats, run, call, generated)
    if not stats.advice or result.verdict in ("pass", "skipped"):
        return result
    return replace(result, verdict="skipped", note="it counts only with --inputs any", failure=None)


def _verdict(stats: LawStatistics, run: Run, call: str, generated: bool) -> LawResult:
    law = stats.law
    counts = stats.cases, stats.decided, stats.refused, stats.worst_ratio
    result = LawResult(law.name, law.statement, "pass", *counts)
    if stats.failure:
        case, m = stats.failure
        code, cause = snippet(call, law, case, run), stats.mistake or stats.onset
        failure = Failure(case, m.what, m.ratio, m.expected, m.actual, cause, code, stats.onset)
        return replace(result, verdict="fail", failure=failure)
    if stats.skipped:
        return replace(result, verdict="skipped", note=stats.skipped)
    if run.lost:
        return replace(result, verdict="undecided", note="the run was cut short")
    answered = stats.cases - stats.refused
    # What a subject lacks is known only once it has answered something.
    silent = stats.cases and all(
        t.cases == t.refused + t.unanswered or t.law.gate for t in run.statistics
    )
    if law.needs and answered == stats.unanswered and not silent:
        return replace(result, verdict="skipped", note=f"it needs {law.needs}")
    if not stats.cases:
        return replace(result, verdict="skipped", note="no case applies")
    if law.corner and stats.refused and not stats.decided:
        return replace(result, verdict="skipped", note="it refuses these cases")
    counted = stats.cases - stats.idle
    few = stats.decided < LEAST_DECIDED and LEAST_SHARE * counted < LEAST_DECIDED
    if generated and few and not stats.refused:  # Narrow limits are no fault of the subject's.
        return replace(result, verdict="skipped", note="too few cases apply")
    # A right answer to a case that the caller chose is all that can be asked of it.
    needed = max(
        LEAST_DECIDED, math.ceil(LEAST_SHARE * (min(answered, counted) if law.corner else counted))
    )
    if stats.decided < needed if generated else not answered:
        note = f"{needed if generated else 1} deciding cases are needed"
        return replace(result, verdict="undecided", note=note)
    return result


def expect(
    results: Sequence[LawResult], expected: Mapping[str, tuple[list[str], str]]
) -> list[LawResult]:
    """Apply expected failures: for each pattern, the laws that it names and its reason."""
    by_name = {result.law: result for result in results}
    for names, reason in expected.values():
        named = [result for result in results if result.law in names]
        failed = [result for result in named if result.failure]
        for result in failed:
            by_name[result.law] = replace(result, verdict="expected failure", note=reason)
        for result in [] if failed else named:
            if result.verdict == "pass":
                note = f"it was expected to fail ({reason})"
                by_name[result.law] = replace(result, verdict="unexpected pass", note=note)
    return list(by_name.values())


def snippet(call: str, law: Law, case: Case, run: Run) -> str:
    """Code that raises AssertionError for as long as this case breaks this law."""
    imports = ["import ssaref"] if "ssaref.Backend(" in call else []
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
    check = f"report = {before}{', '.join(options)}{after}"
    return "\n".join(
        [
            *imports,
            "import ssaref_conformance",
            wrapped.replace("\0", " "),
            check,
            "report.assert_passed()",
        ]
    )

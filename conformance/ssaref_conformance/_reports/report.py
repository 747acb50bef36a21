"""The outcome of a check, and its three written forms."""

import json
import math
import textwrap
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

import numpy as np

import ssaref
from ssaref.protocols import Array
from ssaref.toolkit import printable, suggest
from ssaref_conformance._cases.case import Case
from ssaref_conformance._cases.limits import Limits
from ssaref_conformance._cases.saved import describe
from ssaref_conformance._judging.outputs import CONVENTION

FORMAT, VERSION = "ssaref-report", 1

_ACCEPTED = ("pass", "skipped", "expected failure")
_SHOWN = 40


@dataclass(frozen=True, eq=False)
class Failure:
    """The smallest input found that breaks a law.

    Attributes
    ----------
    case : Case
    message : str
        What was compared, or what went wrong.
    ratio : float
        The error over its bound, on this case.
    expected, actual : arrays or None
    mistake : str or None
        The known mistake that the output fits, or else the onset.
    snippet : str
        Python code that fails for as long as the fault is there.
    onset : str or None
        The size at which the fault sets in, such as "right up to N = 4,195, wrong beyond".
    """

    case: Case
    message: str
    ratio: float
    expected: Array | None = None
    actual: Array | None = None
    mistake: str | None = None
    snippet: str = ""
    onset: str | None = None

    def __str__(self) -> str:
        case, expected, actual = self.case, self.expected, self.actual
        size = f": {self.ratio:.3g} times the bound" if math.isfinite(self.ratio) else ""
        lines = [
            f"{self.message}{size}",
            f"data      {_numbers(case.data)}",
            f"window    {case.window}",
            f"rank      {case.rank}",
        ]
        lines += [f"{name:9} {value}" for name, value in case.options.items()]
        if self.onset:
            lines.append(f"size      it fails from N = {len(case.data):,}: {self.onset}")
        elif case.data.size > _SHOWN:
            lines.append(f"size      N = {len(case.data):,}")
        if expected is not None and actual is not None:
            lines += [f"expected  {_numbers(expected)}", f"actual    {_numbers(actual)}"]
            if expected.shape == actual.shape and expected.size > 6:
                with np.errstate(all="ignore"):
                    i = abs(actual - expected).argmax()
                lines.append(
                    f"furthest  entry {i}: expected {expected.flat[i]}, actual {actual.flat[i]}"
                )
        if self.mistake and self.mistake != self.onset:
            lines.append(
                self.mistake if CONVENTION in self.mistake else f"known mistake: {self.mistake}"
            )
        if self.snippet:
            lines += ["to reproduce:", textwrap.indent(self.snippet, "    ")]
        return _printable("\n".join(lines))


@dataclass(frozen=True)
class LawResult:
    """How one law fared. A law stops at its first failure.

    Attributes
    ----------
    law, statement : str
    verdict : {"pass", "fail", "undecided", "skipped", "expected failure", "unexpected pass"}
    cases, decided, refused : int
        The cases that it applied to, those where a wrong answer could have failed, and those
        that the subject declined.
    worst_ratio : float
        The largest error over its bound. Above 1 fails.
    note : str
        The reason for any verdict but "pass" and "fail".
    failure : Failure or None
    """

    law: str
    statement: str
    verdict: str
    cases: int = 0
    decided: int = 0
    refused: int = 0
    worst_ratio: float = 0.0
    note: str = ""
    failure: Failure | None = None

    def __str__(self) -> str:
        details = [_printable(self.note)] if self.note else []
        details += [str(self.failure)] if self.failure else []
        heading = f"{self.law}: {self.verdict}. {self.statement}"
        return "\n".join([heading, *(textwrap.indent(text, "  ") for text in details)])


@dataclass(frozen=True)
class Reach:
    """How far a verdict reaches: the most, of each, in a case whose answer was shown to be right.

    Attributes
    ----------
    length : int
        The number of points, N.
    window : int
        The shorter side of the matrix, min(L, K).
    rank : int
    """

    length: int
    window: int
    rank: int

    def __str__(self) -> str:
        return f"N = {self.length:,}, window {self.window:,}, rank {self.rank:,}"


@dataclass(frozen=True)
class SizeResult:
    """How the subject did on the series of one range of lengths, where a case decided.

    Attributes
    ----------
    length : int
        A power of ten. These series had over a tenth as many points, and no more.
    cases : int
    error : float
        The worst: the least backward error, over σ₁, that explains an answer.
    seconds : float
        The median time of a call.
    """

    length: int
    cases: int
    error: float
    seconds: float


@dataclass(frozen=True, repr=False)
class Report:
    """The verdict on one subject. ``print(report)`` shows it, and ``report[law]`` is one law's.

    Attributes
    ----------
    subject, level : str
    results : tuple of LawResult
    limits : Limits
    profile, seed : str and int, or None if the cases were given
    cases : int
        The distinct inputs tried, shrinking aside.
    notes : tuple of str
        What the verdict does not cover, such as refusals.
    reach : Reach or None
    method : str
        What the subject computes.
    attained : int or None
        The length that every kind of case attained. The `reach` may be that of a few kinds.
    unchecked : tuple of str
        What was not checked, in a few words each.
    never_ran : tuple of str
        ``FILE:LINE`` for each stretch of the subject's code that no deciding case ran.
    sizes : tuple of SizeResult
    """

    subject: str
    level: str
    results: tuple[LawResult, ...]
    limits: Limits = field(default_factory=Limits)
    profile: str | None = None
    seed: int | None = None
    cases: int = 0
    notes: tuple[str, ...] = ()
    reach: Reach | None = None
    method: str = "decomposition"
    attained: int | None = None
    unchecked: tuple[str, ...] = ()
    never_ran: tuple[str, ...] = ()
    sizes: tuple[SizeResult, ...] = ()

    @property
    def passed(self) -> bool:
        """True if some law passed, and none failed, was undecided or passed unexpectedly."""
        verdicts = {result.verdict for result in self.results}
        return "pass" in verdicts and verdicts <= set(_ACCEPTED)

    def __bool__(self) -> bool:
        return self.passed  # Else `assert check_function(f)` could never fail.

    def __getitem__(self, law: str) -> LawResult:
        results = {result.law: result for result in self.results}
        if law not in results:
            raise KeyError(f"this report has no law {law!r}: {suggest(str(law), results)}")
        return results[law]

    def __repr__(self) -> str:
        return f"<Report on {printable(self.subject)}: {self._summary()}>"

    def __str__(self) -> str:
        return self.to_text()

    def assert_passed(self) -> None:
        """Raise `AssertionError`, with the whole report, unless it passed."""
        __tracebackhide__ = True
        if not self.passed:
            raise AssertionError(self.to_text())

    def _summary(self) -> str:
        counts = Counter(result.verdict for result in self.results)
        tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
        return f"{'PASSED' if self.passed else 'FAILED'} at level {self.level} ({tally})"

    def to_text(self) -> str:
        """Return a table of the laws, then each distinct failure, then the verdict."""
        run = f", profile {self.profile}, seed {self.seed}" if self.profile else ""
        method = "" if self.method == Report.method else f"{self.method}, "
        lines = [f"{printable(self.subject)}: {method}{self.limits.dtype}{run}, {self.cases} cases"]
        if self.limits != Limits(dtype=self.limits.dtype):
            lines.append(f"declared: {self.limits}")
        width = max((len(result.law) for result in self.results), default=3)
        lines += ["", f"{'law':{width}}  cases  decided  refused  worst ratio  verdict"]
        for r in self.results:
            ratio = f"{r.worst_ratio:.2g}" if r.cases > r.refused else "-"
            counts = f"{r.cases:5}  {r.decided:7}  {r.refused:7}  {ratio:>11}"
            note = f": {printable(r.note)}" if r.note else ""
            lines.append(f"{r.law:{width}}  {counts}  {r.verdict}{note}")
        if len(self.sizes) > 1:
            lines += ["", "   N up to  cases  worst error  seconds a call"]
            lines += [
                f"{s.length:10,}  {s.cases:5}  {s.error:11.1e}  {s.seconds:14.2g}"
                for s in self.sizes
            ]
        failed = defaultdict(list)
        for result in self.results:
            if result.failure and result.verdict == "fail":
                failed[result.failure.case].append(result)
        for first, *others in failed.values():
            lines += ["", str(first)]
            if others:
                lines.append(f"  The same input breaks {', '.join(r.law for r in others)}.")
        # Indented, a line that the subject wrote cannot pass for one of the report's.
        notes = [note.replace("\n", "\n  ") for note in self.notes]
        if self.never_ran:
            notes.append(f"No deciding case ran these lines: {', '.join(self.never_ran):.2000}")
        last = self._summary()
        if self.reach:
            every = self.attained and f"N = {self.attained:,} in every kind of case, and at most "
            last += f", reaching {every or ''}{self.reach}"
        if self.unchecked:
            last += f". Not checked: {'; '.join(self.unchecked)}"
        return _printable("\n".join([*lines, "", *notes, last]))

    def to_json(self) -> str:
        """Return strict JSON. A number that is not finite is written as text, such as "inf"."""
        head = {"format": FORMAT, "version": VERSION, "ssaref": ssaref.__version__}
        loose = json.dumps(head | vars(self) | {"passed": self.passed}, default=_plain)
        return json.dumps(json.loads(loose, parse_constant=lambda n: str(float(n))), indent=2)

    def to_junit(self) -> str:
        """Return JUnit XML, with a test case for each law."""
        subject = printable(self.subject)
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(root, "testsuite", name=f"{subject} ({self.level})")
        results = list(self.results)
        if not self.passed and all(result.verdict in _ACCEPTED for result in results):
            results.append(LawResult("verdict", "Some law must pass.", "undecided"))
        for result in results:
            test = ElementTree.SubElement(suite, "testcase", classname=subject, name=result.law)
            if result.verdict != "pass":
                tag = "skipped" if result.verdict in _ACCEPTED else "failure"
                reason = result.note or (result.failure.message if result.failure else "")
                message = _printable(f"{result.verdict}: {reason}")
                ElementTree.SubElement(test, tag, message=message).text = str(result)
        counted = {"tests": ".", "failures": "failure", "skipped": "skipped", "errors": "error"}
        for name, tag in counted.items():
            suite.set(name, str(len(suite.findall(f"testcase/{tag}"))))
        ElementTree.indent(root)
        return str(ElementTree.tostring(root, encoding="us-ascii", xml_declaration=True), "ascii")


def _numbers(values: Array) -> str:
    text = np.array2string(
        np.asarray(values),
        max_line_width=88,
        threshold=_SHOWN,
        separator=", ",
        formatter={"float_kind": lambda x: repr(float(x)).removesuffix(".0")},
    )
    return text.replace("\n", "\n" + " " * 10)


def _printable(text: str) -> str:
    """A subject's own words must not steer a terminal or break XML."""
    return "\n".join(map(printable, text.split("\n")))


def _plain(value: Any) -> Any:
    """What JSON gets in place of an object that it does not know."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return describe(value) if isinstance(value, Case) else vars(value)

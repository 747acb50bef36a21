"""Judge a program in any language, as one long-lived process that speaks JSON Lines."""

import math
import os
import shlex
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Real
from typing import Unpack

from ssaref.errors import InputError
from ssaref_conformance._reports.report import LawResult, Report
from ssaref_conformance._subjects.checks import Options, check_function
from ssaref_conformance._subjects.program.dialogue import Dialogue

TIMEOUT = 30.0

# A program is sent copies, so these laws could not fail.
_NEED_SHARED_MEMORY = ("pipeline.input-unchanged", "pipeline.no-aliasing")


def check_command(
    command: Sequence[str | os.PathLike[str]],
    *,
    timeout: float = TIMEOUT,
    **options: Unpack[Options],
) -> Report:
    """Judge a program that answers requests on its standard input, one line of JSON each.

    A crash, a hang or a broken reply fails the check at once. The program, and whatever it
    started, is ended before this returns. The manual gives the protocol.

    Parameters
    ----------
    command : list of str
        The program and its arguments. No shell reads them.
    timeout : float
        Seconds to wait for the greeting, and for each reply.
    **options
        As for `check_function`. What `limits` declares overrules the program's own greeting.

    Raises
    ------
    InputError
        If the program cannot be started, or greets with another protocol or invalid limits.
    """
    words = _words(command)
    seconds: object = timeout
    if not isinstance(seconds, Real) or not 0 < float(seconds) < math.inf:
        raise InputError(f"timeout={timeout!r:.60} is invalid: give a number of seconds above 0")
    patience = "" if timeout == TIMEOUT else f"timeout={float(timeout)!r}, "
    call = f"ssaref_conformance.check_command({words!r}, {patience}{{options}})"
    with closing(Dialogue(words, float(timeout))) as program:
        name, limits = program.greet(options.get("limits"))
        options["limits"] = limits
        options["name"] = options.get("name") or name or shlex.join(words)
        report = check_function(program.ask, call=call, **options)
    return replace(report, results=tuple(map(_unless_vacuous, report.results)))


def _words(command: object) -> list[str]:
    words = command if isinstance(command, list | tuple) else []
    if not words or not all(isinstance(word, str | os.PathLike) for word in words):
        raise InputError(
            f"command={command!r:.60} is not a list of words: give one such as ['node', 'ssa.mjs']"
        )
    return list(map(os.fsdecode, words))


def _unless_vacuous(result: LawResult) -> LawResult:
    if result.law in _NEED_SHARED_MEMORY and result.verdict == "pass":
        return LawResult(result.law, result.statement, "skipped", note="a program gets copies")
    return result

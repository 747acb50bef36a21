"""Judge a program in any language, as one long-lived process that speaks JSON Lines."""

import math
import os
import shlex
from collections.abc import Sequence
from contextlib import closing
from numbers import Real
from typing import Unpack

from ssaref.errors import InputError
from ssaref_conformance._cases.limits import check_limits
from ssaref_conformance._reports.report import Report
from ssaref_conformance._subjects.program.dialogue import Dialogue
from ssaref_conformance._subjects.run_check import CheckOptions, check

TIMEOUT = 30.0


def check_command(
    command: Sequence[str | os.PathLike[str]],
    *,
    timeout: float = TIMEOUT,
    **options: Unpack[CheckOptions],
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
    patience = "" if timeout == TIMEOUT else f"timeout={timeout}, "
    call = f"ssaref_conformance.check_command({words!r}, {patience}{{options}})"
    with closing(Dialogue(words, float(timeout))) as program:
        name, options["limits"] = program.greet(check_limits(options.get("limits")))
        return check("function", program.subject, name or shlex.join(words), call, options)


def _words(command: object) -> list[str]:
    words = command if isinstance(command, list | tuple) else []
    if not words or not all(isinstance(word, str | os.PathLike) for word in words):
        raise InputError(
            f"command={command!r:.60} is not a list of words: give one such as ['node', 'ssa.mjs']"
        )
    return list(map(os.fsdecode, words))

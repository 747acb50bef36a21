"""Gives our two commands the signals of their process, from before their slow imports.

Python imports a package before the first line of its command runs, so the only place for this is
the start of ``import ssaref``. In any other program it does nothing.
"""

import os
import sys

_COMMANDS = {
    "ssaref": "ssaref",
    "ssaref-check": "ssaref-check",
    "ssaref_conformance": "ssaref-check",
}


def _program() -> str:
    """The script or module that Python was started on. A program may have rewritten `sys.argv`."""
    words = iter(sys.orig_argv[1:])
    for word in words:
        if word in ("-W", "-X"):
            next(words, None)
        elif (name := word.removeprefix("-m")) and not name.startswith("-"):
            return os.path.basename(name).removesuffix(".exe")
    return ""


if _name := _COMMANDS.get(_program()):
    from ssaref._runtime.signals import take_over

    take_over(_name)

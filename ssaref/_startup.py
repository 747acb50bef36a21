"""Lets our two commands answer Ctrl-C during the second that their imports take.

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


def _command() -> str | None:
    script = sys.argv[0] if sys.argv else ""
    if script == "-m":  # Python is still looking for the module that follows the flag.
        return _COMMANDS.get(sys.orig_argv[-len(sys.argv)].removeprefix("-m"))
    return _COMMANDS.get(os.path.basename(script).removesuffix(".exe"))


# A worker process inherits its parent's arguments, and leaves the signals to the parent.
if (_name := _command()) and "multiprocessing" not in sys.modules:
    from ssaref._runtime.signals import take_over

    take_over(_name)

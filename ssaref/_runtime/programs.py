"""What both programs promise: a failure is one line and an exit status, never a traceback."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from ssaref._text import printable
from ssaref.errors import SSAError

# 128 plus the signal's number, as a shell reports SIGINT and SIGPIPE.
INTERRUPTED, _PIPE_CLOSED = 130, 141


class Parser(argparse.ArgumentParser):
    """A parser whose errors are one line. Abbreviations are off: a new flag would break them."""

    def __init__(self, *args: Any, **options: Any) -> None:
        options["allow_abbrev"] = False
        super().__init__(*args, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {_one_line(message)} (see {self.prog} --help)\n")


def run(parser: argparse.ArgumentParser, argv: Sequence[str] | None = None) -> int:
    """Parse `argv`, call ``args.run(args)`` and return the exit status: its result, or 0."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def say(kind: str, message: object) -> None:
        print(f"{parser.prog}: {kind}: {_one_line(str(message))}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            status = _call(parser, argv)
        # Flushed here, where a closed pipe or a full disk can still be reported.
        print(end="", flush=True)
        return status
    except KeyboardInterrupt:
        print(f"{parser.prog}: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        _discard_unwritable_output()
        return _PIPE_CLOSED
    except SSAError as error:
        say("error", error)
    except MemoryError as error:
        say("error", f"out of memory: {str(error) or 'use less data, or a lower rank'}")
    except OSError as error:
        _discard_unwritable_output()
        say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    return 2


def _call(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    try:
        args = parser.parse_args(argv)
        return args.run(args) or 0
    except SystemExit as stop:  # How argparse ends, after --help as after an error.
        if isinstance(stop.code, int):
            return stop.code
        raise


def _one_line(message: str) -> str:
    return printable(" ".join(line.strip() for line in message.splitlines()))


def _discard_unwritable_output() -> None:
    """Python flushes again at exit, and would print that second failure as a traceback."""
    for stream in (sys.stdout, sys.stderr):
        try:
            print(end="", file=stream, flush=True)
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

"""Our side of the JSON Lines protocol: one greeting, then a reply to each request."""

import json
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any, Self, TypeAlias

from ssaref.errors import InputError
from ssaref_conformance._cases.case import Limits
from ssaref_conformance._cases.declared import declared, read_limits
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._judging.context import SubjectLostError
from ssaref_conformance._laws.methods.method import Method
from ssaref_conformance._subjects.answers import PIECES, decode_answer, longest_answer, request
from ssaref_conformance._subjects.program.process import Process, Silent, Stopped

PROTOCOL = 1

_KEYS = ("protocol", "id", *PIECES, "result", "refused", "error")

# Says from its keys whether a line is the awaited message. Any other line is log.
_Awaited: TypeAlias = Callable[[Set[str]], bool]


class Dialogue:
    """A running program, as a function ``ask(series, window, rank)``."""

    def __init__(self, argv: Sequence[str], timeout: float, method: Method | None) -> None:
        self._process, self._timeout, self._method = Process(argv), timeout, method
        self._requests = 0
        self._lost: str | None = None

    def greet(self, given: Limits) -> tuple[str, Limits]:
        """Return the program's name, and its limits under those that the caller gave.

        If no greeting comes, the first `ask` says so, which makes it a verdict like any crash.
        """
        hint = f'It must first write the line {{"protocol": {PROTOCOL}}}, and flush its output.'
        try:
            greeting = self._await(lambda keys: "protocol" in keys, None, "before greeting", hint)
        except SubjectLostError:
            return "", given
        if (version := greeting["protocol"]) != PROTOCOL:
            raise InputError(
                f"the program greets with protocol {version!r:.40}, and this release speaks "
                f'{PROTOCOL}: greet with {{"protocol": {PROTOCOL}}}, or upgrade ssaref'
            )
        own = declared(read_limits(greeting.get("limits") or {}, "the program's greeting"))
        return f"{greeting.get('name') or ''!s:.200}", Limits(**own | declared(given))

    def ask(self, *values: Any) -> Any:
        """Send one request and decode its reply."""
        if self._lost:
            raise SubjectLostError(self._lost)
        self._requests += 1
        asked = {"id": self._requests, **request(self._method, values)}
        self._process.send(json.dumps(asked, allow_nan=False).encode())
        when = f"at request {self._requests}"
        key = "result" if self._method else "components"
        hint = (
            f'A reply is one flushed line with "id" and "{key}". One with other pieces of an '
            "answer may have no further field. If it is only slow, raise the timeout."
        )
        reply = self._await(self._is_reply, asked, when, hint)
        if reply["id"] != self._requests:
            what = f"replied with the id {reply['id']!r:.40}"
            raise self._lose(what, when, "Reply once, with the request's id.")
        return decode_answer(reply, self._method)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *error: object) -> None:
        """End the program's input, give it a moment to leave unless in haste, and end the rest."""
        self._process.close(wait=kind is None)

    def _is_reply(self, keys: Set[str]) -> bool:
        # A structured log may have an "id", an "error" or a "sigma" of its own.
        if "id" in keys and keys & {"result" if self._method else "components", "refused", "error"}:
            return True
        return {"id"} < keys <= {"id", *PIECES}

    def _await(
        self, awaited: _Awaited, asked: Mapping[str, Any] | None, when: str, hint: str
    ) -> Mapping[str, Any]:
        try:
            lines = self._process.lines(self._timeout, longest_answer(asked))
            while (message := _message(line := next(lines), awaited)) is None:
                self._process.note(line)
            return message
        except _Garbled as error:
            self._process.note(line)
            raise self._lose(f"wrote a message that is not JSON ({error})", when) from None
        except Stopped as reason:
            raise self._lose(
                str(reason), when, hint if isinstance(reason, Silent) else ""
            ) from None

    def _lose(self, what: str, when: str, hint: str = "") -> SubjectLostError:
        self._process.close()  # First, so that its last words have all arrived.
        lines = [f"the program {what} {when}. {hint}".rstrip()]
        if words := self._process.last_words():
            lines += ["Its last output:", *(f"| {line}" for line in words)]
        self._lost = "\n".join(lines)
        return SubjectLostError(self._lost)


class _Garbled(Exception):
    """A line was meant as the awaited message, and cannot be parsed."""


def _message(line: bytes, awaited: _Awaited) -> Mapping[str, Any] | None:
    """The awaited message, if this line is one. Log that lacked a line end may precede it."""
    text = line.decode(errors="replace")
    if "{" not in text or not awaited({key for key in _KEYS if f'"{key}"' in text}):
        return None
    try:
        message: Fields = json.loads(text[text.index("{") :])
    except (ValueError, RecursionError) as error:
        if text.lstrip().startswith("{"):
            raise _Garbled(error) from None
        return None
    return message if awaited(message.keys()) else None

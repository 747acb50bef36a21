"""Reading our own JSON files: saved cases, vectors, answers and reports."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ssaref.errors import InputError

# Bytes. A default export of vectors has about 15 MB.
_LARGEST = 2**28
_UNPARSED = json.JSONDecodeError, UnicodeDecodeError, RecursionError
_CAUSES: dict[type, str] = {KeyError: "it has no ", **dict.fromkeys(_UNPARSED, "it is not JSON: ")}


@contextmanager
def parsed(path: Path, what: str, remedy: str, largest: int = _LARGEST) -> Iterator[Any]:
    """The content of a file. What is wrong with it, here or in the block, is an `InputError`."""
    try:
        if path.stat().st_size > largest:
            raise ValueError(f"it is oversized, past {largest:,} bytes")
        yield json.loads(path.read_bytes())
    except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
        cause = _CAUSES.get(type(error), "")
        raise InputError(f"cannot {what} {path} ({cause}{error}): {remedy}") from None


def check_format(content: Any, name: str, newest: int) -> None:
    """Refuse content of another format, or of a later version."""
    if content["format"] != name or content["version"] not in range(1, newest + 1):
        raise ValueError(
            f"its format is {content['format']!r:.40} version {content['version']!r:.20}, and this "
            f"release reads 1 to {newest} of {name!r}"
        )

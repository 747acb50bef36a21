"""The checker replaces only what it wrote itself, so a slip in a name costs nobody a file."""

import os
import re

from ssaref.errors import InputError


def check_replaceable(path: str | os.PathLike[str], start: str, what: str) -> None:
    """Refuse a file with any content, unless that matches the pattern `start`."""
    if os.path.isfile(path) and not os.fspath(path).startswith("/dev/"):
        with open(path, encoding="utf-8", errors="replace") as file:
            if (head := file.read(1000)) and not re.match(start, head, re.DOTALL):
                raise InputError(
                    f"{os.fspath(path)!r} is not an earlier {what}, so it is kept: move it, or "
                    "choose another name"
                )

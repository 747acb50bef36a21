"""Find the column, row or sheet that the caller means."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from ssaref._text import listing, quote
from ssaref.errors import InputError
from ssaref.tables._options import Key


def tidy(name: str) -> str:
    """A name with one spelling of its spaces and accents."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def menu(names: Sequence[str], places: Sequence[int] = ()) -> str:
    """List the choices at `places`, or else all, by number and name."""
    places = places or range(len(names))
    entries = [f"{j} {quote(names[j], 40)}" if names[j] else str(j) for j in places[:15]]
    return listing(entries, len(places), most=15)


def look_up(
    key: Key,
    names: Sequence[str],
    flag: str,
    warnings: list[str],
    aliases: Sequence[Collection[str]] = (),
) -> int:
    """Go by the exact name, then by any letter case, then by an alias, then by place from 0."""
    text, noun = tidy(str(key)), flag.split("-")[-1]
    place = int(text) if re.fullmatch(r"[0-9]{1,9}", text) and int(text) < len(names) else None
    folded = [name.casefold() for name in names]
    found = []
    if isinstance(key, str) and text:
        found = (
            [j for j, name in enumerate(names) if name == text]
            or [j for j, name in enumerate(folded) if name == text.casefold()]
            or [j for j, known in enumerate(aliases) if text.casefold() in map(str.casefold, known)]
        )
    if len(found) > 1:
        others = [name if name != text else "" for name in names]
        raise InputError(
            f"several {noun}s are named {quote(key)}: give {flag} one of {menu(others, found)}"
        )
    if found and place not in (None, found[0]):
        warnings.append(f"{flag} {text} was taken as a name: that is {noun} number {found[0]}")
    if found:
        return found[0]
    if place is None:
        near = get_close_matches(text.casefold()[:99], folded, 5) if len(names) > 15 else []
        raise InputError(
            f"the file has no {noun} {quote(key)}: give {flag} a name or number, such as "
            f"{menu(names, list(map(folded.index, near)))}"
        )
    return place

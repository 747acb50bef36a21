"""Fetch a file's bytes within the size limits, and decode them."""

import codecs
import os
import re
import sys

from ssaref._text import plain, quote
from ssaref.errors import InputError

Source = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
MAX_CELLS = 10_000_000

_FOREIGN = {
    b"\x1f\x8b": "is compressed with gzip: unpack it, or pipe it in with gzip -dc",
    b"BZh91AY": "is compressed with bzip2: unpack it first",
    b"\xfd7zXZ": "is compressed with xz: unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or password-protected workbook: save it as plain xlsx or CSV",
    b"%PDF-": "is a PDF: save the table as CSV or xlsx",
}


def check_bytes(size: int, what: str) -> None:
    """Refuse anything over the limit on file size."""
    if size > MAX_BYTES:
        raise InputError(
            f"{what} is over the limit of {MAX_BYTES / 2**20:g} MiB: keep only the columns that "
            "you need, or load it in Python and pass the array"
        )


def check_cells(cells: int) -> None:
    """Refuse a table that would take too much memory once it is split into cells."""
    if cells > MAX_CELLS:
        raise InputError(
            f"the table has about {cells:,} cells, over the limit of {MAX_CELLS:,}: keep only the "
            "columns that you need, or load it in Python and pass the array"
        )


def read_bytes(source: Source) -> bytes:
    """Read a path, or standard input for "-"."""
    what = "standard input" if source == "-" else quote(os.fspath(source), 200)
    size, data = 0, b""
    try:
        if source != "-":
            with open(source, "rb") as file:
                # A pipe has no size to ask for, so it is read until just past the limit.
                size = os.fstat(file.fileno()).st_size
                data = file.read(size or MAX_BYTES + 1) if size <= MAX_BYTES else b""
        elif sys.stdin is not None:
            piped = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_BYTES + 1)
            data = piped.encode() if isinstance(piped, str) else piped
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {what}: {plain(reason)}") from error
    check_bytes(size or len(data), what)
    if not data:
        raise InputError(f"{what} is empty")
    for signature, advice in _FOREIGN.items():
        if data.startswith(signature):
            raise InputError(f"{what} {advice}")
    return data


def decode(data: bytes, encoding: str | None, warnings: list[str]) -> str:
    """Turn bytes into text."""
    chosen = encoding or _evident_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(
            f"--encoding {quote(encoding)} is unknown: try utf-8, utf-16, cp1252, cp1251 or gbk"
        ) from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = 1 + (data.count(b"\n", 0, start) or data.count(b"\r", 0, start))
        if chosen:
            raise InputError(
                f"line {line} is not valid {plain(chosen)}: name the right one with --encoding"
            ) from None
        # Code pages agree on digits, signs and separators, so only labels can come out wrong.
        text = data.decode("cp1252", errors="replace")
        warnings.append(
            f"line {line} is not UTF-8, so the file was read as cp1252: if names look wrong, "
            "give --encoding"
        )
    start = text[:4096]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) // 50:
        raise InputError(
            "the file is not text, xlsx or .npy: save it as CSV, or if it is text give --encoding"
        )
    return text


def _evident_encoding(data: bytes) -> str | None:
    # UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None

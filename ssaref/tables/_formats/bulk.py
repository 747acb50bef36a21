"""Split the regular body of a long file with NumPy's parser, which is written in C."""

import re
import warnings
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from ssaref.tables._formats.splitting import NONE, SPACE

# This many characters at each end of a file show its layout.
EDGE = 2**15
_PIECE = re.compile(r"(?s)(.{1,65536}[^\n]*)\n?")
_DELIMITERS = {SPACE: None, NONE: "\t"}


def edges(text: str) -> tuple[str, str] | None:
    """The first and the last lines of a text, if these are a small part of it."""
    head, tail = text.find("\n", EDGE) + 1, text.rfind("\n", 0, -EDGE) + 1
    return (text[:head], text[tail:]) if head and tail - head > len(text) / 2 else None


def split_body(
    text: str, lines: range, separator: str, lengths: list[int]
) -> list[NDArray[np.bytes_]] | None:
    """The columns of these lines, whose cells have about these `lengths`.

    Gives None unless each line is one full row, which leaves the rest to the patient splitter.
    """
    # Cells are cut to their field's length without a word, so each field ends in a spare byte.
    sizes = np.add(lengths, 5)
    if sizes.sum() * len(lines) > 8 * len(text):
        return None
    each = chain.from_iterable(piece[1].split("\n") for piece in _PIECE.finditer(text))
    try:
        with warnings.catch_warnings(action="ignore"):  # Of empty lines, which the count shows.
            block = np.loadtxt(
                islice(each, lines.start - 1, lines.stop - 1),
                dtype=[("", f"S{size}") for size in sizes],
                delimiter=_DELIMITERS.get(separator, separator),
                comments=None,
                quotechar='"',
                max_rows=len(lines),
            )
    except (ValueError, TypeError):
        return None
    columns = [block[name] for name in block.dtype.names or ()]
    if block.size != len(lines) or block[:, None].view(np.uint8)[:, sizes.cumsum() - 1].any():
        return None
    if '"' in text and b'"' in block.tobytes():  # As after a space, where NumPy leaves quotes on.
        return None
    # An empty row, a comment or a ruled line may have as many cells as the others.
    starts = columns[0][~np.strings.isdigit(columns[0].astype("S1"))]
    starts = np.strings.lstrip(starts, b" \t\xa0+-:|").astype("S1")
    return None if np.isin(starts.view(np.uint8), list(b"\0#%/`=_*~")).any() else columns

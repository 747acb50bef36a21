"""One column of a file, as text."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssaref._text import quote
from ssaref.errors import InputError

# Names the place of the i-th cell of a column, as in "line 12".
Where = Callable[[int], str]
# A long column is packed as Latin-1, which NumPy converts without making an object of each cell.
Text = Sequence[str] | NDArray[np.bytes_]

_ZEROS = bytes.maketrans(b"123456789", b"000000000")


@dataclass(frozen=True, eq=False)
class Cells(Sequence[str]):
    """The cells of a column, which know where they stand."""

    text: Text
    where: Where

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, at: int | slice) -> Any:
        if isinstance(at, slice):
            return list(Cells(self.text[at], self.where))
        return cell if isinstance(cell := self.text[at], str) else cell.decode("latin-1")

    def __iter__(self) -> Iterator[str]:
        return (cell if isinstance(cell, str) else cell.decode("latin-1") for cell in self.text)

    @cached_property
    def marks(self) -> set[str]:
        """Which of the signs that bear on the reading of a number occur."""
        if isinstance(self.text, np.ndarray):
            return set(map(chr, filter(self.text.tobytes().__contains__, b".,_<")))
        return set(filter("".join(self.text).__contains__, ".,_<"))

    def shapes(self) -> set[str]:
        """The distinct cells, once every digit is made a zero."""
        text = self.text
        if isinstance(text, np.ndarray):
            text = np.frombuffer(text.tobytes().translate(_ZEROS), text.dtype)
            text = text[np.append(True, text[1:] != text[:-1])]
        return {cell.translate(_ZEROS) for cell in Cells(text, self.where)}

    def error(self, i: int, problem: str) -> InputError:
        """Name a cell, its place and what is wrong with it."""
        return InputError(f"{self.where(i)}: {quote(self[i].strip())} {problem}")

    def refuse(self, faulty: NDArray[np.bool_], problem: str) -> None:
        """Raise the error of the first faulty cell, if there is one."""
        if faulty.any():
            raise self.error(int(faulty.argmax()), problem)


def sample(items: Sequence[Any], size: int = 200) -> Sequence[Any]:
    """About `size` items from all through a sequence."""
    return items[:: max(1, len(items) // size) | 1]

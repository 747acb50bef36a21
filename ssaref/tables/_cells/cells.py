"""One column of a file, as text."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssaref._runtime.threads import cached_property
from ssaref._text import quote
from ssaref.errors import InputError

# Names the place of the i-th cell of a column, as in "line 12".
Where = Callable[[int], str]


@dataclass(frozen=True, eq=False)
class Packed(Sequence[str]):
    """Strings as UTF-8 in fields of one size, which NumPy converts without an object for each."""

    array: NDArray[np.bytes_]

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, at: int | slice) -> Any:
        return list(Packed(self.array[at])) if isinstance(at, slice) else self.array[at].decode()

    def __iter__(self) -> Iterator[str]:
        return map(bytes.decode, self.array)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.array, dtype, copy=copy)


@dataclass(frozen=True, eq=False)
class Cells(Sequence[str]):
    """The cells of a column, which know where they stand."""

    text: Sequence[str]
    where: Where

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, at: int | slice) -> Any:
        return self.text[at]

    def __iter__(self) -> Iterator[str]:
        return iter(self.text)

    @cached_property
    def marks(self) -> set[str]:
        """Which of the signs that bear on the reading of a number occur."""
        text = self.text
        joined = str(text.array.data, "utf-8") if isinstance(text, Packed) else "".join(text)
        return {mark for mark in ".,_<" if mark in joined}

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

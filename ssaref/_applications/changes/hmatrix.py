"""The heterogeneity matrix of a series, and its detection functions."""

from collections.abc import Callable, Hashable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Unpack

import numpy as np
from numpy.typing import DTypeLike

from ssaref._applications.changes.change_points import ChangePoint, find_changes
from ssaref._applications.changes.heterogeneity import Index
from ssaref._core.batch import plan_tasks
from ssaref._core.decompose import parts_for
from ssaref._data.kinds import Kind, read_data
from ssaref._data.pickles import VERSION, upgraded
from ssaref._data.validation import Group, check_choice, check_integer, check_level, turn_hint
from ssaref._runtime.tasks import check_executor, is_shut_down, run_tasks
from ssaref._runtime.threads import serial_blas
from ssaref._settings.parts import Parts
from ssaref._settings.settings import Overrides
from ssaref.errors import InputError
from ssaref.protocols import Array

_KINDS = ("row", "column", "diagonal", "symmetric")


def hmatrix(
    data: Any,
    base: int,
    test: int,
    window: int,
    group: Group,
    *,
    algorithm: str = "fast",
    dim: Hashable = None,
    executor: Executor | None = None,
    **settings: Unpack[Overrides],
) -> "HMatrix":
    """Compare every stretch of `base` points in a series with every stretch of `test` points.

    Entry [i, j] is ``heterogeneity(data[i : i + base], data[j : j + test], window, group)``.
    The arguments are checked now, and each part of the result is computed when it is asked for.

    Parameters
    ----------
    data : series, or channels with time down axis 0
    base, test : int
        Lengths, with window < base ≤ N and window ≤ test ≤ N.
    window, group, algorithm, dim, **settings
        As for `heterogeneity`.
    executor : concurrent.futures.Executor, optional
        Where the rows are computed, until it is shut down. It has no effect on the results.

    Examples
    --------
    >>> n = np.arange(300)
    >>> h = hmatrix(np.sin(np.where(n < 150, 0.6, 0.9) * n), 60, 60, window=30, group=[0, 1])
    >>> np.asarray(h).shape, h.change_points(1)[0].position
    ((241, 241), 150)
    """
    values, kind = read_data(data, timed=True, dim=dim)
    N = len(values)
    base, test = check_integer("base", base, 3), check_integer("test", test, 2)
    for name, length in (("base", base), ("test", test)):
        if length > N:
            raise InputError(
                f"{name}={length} is too long for {N} points: choose {N} or less"
                + turn_hint(values.shape, length),
                argument=name,
            )
    shape, parts = (base, *values.shape[1:]), parts_for(kind, settings)
    index = Index.checked(shape, test, window, group, algorithm, parts)
    return HMatrix(index.prepare(values), kind, index, check_executor(executor))


class HMatrix:
    """The heterogeneity matrix of a series. Made by `hmatrix`.

    ``np.asarray`` gives the whole of it, read-only, with a row for each base stretch and a column
    for each test stretch. `detection` and `change_points` never form it.
    """

    def __init__(self, values: Array, kind: Kind, index: Index, executor: Executor | None) -> None:
        self._values, self._kind, self._index, self._executor = values, kind, index, executor
        self._known: dict[str, Array] = {}

    def __getstate__(self) -> dict[str, Any]:
        plain = {"version": VERSION, "_kind": vars(self._kind), "_index": vars(self._index)}
        return vars(self) | plain | {"_executor": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded(state, "_kind", "_index")
        vars(self).update(state, _kind=Kind(**state["_kind"]), _index=Index(**state["_index"]))

    def __repr__(self) -> str:
        return (
            f"<HMatrix {self.shape[0]} x {self.shape[1]}: base={self.base}, test={self.test}, "
            f"window={self.window}, group={list(self.group)}>"
        )

    @property
    def data(self) -> Any:
        """A copy of the data."""
        return self._kind.like(self._values.copy())

    @property
    def dim(self) -> Hashable:
        """The dimension of a DataArray that was taken for time, or None for other data."""
        return self._kind.time

    @property
    def base(self) -> int:
        """B, the length of a base stretch."""
        return self._index.base

    @property
    def test(self) -> int:
        """T, the length of a test stretch."""
        return self._index.test

    @property
    def window(self) -> int:
        """L."""
        return self._index.window

    @property
    def group(self) -> tuple[int, ...]:
        """The components that span a base stretch's structure."""
        return tuple(self._index.group)

    @property
    def shape(self) -> tuple[int, int]:
        """(N - base + 1, N - test + 1)."""
        N = len(self._values)
        return N - self.base + 1, N - self.test + 1

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if "matrix" not in self._known:
            self._known["matrix"] = self._rows(self.shape, 0, Index.block, lambda _: slice(None))
        matrix = self._known["matrix"]
        matrix.flags.writeable = False
        return np.array(matrix.view(), dtype=dtype, copy=copy)

    def detection(self, kind: str = "row") -> Any:
        """Return a detection function: N values, in the kind of the data.

        Value n compares stretches that end at point n or before. It is NaN until they fit.

        Parameters
        ----------
        kind : {"row", "column", "diagonal", "symmetric"}
            "row" tests the stretch that ends at n against the first base stretch. "column" tests
            the first test stretch against the base that ends at n. "diagonal" tests the stretch
            that ends at n against the base just before it. For "symmetric" both end at n.
        """
        values = self._detection(check_choice("kind", kind, _KINDS))
        padded = np.full(len(self._values), np.nan, self._values.dtype)
        padded[len(padded) - len(values) :] = values
        return self._kind.series().like(padded)

    def change_points(self, count: int = 3, level: float = 0.95) -> list[ChangePoint]:
        """Return up to `count` significant changes of structure, the highest score first.

        They are peaks of the diagonal detection function, each moved to the point that best parts
        the structure before it from the one after. Those are kept where one signal fits both sides
        worse than the noise explains. There may be none.

        Parameters
        ----------
        count : int
            The most to return.
        level : float
            A steady series gets none with this chance, or more. With 0, every peak counts.
        """
        count = check_integer("count", count, 1)
        level = 0 if isinstance(level, Real) and level == 0 else check_level(level)
        scores, labels = self._detection("diagonal"), self._kind.index
        with serial_blas():
            found = find_changes(self._values, scores, self._index, count, level)
        return [ChangePoint(n, n if labels is None else labels[n], *rest) for n, *rest in found]

    def _detection(self, kind: str) -> Array:
        if kind not in self._known:
            (rows, columns), B, T = self.shape, self.base, self.test
            if kind == "row":
                values = self._rows((1, columns), 0, Index.block, lambda _: slice(None))
            elif kind == "column":
                values = self._rows((rows, 1), 0, Index.block, lambda _: slice(T))
            else:
                shift = B if kind == "diagonal" else B - T  # From a base's start to its test's.
                first = max(0, -shift)
                if (count := columns - shift - first) < 1:
                    raise InputError(
                        f"base={B} and test={T} do not fit one after the other in "
                        f"{len(self._values)} points, as the diagonal function and change points "
                        "need: shorten them",
                        argument="base",
                    )
                values = self._rows(
                    (count,),
                    first,
                    Index.diagonal,
                    lambda piece: slice(piece.start + shift, piece.stop + shift + T - 1),
                )
            self._known[kind] = values.ravel()
        return self._known[kind]

    def _rows(
        self,
        shape: tuple[int, ...],
        first: int,
        compare: Callable[[Index, Array, Array], Array],
        tested: Callable[[range], slice],
    ) -> Array:
        """Fill an array with a row for each base stretch from `first` on."""
        x, executor, parts = self._values, self._executor, self._index.parts
        if executor is not None and is_shut_down(executor):
            executor = None

        def task(piece: range, parts: Parts) -> Callable[[], Array]:
            bases = range(first + piece.start, first + piece.stop)
            stretches = x[bases.start : bases.stop + self.base - 1], x[tested(bases)]
            return partial(compare, replace(self._index, parts=parts), *stretches)

        what = f"an H-matrix of {' x '.join(map(str, shape))} entries"
        needed = int(np.prod(shape, dtype=float)) * x.itemsize
        parts.settings.require_memory(
            needed, what, "ask for a detection function or the change points alone"
        )
        out = np.empty(shape, x.dtype)
        base = self._index.embedding(x[: self.base])
        pieces, size = plan_tasks(shape[0], base.shape, base.window, max(self.group) + 1)
        with run_tasks(
            task, pieces, parts, executor, "Comparing", "bases", task_bytes=size
        ) as done:
            for piece, rows in done:
                out[piece.start : piece.stop] = rows
        return out

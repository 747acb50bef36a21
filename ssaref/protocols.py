"""The three protocols that every backend plugs into, and what passes between them.

A plug-in inherits nothing. These rules hold for all three protocols:

- Arrays are NumPy arrays in the working precision, float64 or float32. Inputs may be read-only
  or strided and are never changed. An output is a new array that the part never touches again.
- Inputs are already validated, so a part need not check them.
- A part is callable from several threads at once, and repeats its result for the same input.
- ``shape`` and ``window`` are tuples with one entry an axis: ``(N,)`` and ``(L,)`` for a series.
  The trajectory matrix has a row for each point of the window and a column for each position of
  the window, both in C order. An operator or hankelizer gets 2-D data only if it has the
  attribute ``max_ndim = 2``. It gets any other data as a real array with no more axes than that.
- A part reads the settings in force with `ssaref.get_settings`, and declines a request that it
  does not handle with `ssaref.UnsupportedError`.

A part may also declare *capabilities*: optional members that open a fast path. Each is described
under its protocol, has a law in the conformance suite, and falls back to the plain calls.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Array",
    "Backend",
    "Hankelizer",
    "NativeProducts",
    "OperatorFactory",
    "Shape",
    "TrajectoryOperator",
    "Triples",
    "TruncatedSVD",
    "Window",
    "capability",
]

#: An array of float64 or float32.
Array: TypeAlias = NDArray[np.floating[Any]]
#: A length for each axis.
Shape: TypeAlias = tuple[int, ...]
#: A window as users give it: one length, or one for each axis.
Window: TypeAlias = int | Sequence[int]


@runtime_checkable
class TrajectoryOperator(Protocol):
    """Products with the L x K trajectory matrix X, where ``X[i, j] = series[i + j]``.

    A backend builds one as ``operator(data, window)``; the array `data` stays unchanged while the
    operator lives. A product is right to a small multiple of eps·‖X‖·‖v‖.
    `scipy.sparse.linalg.aslinearoperator` accepts every such object.

    Notes
    -----
    An operator may have these capabilities, as properties:

    ``native_products``
        Its `NativeProducts`, with which a solver keeps its vectors in the operator's own arrays.
    ``hankel_series``
        The series that X embeds, or None if X is not a plain Hankel matrix. With it a solver can
        form XXᵀ in O(L²).
    ``symmetric``
        Whether the leading square block of X, min(L, K) on a side, is symmetric. For a series it
        is. Where that block is all of X, or all but one row or column, a step takes one product.
    ``gram_product``
        A function ``(rows, out)`` that is quicker than two products, or None. It writes XXᵀ u, or
        XᵀX v if K < L, over the square of the scale. It takes arrays as `NativeProducts` does, and
        needs that capability. Its error may be a small multiple of eps·‖X‖²·‖u‖ for any u.

    Its factory may have the method ``build_stack(stack, window)``, for several data of one shape
    along the first axis of `stack`. That returns a *stacked operator*: it has their number as
    ``members``, takes blocks of that many columns, and multiplies column j by matrix j. Its
    ``hankel_series`` has a row for each member. A stack has two members or more. If it has the
    method ``select_members(indices)``, which returns the operator of those members in that order,
    a solver can drop the ones that have converged. That of one member is a plain operator.
    """

    @property
    def shape(self) -> tuple[int, int]:
        """(L, K)."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """The dtype of the data, and of every product."""

    def matvec(self, v: Array, /) -> Array:
        """Return X v, of shape (L,) or (L, m).

        Parameters
        ----------
        v : array of shape (K,) or (K, m)
            A vector, or a block of columns.
        """

    def rmatvec(self, u: Array, /) -> Array:
        """Return Xᵀ u, of shape (K,) or (K, m).

        Parameters
        ----------
        u : array of shape (L,) or (L, m)
            A vector, or a block of columns.
        """


class NativeProducts(Protocol):
    """An operator's products in the arrays of an engine, with no check, copy or rescaling."""

    @property
    def engine(self) -> Any:
        """The `ssaref_backends.Engine` whose arrays they take, and in whose scope they run."""

    @property
    def scales(self) -> Array:
        """A power of two near the largest magnitude of each member, or of the one, in float64."""

    @property
    def nbytes(self) -> int:
        """The memory that the operator holds, which a solver counts against the limit."""

    def multiply(self, side: int, rows: Any, out: Any, /) -> None:
        """Write a product with X / scale for each vector. In a stack, vector j meets member j.

        Parameters
        ----------
        side : {0, 1}
            0 for Xᵀ u, and 1 for X v.
        rows, out : arrays of the engine
            The vectors and the room for their products, one a row.
        """


@dataclass(frozen=True, eq=False)
class Triples:
    """The k leading singular triples, X ≈ U diag(sigma) Vᵀ, and how they were found.

    Attributes
    ----------
    sigma, U, V : arrays of shapes (k,), (L, k) and (K, k)
    residuals : array of shape (k,), optional
        ‖X vᵢ - σᵢ uᵢ‖ / σ₁ or its transpose's, as measured or estimated by the solver.
    method : str, optional
        The algorithm that ran, where the solver had a choice.
    products : int
        Vectors multiplied by X or Xᵀ. One multiplied by XXᵀ counts twice.
    restarts : int
        Times that an iteration shrank its basis.
    """

    sigma: Array
    U: Array
    V: Array
    residuals: Array | None = None
    method: str | None = None
    products: int = 0
    restarts: int = 0


class TruncatedSVD(Protocol):
    """A function that finds the leading singular triples of any operator.

    For 1 ≤ rank ≤ min(L, K) it returns the `rank` largest singular values in descending order,
    each tied copy included, with orthonormal columns in U and in V. Beyond the rank of X the
    values are zero to rounding and the vectors stay orthonormal. Signs, and rotations inside a
    cluster of equal values, are free. Errors in the values, X V - U Σ and Xᵀ U - V Σ are a small
    multiple of eps·σ₁, or of tolerance·σ₁ where that setting is given. A solver that does not get
    there raises `ssaref.ConvergenceError`.

    Notes
    -----
    A solver may have the capability ``solve_stack(stacked, rank)``, for a stacked operator. It
    returns a list with the `Triples` of each member, or None for one that is to be solved alone.

    It may also have ``solve_above(operator, level, most)``, for ``rank="auto"``. That returns the
    leading triples whose values pass the level: one at the least, and no more than `most`.

    With ``solve_near(operator, start)`` it takes a warm start. The columns of `start` are the left
    vectors of a similar matrix, or any others. It returns as many triples, by the same rules.

    With ``disposable = True`` it lets the caller change U and V and keep them, which saves a copy.
    They are then writable, and share no memory with each other or with anything that it keeps.
    """

    def __call__(self, operator: TrajectoryOperator, rank: int, /) -> Triples: ...


class Hankelizer(Protocol):
    """A function that turns the factors of a group back into data.

    It returns an array of the given `shape`: each point is the mean of the entries of
    U diag(sigma) Vᵀ that embedding would fill with that point. For a series these are the
    anti-diagonals. The factors have one or more columns, which need not be orthonormal.

    One column gives one component. A hankelizer that can do all components at once may add a
    method ``each``, with the same arguments, that returns an array ``(k, *shape)``.
    """

    def __call__(
        self, sigma: Array, U: Array, V: Array, shape: Shape, window: Shape, /
    ) -> Array: ...


#: Builds an operator from ``(data, window)``.
OperatorFactory: TypeAlias = Callable[[Array, Shape], TrajectoryOperator]


@dataclass(frozen=True, kw_only=True)
class Backend:
    """A choice of the three parts. Each is your own object, or the name of a registered one.

    Attributes
    ----------
    operator : callable or str
        Builds a `TrajectoryOperator` from ``(data, window)``; or the backend to take it from.
    solver : TruncatedSVD or str
    hankelizer : Hankelizer or str
        A function; or the backend to take it from.
    """

    operator: OperatorFactory | str = "numpy"
    solver: TruncatedSVD | str = "auto"
    hankelizer: Hankelizer | str = "numpy"


def capability(part: object, name: str) -> Any:
    """Return a capability of a part, or None if it lacks it.

    A subclass that replaces the plain calls, or a wrapper that forwards attributes, may compute
    something else. So it has only the capabilities that it declares itself.

    Parameters
    ----------
    part : object
        The part.
    name : str
        The capability, such as "build_stack".
    """
    for owner in part.__mro__ if isinstance(part, type) else (part, *type(part).__mro__):
        declared = getattr(owner, "__dict__", {})
        if name in declared:
            return getattr(part, name)
        if not declared.keys().isdisjoint(("__call__", "matvec", "rmatvec")):
            break
    return None

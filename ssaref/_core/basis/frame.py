"""The arithmetic behind a `Basis`: plain arrays in and out, and no check of arguments."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from operator import lt
from typing import Any

import numpy as np

from ssaref._core.expansion import Expansion
from ssaref._core.trajectory import Trajectory, require_room, solve
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Mask, Numbers, binary_scale, largest, significant
from ssaref._factors.terms import Terms
from ssaref._settings.parts import choose
from ssaref._settings.sources import pinned
from ssaref._settings.values import Settings
from ssaref.errors import InputError
from ssaref.protocols import Array, Shape

_REFERENCE: dict[str, Any] = {"backend": "reference", "operator": None, "hankelizer": None}


@dataclass(frozen=True, eq=False)
class Frame:
    """What no update changes: the window, and what the components are called.

    Attributes
    ----------
    window, circular, cells
        As in `Embedding`. A window along time has one axis, and serves any number of channels.
    mean, mean_term, groups
        As in `Terms`.
    """

    window: Shape
    rank: int
    circular: tuple[int, ...] = ()
    cells: Mask | None = None
    mean: float = 0.0
    mean_term: int = 0
    groups: dict[Any, list[int]] = field(default_factory=dict)
    forgetting: float = 1.0

    def mean_of(self, members: list[int]) -> float:
        """What a group has of the mean."""
        return self.mean * (self.mean_term in members)

    @lru_cache(maxsize=1)  # noqa: B019  (A stream asks for one shape again and again.)
    def embedding(self, shape: Shape) -> Embedding:
        """That of new data, which must hold a window."""
        window = (*self.window, 1) if (len(self.window), len(shape)) == (1, 2) else self.window
        if len(window) != len(shape) or any(map(lt, shape, window)):
            shown = self.window if self.window[1:] else self.window[0]
            along = "along each axis" if self.window[1:] else "down axis 0, in a series or channels"
            raise InputError(
                f"data of shape {shape} hold no window of this basis: give at least {shown} points "
                f"{along}"
            )
        cells = None if self.cells is None else self.cells.reshape(window)
        return Embedding(shape, window, self.circular, cells)


@dataclass(frozen=True, eq=False)
class Directions:
    """The left vectors of some terms, with their σ, and the settings that apply them."""

    sigma: Array
    U: Numbers
    settings: Settings

    def __post_init__(self) -> None:
        self.sigma.flags.writeable = self.U.flags.writeable = False

    @classmethod
    def of(cls, rows: Array, rank: int, settings: Settings) -> "Directions":
        """The leading ones of any matrix, given as its transpose, by the settings' solver."""
        rows = np.pad(rows, ((0, max(rank - len(rows), 0)), (0, 0)))
        if not largest(rows) < float(np.finfo(settings.dtype).max) / math.sqrt(rows.size):
            raise InputError(
                f"the data are so large that σ₁ could overflow {settings.dtype}: rescale them"
            )
        scale = binary_scale(rows)  # A long silence may leave a fading stream very small.
        matrix = (rows.T / scale).astype(settings.dtype, copy=False)
        with pinned(settings):
            found = solve(_Matrix(matrix), rank, choose(settings))
        sigma, U, V = (np.array(f, matrix.dtype) for f in (found.sigma, found.U, found.V))
        Terms(sigma, U, V).orient()
        return cls(sigma * sigma.dtype.type(scale), U, settings)

    @cached_property
    def dual(self) -> Numbers:
        """W, with which a window x is U Wᴴx and a rest at right angles. Mostly it is U itself."""
        U, kept = self.U, significant(self.sigma)
        if np.abs(U.conj().T @ U - np.eye(U.shape[1])).max() < 1024 * np.finfo(U.dtype).eps:
            return U
        dual = np.zeros_like(U)
        dual[:, kept] = np.linalg.pinv(U[:, kept]).conj().T
        return dual

    def last_row(self, members: list[int]) -> Numbers:
        """The weights that give the last point of a window's projection on a group."""
        row: Numbers = self.dual[:, members].conj() @ self.U[-1, members]
        return row

    def expand(self, values: Numbers, embedding: Embedding, members: list[int]) -> Expansion:
        """The terms that a group has in new data. Their V are not of unit length."""
        # A part need not take a matrix of one column.
        alone = embedding.box(1) == (1,) * values.ndim
        parts = choose(replace(self.settings, **_REFERENCE) if alone else self.settings)
        U, dual = (vectors[:, members].astype(values.dtype) for vectors in (self.U, self.dual))
        V, scale = np.zeros((embedding.size[1], 0)), 1.0
        if members:
            with pinned(self.settings):
                require_room(values, embedding, len(members))
                scale = binary_scale(np.nan_to_num(values))
                V = Trajectory(values / scale, embedding, parts).adjoint(dual)
        sigma = np.full(len(members), scale, self.sigma.dtype)
        terms = Terms(sigma, U, V, "basic" if self.dual is self.U else "oblique")
        return Expansion(values, embedding, terms, parts.hankelizer, self.settings)

    def sum(self, values: Numbers, embedding: Embedding, members: list[int]) -> Numbers:
        """The reconstruction of a group. Channels share transforms, so each is scaled first."""
        if values.ndim == 1 or not embedding.has_time:
            return self._sum(values, embedding, members)
        peaks = np.fmax.reduce(np.abs(values), initial=0)
        total: Numbers = self._sum(values / np.where(peaks, peaks, 1), embedding, members) * peaks
        return total

    def _sum(self, values: Numbers, embedding: Embedding, members: list[int]) -> Numbers:
        """Long data go by one filter.

        A point that L windows cover is a fixed sum of the 2L - 1 around it. So all but the ends
        take one product, whatever the size of the group.
        """
        L, *others = embedding.window

        def directly(some: Numbers, within: Embedding | None = None) -> Numbers:
            within = within or Embedding(some.shape, embedding.window)
            return self.expand(some, within, members).sum(list(range(len(members))))

        if not (members and embedding.is_plain and embedding.has_time and len(values) > 16 * L):
            return directly(values, embedding)
        impulse = np.zeros((4 * L - 3, *others), values.dtype)
        impulse[2 * L - 2] = 1
        weights = directly(impulse)[L - 1 : 1 - L].reshape(-1, 1)[::-1]
        wide = Embedding(values.shape, (2 * L - 1, *others))
        with pinned(self.settings):
            require_room(values, wide, 1)
            inner = Trajectory(values, wide, choose(self.settings)).adjoint(weights.conj()).conj()
        head, tail = directly(values[: 2 * L])[: L - 1], directly(values[-2 * L :])[1 - L :]
        return np.concatenate([head, inner.reshape(-1, *values.shape[1:]), tail])


class _Matrix:
    """An explicit matrix as a `TrajectoryOperator`."""

    def __init__(self, matrix: Array) -> None:
        self._matrix, self.dtype = matrix, matrix.dtype
        self.shape = matrix.shape[0], matrix.shape[1]

    def matvec(self, v: Array) -> Array:
        return self._matrix @ v

    def rmatvec(self, u: Array) -> Array:
        return self._matrix.T @ u

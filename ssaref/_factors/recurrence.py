"""How a subspace continues in time: its linear recurrence, and its roots by ESPRIT."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ssaref._runtime.memory import require_memory
from ssaref._settings.sources import pinned
from ssaref._settings.values import Settings
from ssaref.errors import InputError
from ssaref.protocols import Array

Roots: TypeAlias = NDArray[np.complex128]


class _ReadOnly:
    """Keeps a result's arrays read-only, which copying and pickling would undo."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False, repr=False)
class Recurrence(_ReadOnly):
    """The linear recurrence of a group. Made by `Decomposition.recurrence`.

    Attributes
    ----------
    coefficients : array of shape (L - 1,)
        ``x[n] = coefficients[0] * x[n - 1] + coefficients[1] * x[n - 2] + ...``
    """

    coefficients: Array
    _settings: Settings = field(kw_only=True)

    def __repr__(self) -> str:
        order = len(self.coefficients)
        return f"<Recurrence of order {order}: coefficients={_preview(self.coefficients)}>"

    @cached_property
    def roots(self) -> Roots:
        """All L - 1 roots, largest modulus first. The first use takes O(L³) time, O(L²) memory."""
        order = len(self.coefficients)
        with pinned(self._settings):
            require_memory(
                2 * order**2 * 8,  # The companion matrix, and LAPACK's copy.
                f"finding all {order} roots of a recurrence",
                "use esprit(group), which gives the signal's roots at any window",
            )
        roots = np.roots(np.append(1, -self.coefficients)).astype(np.complex128)
        roots = roots[np.lexsort((-roots.imag, -np.abs(roots)))]
        roots.flags.writeable = False
        return roots


@dataclass(frozen=True, eq=False, repr=False)
class Esprit(_ReadOnly):
    """A group as a sum of terms ``c * root**n``. Made by `Decomposition.esprit`.

    Attributes
    ----------
    roots : complex array
        Longest period first. An oscillation has two, which are conjugate.
    """

    roots: Roots

    def __repr__(self) -> str:
        once = self.roots.imag >= 0
        periods, damping = _preview(self.periods[once]), _preview(self.damping[once])
        return f"<Esprit of rank {len(self.roots)}: periods={periods}, damping={damping}>"

    @property
    def periods(self) -> Array:
        """Each root's period in steps; inf for one that does not oscillate."""
        with np.errstate(divide="ignore"):
            periods: Array = 2 * np.pi / np.abs(np.angle(self.roots))
        return periods

    @property
    def damping(self) -> Array:
        """Each root's rate of decay: the amplitude goes as ``exp(-damping * n)``."""
        with np.errstate(divide="ignore"):
            damping: Array = 0 - np.log(np.abs(self.roots))
        return damping


def recurrence_weights(U: Array) -> Array:
    """The shortest R with ``R @ u[:-1] == u[-1]`` for every u in the span of U; oldest first."""
    weights: Array = U[-1] @ _invert_head(U)
    return weights


def shift_matrix(U: Array) -> Array:
    """The M that best solves ``U[:-1] @ M == U[1:]``: one step in time, in the coordinates of U."""
    shift: Array = _invert_head(U) @ U[1:]
    return shift


def signal_roots(U: Array) -> Roots:
    """Least-squares ESPRIT: the eigenvalues of the shift."""
    roots: Roots = np.linalg.eigvals(shift_matrix(U)).astype(np.complex128)
    return roots[np.lexsort((-roots.imag, -np.abs(roots), np.abs(np.angle(roots))))]


def _invert_head(U: Array) -> Array:
    """The pseudo-inverse of U without its last row, in float64."""
    # The least singular value is √(1 - ν²), for ν the norm of the last row. The textbook's
    # division by 1 - ν² itself would lose half the digits as ν nears 1.
    L, count = U.shape
    left, values, right = np.linalg.svd(U[:-1].astype(np.float64), full_matrices=False)
    if count == L or (values**2 <= np.finfo(U.dtype).eps).any():
        raise InputError(
            f"no linear recurrence exists for this group at window={L}: within its span, the "
            f"last point of a window does not follow from the {L - 1} before it (the verticality "
            "coefficient is 1). Choose fewer components, or another window"
        )
    inverse: Array = (right.T / values) @ left.T
    return inverse


def _preview(values: NDArray[Any], count: int = 4) -> str:
    shown = [f"{value:.5g}" for value in values[:count]]
    return f"[{', '.join(shown + ['...'] * (len(values) > count))}]"

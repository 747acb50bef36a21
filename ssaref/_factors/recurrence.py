"""How a subspace continues in time: its linear recurrence, and its roots by ESPRIT.

With U less its last row as U₋ and less its first as U₊, the shift matrix M solves U₋ M = U₊, and
its eigenvalues are the roots (Roy and Kailath, 1989).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ssaref._data.geometry import Numbers
from ssaref._runtime.threads import cached_property
from ssaref._settings.settings import Settings
from ssaref.errors import InputError, UnsupportedError
from ssaref.protocols import Array

Roots: TypeAlias = NDArray[np.complex128]
Pairs: TypeAlias = tuple[Any, Any]  # The rows of a basis before one step, and after it.

SOLVES = ("ls", "tls")
_EPS = float(np.finfo(float).eps)
_MIXTURE = 8  # The β of Rouquette and Najim (2001).


class NoRecurrenceError(InputError):
    """The span of some vectors holds the last axis, so it does not continue."""


class ReadOnly:
    """Keeps a result's arrays read-only, which copying and pickling would undo."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False, repr=False)
class Recurrence(ReadOnly):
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
        self._settings.require_memory(
            2 * order**2 * self.coefficients.itemsize,  # The companion matrix, and LAPACK's copy.
            f"finding all {order} roots of a recurrence",
            "use esprit(group), which gives the signal's roots at any window",
        )
        roots = np.roots(np.append(1, -self.coefficients)).astype(np.complex128)
        roots = roots[np.lexsort((-roots.imag, -np.abs(roots)))]
        roots.flags.writeable = False
        return roots


@dataclass(frozen=True, eq=False, repr=False)
class Esprit(ReadOnly):
    """A group as a sum of terms ``c * root**n``. Made by `Decomposition.esprit`.

    Attributes
    ----------
    roots : complex array
        Longest period first. An oscillation of real data has two, which are conjugate. For an
        image or a volume, each row has a root for each axis, of a term ``c * λ**i * μ**j``.
    """

    roots: Roots

    def __repr__(self) -> str:
        roots = self.roots.reshape(len(self.roots), -1 if self.roots.size else 1)
        has_twin = np.any(np.isclose(roots[:, None], roots.conj()).all(axis=2), axis=1)
        once = (roots[:, 0].imag >= 0) | ~has_twin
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


def recurrence_weights(U: Numbers) -> Numbers:
    """The shortest R with ``R @ u[:-1] == u[-1]`` for every u in the span of U; oldest first."""
    weights: Numbers = U[-1] @ invert_head(U[:-1], _no_recurrence(len(U)))
    return weights


def shift_matrix(U: Numbers, pairs: Pairs = np.s_[:-1, 1:], solve: str = "ls") -> Numbers:
    """The M that best takes the first row of each pair to the second: one step, in U's terms."""
    head, tail, r = U[pairs[0]], U[pairs[1]], U.shape[1]
    if not len(head):
        raise UnsupportedError(
            "ESPRIT shifts the window by one step, and along one axis no two of its cells are "
            "neighbours: give a window that has such cells along each axis"
        )
    shift: Numbers = invert_head(head, _no_recurrence(len(U))) @ tail
    if solve == "tls" and r:
        R = np.linalg.qr(wide(np.hstack([head, tail])), mode="r")
        W = np.linalg.svd(R)[2][r:].conj().T
        shift = -W[:r] @ invert_head(W[r:], 'solve="tls" has no solution for this group: use "ls"')
    return shift


def signal_roots(U: Numbers, axes: Sequence[Pairs], solve: str) -> Roots:
    """ESPRIT: the eigenvalues of the shift. With several axes, a row has one root along each."""
    shifts = [shift_matrix(U, pairs, solve) for pairs in axes]
    if len(shifts) == 1:
        roots = first = np.linalg.eigvals(shifts[0])
    else:  # The shifts share their eigenvectors, which a mixture has even where roots repeat.
        mixture = reduce(lambda a, b: (1 - _MIXTURE) * a + _MIXTURE * b, shifts)
        T = np.linalg.eig(mixture)[1]
        if T.size and np.linalg.cond(T) * _EPS**0.4 > 1:
            T = scipy.linalg.schur(mixture, output="complex")[1]
            roots = np.column_stack([_in_order(shift, T) for shift in shifts])
        else:
            roots = np.column_stack([np.linalg.solve(T, shift @ T).diagonal() for shift in shifts])
        roots = np.where(np.abs(roots.imag) > 64 * _EPS * np.abs(roots), roots, roots.real)
        first = roots[:, 0]
    # Conjugates that differ by rounding still come in one order.
    sizes, angles = np.abs(first).round(12), np.abs(np.angle(first)).round(12)
    return roots.astype(np.complex128)[np.lexsort((-first.imag, -sizes, angles))]


def _in_order(shift: Numbers, T: Numbers) -> Numbers:
    """A shift's own eigenvalues, in the order of the mixture's Schur vectors T.

    A polynomial surface has repeated roots, whose eigenvectors are parallel. Among those roots T
    need not make the shift triangular, so its diagonal serves only to pair them.
    """
    from scipy.optimize import linear_sum_assignment

    roots, near = np.linalg.eigvals(shift), (T.conj().T @ shift @ T).diagonal()
    return np.asarray(roots[linear_sum_assignment(np.abs(near[:, None] - roots) ** 2)[1]])


def invert_head(head: Numbers, problem: str) -> Numbers:
    """The pseudo-inverse of orthonormal columns less some rows, in float64; or the `problem`."""
    # The least singular value is √(1 - ν²), for ν the norm of those rows. The textbook's division
    # by 1 - ν² itself would lose half the digits as ν nears 1.
    left, values, right = np.linalg.svd(wide(head), full_matrices=False)
    if len(values) < head.shape[1] or (values**2 <= np.finfo(head.dtype).eps).any():
        raise NoRecurrenceError(problem)
    inverse: Numbers = (right.conj().T / values) @ left.conj().T
    return inverse


def wide(values: Numbers) -> Numbers:
    """A copy in double precision."""
    return values.astype(np.result_type(values, np.float64))


def _no_recurrence(L: int) -> str:
    return (
        f"no linear recurrence exists for this group at window={L}: within its span, the "
        f"last point of a window does not follow from the {L - 1} before it (the verticality "
        "coefficient is 1). Choose fewer components, or another window"
    )


def _preview(values: NDArray[Any], count: int = 4) -> str:
    shown = [_preview(value) if value.ndim else f"{value:.5g}" for value in values[:count]]
    return f"[{', '.join(shown + ['...'] * (len(values) > count))}]"

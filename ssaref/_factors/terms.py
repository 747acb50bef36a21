"""A matrix as a sum of terms σ u vᴴ, which need not be at right angles."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ssaref._data.geometry import Numbers, significant
from ssaref.protocols import Array


@dataclass(frozen=True, eq=False)
class Terms:
    """U and V have unit columns, so σ is the norm of each term.

    Attributes
    ----------
    kind : str
        What made them. Those of "basic" are singular triples.
    polynomials : tuple of int
        The terms that a projection gave.
    row_terms : int
        Those of them that have a lower number were taken from the rows.
    mean, mean_term : float and int
        What was taken from the data first, and the component that it goes with.
    shares : array or None
        Each term's share of the variance, if that is not σ² over ‖X‖².
    groups : dict
        The parts that a separation found.
    """

    sigma: Array
    U: Numbers
    V: Numbers
    kind: str = "basic"
    polynomials: tuple[int, ...] = ()
    row_terms: int = 0
    mean: float = 0.0
    mean_term: int = 0
    shares: Array | None = None
    groups: dict[Any, list[int]] = field(default_factory=dict)

    @classmethod
    def of(cls, left: Numbers, right: Numbers, kind: str, **more: Any) -> "Terms":
        """The terms ``left[:, i] right[:, i]ᴴ``."""
        (U, lengths), (V, widths) = _units(left), _units(right)
        return cls(lengths * widths, U, V, kind, **more)

    def mean_of(self, members: list[int]) -> float:
        """What a group has of the mean."""
        return self.mean * (self.mean_term in members)

    def some(self, members: list[int]) -> "Terms":
        """The terms of a group."""
        # A run of components is a view, which saves copying long vectors.
        is_run = members and members == list(range(members[0], members[0] + len(members)))
        pick = slice(members[0], members[-1] + 1) if is_run else members
        return Terms(self.sigma[pick], self.U[:, pick], self.V[:, pick], self.kind)

    def span(self, side: int, which: Any = slice(0)) -> tuple[Numbers, Numbers]:
        """An orthonormal basis of the sum's columns (side 0) or rows, and where some of those lie.

        The coordinates of each are a row.
        """
        basis, others = (self.V.conj(), self.U[which]) if side else (self.U, self.V[which].conj())
        if self.kind == "basic":
            return basis, others * self.sigma
        basis, lengths, turn = np.linalg.svd(basis * self.sigma, full_matrices=False)
        kept = significant(lengths)
        return basis[:, kept], others @ (turn[kept].T * lengths[kept])

    def as_svd(self) -> "Terms":
        """The same sum as singular triples, of which there are fewer if U's columns depend."""
        if self.kind == "basic":
            return self
        basis, coordinates = self.span(0, slice(None))
        V, sigma, turn = np.linalg.svd(coordinates.conj(), full_matrices=False)
        return Terms(sigma, basis @ turn.conj().T, V)

    def replacing(self, members: list[int], new: "Terms", groups: dict[Any, list[int]]) -> "Terms":
        """These terms, with others in the place of some."""
        sigma, U, V = (factor.copy(order="F") for factor in (self.sigma, self.U, self.V))
        sigma[members], U[:, members], V[:, members] = new.sigma, new.U, new.V
        polynomials = tuple(i for i in self.polynomials if i not in members)
        changes: Any = {"kind": new.kind, "polynomials": polynomials, "groups": groups}
        if self.shares is not None:  # The new terms go by the old ones' share for each σ².
            old, now = (values / self.sigma.max() for values in (self.sigma[members], new.sigma))
            changes["shares"] = shares = self.shares.copy()
            shares[members] = now**2 * (shares[members].sum() / (old @ old))
        if self.mean_term in members:  # The mean goes to the new term that has most of the old.
            u, v = self.U[:, self.mean_term], self.V[:, self.mean_term]
            changes["mean_term"] = members[np.abs(u @ new.U * (v @ new.V) * new.sigma).argmax()]
        return replace(self, sigma=sigma, U=U, V=V, **changes)

    def orient(self) -> None:
        """In each column of U, make the first entry to reach 90% of the largest one positive."""
        # The largest itself would not do: a sinusoid has several, of both signs, up to rounding.
        magnitudes = np.abs(self.U.T)
        first = np.argmax(magnitudes >= 0.9 * magnitudes.max(axis=1, keepdims=True), axis=1)
        phases = np.sign(self.U[first, np.arange(len(first))]).conj()
        for i in np.flatnonzero((phases != 1) & (phases != 0)):
            self.U[:, i] *= phases[i]
            self.V[:, i] *= phases[i]
            self.U[first[i], i] = self.U[first[i], i].real


def _units(vectors: Numbers) -> tuple[Numbers, Array]:
    """Unit columns, and the lengths that they had. No square overflows or underflows."""
    units = np.array(vectors, order="F")
    peaks = np.abs(units).max(axis=0)
    units /= np.where(peaks > 0, peaks, 1)
    units[:, peaks == 0] = 1
    lengths = np.linalg.norm(units, axis=0)
    units /= lengths
    return units, peaks * lengths

"""What a basis and a decomposition both are: a window, and some directions in its space.

A `Basis` is a subspace, perhaps with a stream to update it from. A `Decomposition` is a subspace
with V and the data, which is a `Factorization`. Neither class here checks an argument.
"""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Numbers, significant
from ssaref._runtime.threads import cached_property
from ssaref.protocols import Array

# All that a result holds, under the names of the saved format. A pickle holds the same.
State: TypeAlias = dict[str, Any]
Groups: TypeAlias = dict[Any, list[int]]

_ORTHONORMAL_IN_EPS = 1024


@dataclass(frozen=True, eq=False, kw_only=True)
class Subspace:
    """The unit vectors U, with the norm σ of the term that each had in the data.

    Attributes
    ----------
    embedding : Embedding
        That of the data; or for a basis that of one window alone.
    mean, mean_term : float and int
        What is taken from the data before they are embedded, and the component that gets it back.
    groups : dict
        The components of each part that has a name.
    """

    embedding: Embedding
    sigma: Array
    U: Numbers
    mean: float = 0.0
    mean_term: int = 0
    groups: Groups = field(default_factory=dict)

    @property
    def rank(self) -> int:
        return len(self.sigma)

    @property
    def window(self) -> Any:
        """As users give it: L, a length for each axis, or a mask."""
        embedding = self.embedding
        if embedding.window_mask is not None:
            return embedding.window_mask.copy()
        return embedding.window[0] if embedding.has_time else embedding.window

    @property
    def circular(self) -> tuple[bool, ...]:
        """Whether the window wraps around, for each axis."""
        return tuple(axis in self.embedding.circular for axis in range(len(self.embedding.window)))

    def copy_of_groups(self) -> Groups:
        return {name: list(group) for name, group in self.groups.items()}

    def describe(self) -> str:
        """The rank and the leading values, for a repr."""
        leading = ", ".join(f"{value:.4g}" for value in self.sigma[:3])
        return f"rank={self.rank}, sigma=[{leading}{', ...' if self.rank > 3 else ''}]"

    def spanning(self, group: list[int]) -> list[int]:
        """The components that span a group's matrix. The vectors of a zero σ are arbitrary."""
        is_significant = significant(self.sigma)
        return [i for i in group if is_significant[i]]

    def centred(self, values: Numbers) -> Numbers:
        """Data as they are embedded. Without a mean they are not copied."""
        return values - self.mean if self.mean else values

    def uncentred(self, values: Numbers, group: list[int]) -> Numbers:
        """A group's part of the centred data, as its part of the data themselves."""
        return values + self.mean if self.mean and self.mean_term in group else values

    @cached_property
    def dual(self) -> Numbers:
        """W, with which a window x is U Wᴴx and a rest at right angles. Mostly it is U itself."""
        U, kept = self.U, significant(self.sigma)
        loss = np.abs(U.conj().T @ U - np.eye(self.rank)).max()
        if loss < _ORTHONORMAL_IN_EPS * np.finfo(U.dtype).eps:
            return U
        dual = np.zeros_like(U)
        dual[:, kept] = np.linalg.pinv(U[:, kept]).conj().T
        return dual

    def alone(self) -> "Subspace":
        """The subspace without its data. A window along time then serves any number of channels."""
        given = self.embedding.flat() if self.embedding.has_time else self.embedding
        return Subspace(
            embedding=Embedding(given.window, given.window, given.circular, given.window_mask),
            sigma=self.sigma.copy(),
            U=self.U.copy(),
            mean=self.mean,
            mean_term=self.mean_term,
            groups=self.groups,
        )

    def state(self) -> State:
        return {
            "window": list(self.embedding.window),
            "circular": list(self.circular),
            "cells": self.embedding.window_mask,
            "sigma": self.sigma,
            "U": self.U,
            "mean": self.mean,
            "mean_term": self.mean_term,
            "groups": self.groups,
        }

    @staticmethod
    def fields_from(state: State) -> dict[str, Any]:
        """Undo `state`. The embedding is that of the state's data, if it has any."""
        window = tuple(state["window"])
        circular = tuple(axis for axis, wraps in enumerate(state["circular"]) if wraps)
        shape = state["data"].shape if "data" in state else window
        embedding = Embedding(shape, window, circular, state["cells"], state.get("places"))
        names = "sigma", "U", "mean", "mean_term", "groups"
        return {"embedding": embedding} | {name: state[name] for name in names}

"""The fast backends and solvers. They are chosen by name, through ssaref's settings."""

from ssaref_backends._krylov.bidiagonalize import Bidiagonalization, bidiagonalize

__all__ = ["Bidiagonalization", "bidiagonalize"]

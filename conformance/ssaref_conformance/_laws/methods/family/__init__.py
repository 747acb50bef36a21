"""The rest of the SSA family, as methods."""

from ssaref_conformance._laws.methods.family import (
    continuations,
    decompositions,
    embeddings,
    oblique,
)

METHODS = (*embeddings.METHODS, *decompositions.METHODS, *oblique.METHODS, *continuations.METHODS)

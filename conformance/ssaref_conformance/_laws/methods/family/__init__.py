"""The rest of the SSA family, as methods."""

from ssaref_conformance._laws.methods.family import (
    continuations,
    decompositions,
    embeddings,
    oblique,
)

METHODS = tuple(
    variant.method()
    for module in (embeddings, decompositions, oblique, continuations)
    for variant in module.VARIANTS
)

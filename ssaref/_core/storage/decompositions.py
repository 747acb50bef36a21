"""What a file holds of a `Decomposition`, and the rules that those pieces keep."""

from dataclasses import replace
from typing import Any

import numpy as np

from ssaref._core.expansion import Expansion
from ssaref._core.storage.archive import Archive, require
from ssaref._core.storage.labels import labels_of
from ssaref._core.storage.terms import read_mask, read_terms, read_window, window_of
from ssaref._core.storage.values import save
from ssaref._data.embedding import Embedding, read_embedding
from ssaref._data.geometry import Numbers
from ssaref._data.kinds import Kind
from ssaref._data.validation import check_group, check_integer
from ssaref._factors.terms import Terms
from ssaref._runtime.files import Destination


def save_decomposition(path: Destination, whole: Expansion, kind: Kind, info: Any) -> None:
    """Write the pieces of one."""
    terms, embedding = whole.terms, whole.embedding
    optional = {"shares": terms.shares, "cells": embedding.cells, "places": embedding.places}
    content = {
        "sigma": terms.sigma,
        "U": terms.U,
        "V": terms.V,
        "data": whole.values,
        **{name: array for name, array in optional.items() if array is not None},
        **window_of(embedding.window, embedding.circular),
        "mean": terms.mean,
        "mean_term": terms.mean_term,
        "groups": terms.groups,
        "kind": terms.kind,
        "polynomials": [*terms.polynomials],
        "row_terms": terms.row_terms,
        "info": {name: [*v] if isinstance(v, tuple) else v for name, v in vars(info).items()},
        "labels": labels_of(kind),
    }
    save(path, "decomposition", content)


def read_decomposition(archive: Archive) -> tuple[Numbers, Embedding, Terms]:
    """The data, their embedding and the terms. Sizes are compared before any of those is read."""
    header, (shape, _) = archive.header, archive.layout("data")
    archive.expect("data", shape, archive.layout("U")[1])
    box = read_embedding(shape, read_window(archive)[0], header["circular"])
    cells, places = (
        read_mask(archive, "cells", box.box(0)),
        read_mask(archive, "places", box.box(1)),
    )
    embedding = replace(box, cells=cells, places=places)
    terms = Terms(**read_terms(archive, dict(zip("UV", embedding.size, strict=True))))
    if "shares" in archive.unread:
        archive.expect("shares", terms.sigma.shape, terms.sigma.dtype)
        terms = replace(terms, shares=archive.finite("shares"))
    values = archive.finite("data") if places is None else archive.array("data")
    require(not np.isinf(values).any(), "'data' holds infinity")
    require(isinstance(kind := header["kind"], str) and kind.isprintable(), "its kind is no word")
    polynomials = tuple(check_group(header["polynomials"], len(terms.sigma)))
    row_terms = check_integer("row_terms", header["row_terms"], 0)
    return (
        values,
        embedding,
        replace(terms, kind=kind, polynomials=polynomials, row_terms=row_terms),
    )

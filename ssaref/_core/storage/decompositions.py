"""What a file holds of a `Decomposition`, and the rules that those pieces keep."""

import math
from typing import Any

import numpy as np

from ssaref._core.expansion import Expansion
from ssaref._core.storage.archive import Archive, require
from ssaref._core.storage.labels import labels_of
from ssaref._core.storage.values import decode
from ssaref._data.embedding import Embedding, read_embedding
from ssaref._data.kinds import Kind
from ssaref._data.validation import check_group, check_integer
from ssaref._factors.terms import Terms
from ssaref.protocols import Shape

_DTYPES = ("float32", "float64", "complex64", "complex128")
_MASKS = ("cells", "places")


def content(whole: Expansion, kind: Kind, info: dict[str, Any]) -> dict[str, Any]:
    """The members and the entries of the header."""
    terms, embedding = whole.terms, whole.embedding
    optional = {"shares": terms.shares, "cells": embedding.cells, "places": embedding.places}
    return {
        "sigma": terms.sigma,
        "U": terms.U,
        "V": terms.V,
        "data": whole.values,
        **{name: array for name, array in optional.items() if array is not None},
        "window": [*embedding.window],
        "circular": [axis in embedding.circular for axis in range(len(embedding.shape))],
        "kind": terms.kind,
        "polynomials": [*terms.polynomials],
        "row_terms": terms.row_terms,
        "mean": terms.mean,
        "mean_term": terms.mean_term,
        "groups": terms.groups,
        "info": {name: [*item] if isinstance(item, tuple) else item for name, item in info.items()},
        "labels": labels_of(kind),
    }


def read_factors(archive: Archive) -> tuple[Any, Embedding, Terms]:
    """The data, their embedding and the terms. Sizes are compared before any of those is read."""
    shape, dtype = archive.layout("data")
    require(shape and dtype.name in _DTYPES, f"'data' is {dtype} {shape}")
    embedding, real = _embedding(archive, shape), np.finfo(dtype).dtype
    k = math.prod(archive.layout("sigma")[0])
    require(k, "it has no components")
    layouts: dict[str, Any] = {"sigma": ((k,), real)}
    layouts |= {name: ((n, k), dtype) for name, n in zip("UV", embedding.size, strict=True)}
    if "shares" in archive.unread:
        layouts["shares"] = layouts["sigma"]
    for name, layout in layouts.items():
        archive.expect(name, *layout)
    factors = {name: archive.finite(name) for name in layouts}
    require(factors["sigma"].min() >= 0, "'sigma' is negative")
    values = archive.finite("data") if embedding.places is None else archive.array("data")
    require(not np.isinf(values).any(), "'data' holds infinity")

    header = archive.header
    kind, mean, groups = header["kind"], header["mean"], decode(header["groups"], archive)
    require(isinstance(kind, str) and kind.isprintable(), "its kind is not a word")
    require(isinstance(mean, float) and abs(mean) <= float(np.finfo(real).max), "its mean is wrong")
    (mean_term,) = check_group([header["mean_term"]], k)
    terms = Terms(
        **factors,
        kind=kind,
        polynomials=tuple(check_group(header["polynomials"], k)),
        row_terms=check_integer("row_terms", header["row_terms"], 0),
        mean=mean,
        mean_term=mean_term,
        groups={name: check_group(group, k) for name, group in groups.items()},
    )
    return values, embedding, terms


def _embedding(archive: Archive, shape: Shape) -> Embedding:
    window = [check_integer("window", side) for side in archive.header["window"]]
    box = read_embedding(shape, window, archive.header["circular"])
    masks = {
        name: archive.array(name, box.box(side), bool)
        for side, name in enumerate(_MASKS)
        if name in archive.unread
    }
    require(all(mask.any() for mask in masks.values()), "a mask is empty")
    return Embedding(shape, box.window, box.circular, **masks)

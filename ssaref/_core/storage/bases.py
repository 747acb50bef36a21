"""What a file holds of a `Basis`, and the rules that those pieces keep."""

import math
from typing import Any

import numpy as np

from ssaref._core.storage.archive import Archive, require
from ssaref._core.storage.terms import read_mask, read_terms, read_window, window_of
from ssaref._core.storage.values import save
from ssaref._data.validation import check_integer
from ssaref._runtime.files import Destination


def save_basis(path: Destination, state: dict[str, Any]) -> None:
    """Write what `Basis.__getstate__` gives, less the settings."""
    content = {name: state[name] for name in ("sigma", "U", "mean", "mean_term", "groups")}
    content |= window_of(state["window"], state["circular"])
    if state["cells"] is not None:
        content["cells"] = state["cells"]
    if (stream := state["stream"]) is not None:
        content |= {name: stream[name] for name in ("factor", "rows", "recent")}
        content |= {"weight": float(stream["weight"]), "count": int(stream["length"])}
        content["forgetting"] = float(state["forgetting"])
    save(path, "basis", content)


def read_basis(archive: Archive) -> dict[str, Any]:
    """The state that `Basis.__setstate__` takes, less the settings."""
    window, circular = read_window(archive)
    cells = read_mask(archive, "cells", window)
    L = math.prod(window) if cells is None else int(cells.sum())
    state = read_terms(archive, {"U": L})
    rank = len(state["sigma"])
    state |= {"window": window, "rank": rank, "circular": circular, "cells": cells, "stream": None}
    if "count" in archive.header:
        is_plain = window == (L,) and not circular and not state["mean"]
        require(is_plain and rank <= L and np.isrealobj(state["U"]), "no fit has such a basis")
        state["stream"], state["forgetting"] = _stream(archive, L), archive.header["forgetting"]
        require(_is_share(state["forgetting"]) and state["forgetting"], "its forgetting is wrong")
    return state


def _stream(archive: Archive, L: int) -> dict[str, Any]:
    sizes = {name: math.prod(archive.layout(name)[0]) for name in ("factor", "rows", "recent")}
    archive.expect("factor", (sizes["factor"] // L, L), np.float64)
    archive.expect("rows", (sizes["rows"] // L, L), np.float64)
    archive.expect("recent", (L - 1, max(1, sizes["recent"] // (L - 1))), np.float64)
    require(_is_share(weight := archive.header["weight"]), "its weight is wrong")
    count = check_integer("count", archive.header["count"], L)
    return {name: archive.finite(name) for name in sizes} | {"weight": weight, "length": count}


def _is_share(value: object) -> bool:
    return isinstance(value, float) and 0 <= value <= 1

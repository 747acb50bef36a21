"""What the files of a decomposition and of a basis share: the factors, and their groups."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ssaref._core.storage.archive import Archive, require
from ssaref._core.storage.values import decode
from ssaref._data.validation import check_group, check_integer
from ssaref.protocols import Shape

_DTYPES = ("float32", "float64", "complex64", "complex128")


def read_window(archive: Archive) -> tuple[Shape, tuple[int, ...]]:
    """The lengths of the window's box, and the circular axes."""
    window = tuple(check_integer("window", side, 1) for side in archive.header["window"])
    flags = archive.header["circular"]
    require([*map(type, flags)] == [bool] * len(window), "'circular' does not fit the window")
    require(math.prod(window) > 1, "its window has one cell")
    return window, tuple(axis for axis, wraps in enumerate(flags) if wraps)


def window_of(window: Shape, circular: tuple[int, ...]) -> dict[str, Any]:
    """The entries that `read_window` reads."""
    return {"window": [*window], "circular": [axis in circular for axis in range(len(window))]}


def read_mask(archive: Archive, name: str, box: Shape) -> Any:
    """A mask, or None if the whole box counts."""
    mask = archive.array(name, box, bool) if name in archive.unread else None
    require(mask is None or mask.any(), "a mask is empty")
    return mask


def read_terms(archive: Archive, rows: Mapping[str, int]) -> dict[str, Any]:
    """Fields of `Terms`. `rows` names the factors, whose sizes are compared before any is read."""
    k, dtype = math.prod(archive.layout("sigma")[0]), archive.layout("U")[1]
    require(k, "it has no components")
    require(dtype.name in _DTYPES, f"'U' is {dtype}")
    limits = np.finfo(dtype)
    archive.expect("sigma", (k,), limits.dtype)
    for name, count in rows.items():
        archive.expect(name, (count, k), dtype)
    factors = {name: archive.finite(name) for name in ("sigma", *rows)}
    require(factors["sigma"].min() >= 0, "'sigma' is negative")
    mean, groups = archive.header["mean"], decode(archive.header["groups"], archive)
    require(isinstance(mean, float) and abs(mean) <= float(limits.max), "its mean is wrong")
    return factors | {
        "mean": mean,
        "mean_term": check_group([archive.header["mean_term"]], k)[0],
        "groups": {name: check_group(group, k) for name, group in groups.items()},
    }

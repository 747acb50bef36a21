"""What a file holds of the data's `Kind`, and the rules that those labels keep."""

import math
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from ssaref._core.storage.archive import Archive, require
from ssaref._core.storage.values import decode
from ssaref._data.kinds import Kind, is_a
from ssaref._runtime.warning import warn
from ssaref._text import plain
from ssaref.errors import ConfigurationError
from ssaref.protocols import Shape

# The fields that the data of each library may have.
_FIELDS = {
    None: {"index", "columns", "name", "device"},
    "polars": {"library", "columns", "name"},
    "xarray": {"library", "index", "name", "dims", "shape", "time", "coords", "indexes", "attrs"},
}


def labels_of(kind: Kind) -> dict[str, Any]:
    """The fields that are not at their defaults."""
    blank = vars(Kind())
    return {
        name: value
        for name, value in vars(kind).items()
        if type(value) is not type(blank[name]) or value
    }


def read_kind(archive: Archive, shape: Shape) -> Kind:
    """The labels, which must fit the data."""
    kind = Kind(**(labels := decode(archive.header["labels"], archive)))
    require(labels.keys() <= _FIELDS[kind.library], "it has the labels of two libraries")
    hash(kind.name)
    if kind.library == "xarray":
        fits = _fit_a_dataarray(kind, shape)
    elif kind.library == "polars":
        names = tuple(dict.fromkeys(map(str, kind.columns or ())))
        fits = (kind.columns, shape[1:]) in ((None, ()), (names, (len(names),)))
    elif kind.index is None:
        fits = kind.columns is None
    else:
        fits = _lengths(kind.index) + _lengths(kind.columns) == shape
    require(fits, "its labels do not fit the data")
    return kind


def usable(kind: Kind, device: str | None, dtype: str) -> Kind:
    """The kind that results can have here. A tensor's device is the loader's to choose."""
    if kind.library and not find_spec(kind.library):
        warn(
            f"the saved result has labels of {kind.library}, which is not installed, so it gives "
            "NumPy arrays with time down axis 0: install it to get the labels"
        )
        return Kind()
    if kind.device is not None:
        kind = replace(kind, device=device)
        try:
            kind.array(np.zeros(1, dtype))
        except Exception as error:  # torch is absent, or refuses in a way of that device's own.
            raise ConfigurationError(
                f"device={device!r} cannot hold the result ({plain(error, 120)}): choose another, "
                "or leave it out to get NumPy arrays"
            ) from None
    return kind


def _lengths(index: Any) -> Shape:
    require(index is None or is_a(index, "pandas", "Index"), "an index is of the wrong type")
    return () if index is None else (len(index),)


def _fit_a_dataarray(kind: Kind, shape: Shape) -> bool:
    sizes = dict(zip(kind.dims, map(int.__index__, kind.shape), strict=True))
    others = [size for dim, size in sizes.items() if dim != kind.time]
    forms = [(sizes[kind.time], *rest) for rest in (others, [math.prod(others)] if others else [])]
    indexed = [name for names in kind.indexes for name in names]
    return (
        type(kind.dims) is type(kind.shape) is tuple
        and len(sizes) == len(kind.dims)
        and min(kind.shape) > 0
        and shape in forms
        and isinstance(kind.attrs, dict)
        and all(
            {type(held), type(held[0])} == {tuple}
            and len(held) == 3
            and isinstance(held[2], dict)
            and held[1].shape == tuple(sizes[dim] for dim in held[0])
            for held in kind.coords.values()
        )
        and len({*indexed}) == len(indexed)
        and all([*map(len, {kind.coords[n][0] for n in names})] == [1] for names in kind.indexes)
        and (kind.index is None or kind.coords[kind.index.name][0] == (kind.time,))
        and _lengths(kind.index) in ((), shape[:1])
    )

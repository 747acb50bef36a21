"""polars' Series and DataFrame, in and out. A null is NaN in between."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ssaref._data.geometry import Numbers
from ssaref._text import plain, quote
from ssaref.errors import InputError

if TYPE_CHECKING:
    from ssaref._data.kinds import Kind


def take_apart(data: Any) -> tuple[Numbers, dict[str, Any]]:
    """The numbers, and the fields of their `Kind`."""
    import numpy as np
    import polars as pl

    if isinstance(data, pl.Series):
        return _numbers(data, "convert it to numbers"), {"library": "polars", "name": data.name}
    raw = np.empty(data.shape)
    for j, column in enumerate(data):
        raw[:, j] = _numbers(column, f"leave it out with .drop({column.name!r:.60})")
    return raw, {"library": "polars", "columns": tuple(data.columns)}


def _numbers(column: Any, way: str) -> Numbers:
    import polars as pl

    dtype = column.dtype
    if not (dtype.is_numeric() or dtype in (pl.Boolean, pl.Null)):
        if dtype.is_temporal():
            way += ", or use pandas or xarray to keep it as the time axis"
        raise InputError(
            f"the column {quote(column.name)} is not numeric but {plain(dtype)}: {way}"
        )
    numbers: Numbers = column.cast(pl.Float64).to_numpy()
    return numbers


def like(kind: "Kind", values: Numbers) -> Any:
    """A result under the data's name, or with its columns."""
    import polars as pl

    if kind.columns is None:
        return pl.Series(str(kind.name or ""), values, nan_to_null=True)
    columns = zip(kind.columns, values.T, strict=True)
    return pl.DataFrame({name: pl.Series(column, nan_to_null=True) for name, column in columns})


def named(kind: "Kind", results: Mapping[Any, Numbers]) -> Any:
    """A column for each result. That of several channels is a struct, with a field for each."""
    import polars as pl

    columns = {}
    for name, values in results.items():
        if str(name) in columns:
            raise InputError(f"two groups would make the column {quote(name)}: rename one")
        result = like(kind, values)
        columns[str(name)] = result if kind.columns is None else result.to_struct()
    return pl.DataFrame(columns)

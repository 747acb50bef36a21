"""Users' data in, as a float array; results out, in the kind that came in."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from numbers import Complex
from typing import Any

import numpy as np

from ssaref._data.geometry import Integers, Numbers
from ssaref._runtime.warning import warn
from ssaref.errors import InputError
from ssaref.protocols import Array

_MOST_AXES = 64  # NumPy's limit.


@dataclass(frozen=True, eq=False)
class Kind:
    """What the data came as: an array, a pandas object (`index`) or a tensor (`device`)."""

    index: Any = None
    columns: Any = None
    name: Hashable = None
    device: str | None = None

    def array(self, values: Array) -> Any:
        """A result without labels: a tensor if a tensor came in."""
        if self.device is None:
            return values
        import torch

        return torch.from_numpy(np.array(values)).to(self.device)

    def like(self, values: Array, index: Any = None) -> Any:
        """A result with the data's labels, or with its columns and another `index`."""
        if self.index is None:
            return self.array(values)
        import pandas as pd

        index = (self.index if index is None else index).copy()
        if self.columns is None:
            return pd.Series(values, index=index, name=self.name)
        return pd.DataFrame(values, index=index, columns=self.columns.copy())

    def continued(self, points: Numbers, ends: Integers, *, warned: bool = False) -> Any:
        """New points, which in each channel follow its end: under their own labels, if any.

        Dates that run newest first draw a warning, unless this call has `warned` of its index.
        """
        if self.index is None:
            return self.array(points)
        from ssaref._data.time_axis import continue_index, doubt

        N, stop = len(self.index), int(ends.max()) + len(points)
        labels = self.index[ends.min() : stop]
        if stop > N:
            later = continue_index(self.index, stop - N)
            labels = labels.append(later) if len(labels) else later
            if not warned and self.index[-1] < self.index[0] and (text := doubt(self.index)):
                warn(text)
        return self.like(staggered(points, ends), labels)

    def named(self, results: Mapping[Any, Array]) -> Any:
        """Results by name: a DataFrame if the data had labels, and else a dict."""
        wrapped = {name: self.like(values) for name, values in results.items()}
        if self.index is None:
            return wrapped
        import pandas as pd

        return pd.concat(wrapped, axis=1) if wrapped else pd.DataFrame(index=self.index)

    def locate(self, position: tuple[int, ...]) -> str:
        """Name a point for an error message."""
        where = f"position {position[0] if len(position) == 1 else position}"
        if self.index is None:
            return where
        from ssaref._data.time_axis import show

        labels = [self.index[position[0]], *(self.columns[i] for i in position[1:])]
        return f"{where} ({', '.join(map(show, labels))})"


def check_data(data: object) -> Array:
    """Check data by the rules of `ssaref.decompose`, and return a float64 copy.

    Parameters
    ----------
    data
        A series or a 2-D array, in any kind that `ssaref.decompose` takes.
    """
    return read_data(data)[0]


def staggered(points: Numbers, starts: Integers) -> Numbers:
    """Put channels that start at different times into one table, with NaN where each has none."""
    rows = np.arange(len(points))[:, None] + starts - starts.min()
    table = np.full((rows.max() + 1, len(starts)), np.nan, points.dtype)
    table[rows, np.arange(len(starts))] = points.reshape(rows.shape)
    return table.reshape(-1, *points.shape[1:])


def check_times(*kinds: Kind) -> None:
    """Warn, once, if a pandas index shows that the rows are not one evenly spaced series."""
    checked = None
    for index in (kind.index for kind in kinds if kind.index is not None):
        from ssaref._data.time_axis import doubt

        if (checked is None or not index.equals(checked)) and (text := doubt(checked := index)):
            warn(text)
            return


def read_data(
    data: object, *, gaps: bool = False, general: bool = False, timed: bool = False
) -> tuple[Numbers, Kind]:
    """Copy a series or a 2-D array to finite float64. With `gaps`, missing points become NaN.

    `general` data may also have more axes, or be complex. `timed` data have time down axis 0, and
    get `check_times`.
    """
    raw, kind = _unwrap(data)
    if not raw.ndim or (raw.ndim > 2 and not general):
        got = f"{raw.ndim} dimensions" if raw.ndim else f"one {type(data).__name__}"
        raise InputError(
            f"the data must be a series or {'an' if general else 'a 2-D'} array, not {got}"
        )
    if np.ma.is_masked(raw):
        if not gaps:
            raise missing_error("a masked value", np.ma.getmaskarray(raw), kind, general)
        values = _to_float(np.ma.filled(raw, 0), kind, general)
        values[np.ma.getmaskarray(raw)] = np.nan
    else:
        values = _to_float(np.asarray(raw), kind, general)
    if not np.isfinite(values).all():
        if (infinite := np.isinf(values)).any():
            raise InputError(f"the data hold infinity at {_first(infinite, kind)}: correct it")
        if not gaps:
            raise missing_error("NaN", np.isnan(values), kind, general)
    if timed:
        check_times(kind)
    return values, kind


def _unwrap(data: Any) -> tuple[np.ndarray[Any, Any], Kind]:
    # A library that was never imported cannot have made the data, and stays unimported.
    pandas, torch = sys.modules.get("pandas"), sys.modules.get("torch")
    if pandas and isinstance(data, pandas.Series | pandas.DataFrame):
        if data.ndim == 1:
            kind = Kind(index=data.index.copy(), name=data.name)
        else:
            kind = Kind(index=data.index.copy(), columns=data.columns.copy())
        raw = data.to_numpy()
        return (np.where(pandas.isna(raw), np.nan, raw) if raw.dtype == object else raw), kind
    if torch and isinstance(data, torch.Tensor):
        return _from_tensor(data), Kind(device=str(data.device))
    try:
        if _holds_masks(data):  # NumPy would take what lies under them for data.
            return np.ma.stack([_unwrap(item)[0] for item in data]), Kind()
        try:
            return np.asanyarray(data), Kind()
        except (RuntimeError, TypeError):  # NumPy asks each tensor for an array, and some refuse.
            if not (torch and isinstance(data, Sequence)):
                raise
            return np.asanyarray([_unwrap(item)[0] for item in data]), Kind()
    except InputError:
        raise
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(
            f"the data are not a rectangular array of numbers ({error}): for channels of unequal "
            "length, end the shorter columns in NaN"
        ) from None


def _holds_masks(data: object) -> bool:
    """Whether a list holds a masked array or a masked value, at any depth."""
    items: Any = [data]
    nested = isinstance(data, Sequence) and not isinstance(data, str | bytes | range | memoryview)
    for _ in range(_MOST_AXES if nested else 0):
        items = list(chain.from_iterable(items))
        types = set(map(type, items))
        if any(issubclass(each, np.ma.MaskedArray) for each in types):
            return True
        if not any(issubclass(each, list | tuple) for each in types):
            break
        # A list that holds itself is looked into once at each depth.
        items = {id(item): item for item in items if isinstance(item, list | tuple)}.values()
    return False


def _from_tensor(tensor: Any) -> np.ndarray[Any, Any]:
    """Converted by NumPy, since torch would use threads that a forked child does not have."""
    if tensor.is_meta:
        raise InputError('the tensor is on the device "meta", and holds no values: give real data')
    if tensor.is_nested:
        raise InputError("the tensor is nested: pass the parts from .unbind() one at a time")
    if tensor.is_quantized:
        raise InputError("the tensor is quantized: pass .dequantize()")
    if (layout := str(tensor.layout).removeprefix("torch.")) != "strided":
        raise InputError(f"the tensor is {layout}, and SSA needs every point: pass .to_dense()")
    try:
        return np.asarray(tensor.numpy(force=True))
    except TypeError:  # NumPy has no such dtype, as for bfloat16.
        return np.array(tensor.tolist())
    except RuntimeError as error:  # A subclass, or a tensor inside one of torch.func's transforms.
        reason = str(error).splitlines()[0]
        raise InputError(f"the tensor cannot be read ({reason}): give a plain one") from None


def _to_float(raw: np.ndarray[Any, Any], kind: Kind, general: bool) -> Numbers:
    is_complex = raw.dtype.kind == "c"
    if raw.dtype == object:
        for position, value in np.ndenumerate(raw):
            if not isinstance(value, Complex | Decimal | np.bool_):
                raise InputError(
                    f"the data are not numeric: {value!r:.40} at {kind.locate(position)} "
                    "is not a number"
                )
            is_complex |= isinstance(value, complex | np.complexfloating)
    elif raw.dtype.kind not in "biufc":
        what = "text" if raw.dtype.kind in "SUT" else f"of dtype {raw.dtype}"
        raise InputError(f"the data are not numeric but {what}: convert them to real numbers")
    if is_complex and not general:
        raise InputError(
            "the data are complex, which only decompose and cadzow take: give the real and "
            "imaginary parts apart, or as two channels"
        )
    try:
        with np.errstate(over="raise"):
            return np.array(raw, dtype=np.complex128 if is_complex else np.float64, order="C")
    except (OverflowError, FloatingPointError):
        raise InputError("the data hold a number too large for float64: rescale them") from None


def _first(flags: np.ndarray[Any, Any], kind: Kind) -> str:
    where = kind.locate(tuple(map(int, np.unravel_index(flags.argmax(), flags.shape))))
    others = int(flags.sum()) - 1
    return f"{where} and {others} more" if others else where


def missing_error(what: str, flags: np.ndarray[Any, Any], kind: Kind, general: bool) -> InputError:
    """The error for gaps that were not asked for."""
    return InputError(
        f"the data hold {what} at {_first(flags, kind)}: fill the gaps first with ssaref.fill_gaps"
        + (', or leave them out with gaps="skip"' if general else "")
    )

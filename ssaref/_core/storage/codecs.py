"""How each type of Python's and NumPy's that JSON lacks is taken apart, and put together again."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from ssaref._core.storage.archive import Refusal, require
from ssaref._text import quote

_SCALARS = {np.dtype(code).type for code in "?bhilqBHILQefdFDmM"}


class Codec(NamedTuple):
    """`build(*split(value))` is the value. Types match exactly: a subclass may hold more."""

    types: Sequence[type]
    split: Callable[[Any], Sequence[Any]]
    build: Callable[..., Any]


def named_zone(name: str) -> ZoneInfo:
    """A zone of the IANA database. No other name may reach a library, which takes it for a path."""
    require(re.fullmatch(r"[\w+-]+(/[\w+-]+)*", name), f"{quote(name)} is no time zone")
    try:
        return ZoneInfo(name)
    except ZoneInfoNotFoundError:
        raise Refusal(f"the time zone {quote(name)} is unknown here: upgrade tzdata") from None


def _objects(shape: list[int], items: list[Any]) -> NDArray[Any]:
    return np.fromiter(items, object, len(items)).reshape(shape)


def _split_scalar(value: Any) -> tuple[str, Any]:
    return value.dtype.name, (value.view(np.int64) if value.dtype.kind in "mM" else value).item()


def _scalar(name: str, number: Any) -> Any:
    dtype = np.dtype(name)
    require(dtype.type in _SCALARS and np.isscalar(number), f"{quote(name)} is no NumPy number")
    return np.int64(number).view(dtype) if dtype.kind in "mM" else dtype.type(number)


def _clock(kind: Any) -> Codec:
    def build(text: str, zone: Any, fold: int) -> Any:
        time = kind.fromisoformat(text).replace(fold=fold)
        # A zone of pytz finds its offset at a date only when asked like this.
        is_pytz = hasattr(zone, "localize")
        return zone.localize(time, is_dst=not fold) if is_pytz else time.replace(tzinfo=zone)

    return Codec([kind], lambda t: (t.replace(tzinfo=None).isoformat(), t.tzinfo, t.fold), build)


def _collection(kind: Any) -> Codec:
    return Codec([kind], list, lambda *items: kind(items))


CODECS = {
    "tuple": _collection(tuple),
    "set": _collection(set),
    "frozenset": _collection(frozenset),
    "dict": Codec([dict], lambda d: [*map(list, d.items())], lambda *pairs: dict(pairs)),
    "float": Codec([float], lambda x: [str(x)], float),
    "complex": Codec([complex], lambda z: (z.real, z.imag), complex),
    "decimal": Codec([Decimal], lambda x: [str(x)], Decimal),
    "bytes": Codec([bytes], lambda x: [x.hex()], bytes.fromhex),
    "uuid": Codec([UUID], lambda x: [str(x)], UUID),
    "date": Codec([dt.date], lambda day: [day.isoformat()], dt.date.fromisoformat),
    "time": _clock(dt.time),
    "datetime": _clock(dt.datetime),
    "timedelta": Codec([dt.timedelta], lambda t: (t.days, t.seconds, t.microseconds), dt.timedelta),
    "timezone": Codec([dt.timezone], lambda zone: zone.__getinitargs__(), dt.timezone),
    "zoneinfo": Codec([ZoneInfo], lambda zone: [zone.key], named_zone),
    "numpy.scalar": Codec([*_SCALARS], _split_scalar, _scalar),
    "numpy.str": Codec([np.str_], lambda x: [x.item()], lambda text: np.str_(str(text))),
    "numpy.bytes": Codec([np.bytes_], lambda x: [x.hex()], lambda x: np.bytes_(bytes.fromhex(x))),
    "numpy.objects": Codec([np.ndarray], lambda a: ([*a.shape], [*a.flat]), _objects),
}

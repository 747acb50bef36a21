"""Series to forecast: their values, and what the caller and the dates say of their seasons."""

from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any, TypeAlias

from ssaref._data.kinds import Kind, read_data
from ssaref._data.validation import turn_hint
from ssaref._model.seasons import Seasons
from ssaref.errors import InputError
from ssaref.protocols import Array

Period: TypeAlias = float | Iterable[float] | None


def read_series(
    data: Any, period: Period, dim: Hashable = None, *, gaps: bool = False
) -> tuple[Array, Kind, Seasons]:
    """Check a series, or columns of them, and the argument `period`."""
    values, kind = read_data(data, gaps=gaps, timed=True, dim=dim)
    if len(values) < 3 or not values.size:
        raise InputError(
            f"the data have shape {values.shape}, and a series needs 3 points or more"
            + turn_hint(values.shape, 3)
        )
    return values, kind, Seasons.of_dates(kind, None if period is None else _checked(period))


def _checked(period: Any) -> tuple[float, ...]:
    period = period.tolist() if hasattr(period, "tolist") else period
    listed = list(period) if isinstance(period, Iterable) else [period]
    for each in listed:
        is_number = isinstance(each, Real) and not isinstance(each, bool)
        if not is_number or not (each == 1 or 2 <= each < 1e18):
            raise InputError(
                f"period={period!r:.60} is invalid: give the season's length in steps, 2 or more, "
                "or a list of them, or 1 for no season",
                argument="period",
            )
    return tuple(sorted({float(each) for each in listed} - {1}))

"""Notice a publisher's code for "no data" that nobody declared."""

import re

import numpy as np
from numpy.typing import NDArray

from ssaref._text import count
from ssaref.tables._cells.cells import Where

# Runs of nines, the limits of 16-bit integers, and the fill values of netCDF and its kin.
_CODE = re.compile(
    r"-?(9{2,}(\.9+)?|9\.9{2,}(e\+\d+)?|8{3,}|7{3,}|3276[78]|65535|1e\+(0[67]|20|3\d)"
    r"|9\.96921e\+36|3\.40282e\+38)"
)
# These are codes too, but more often they are honest values.
_PLAIN_CODES = (0, -1, -9)


def marker_warnings(values: NDArray[np.float64], where: Where) -> list[str]:
    """Point out values that look like codes and stand apart from all the others."""
    distinct = np.unique(values[np.isfinite(values)])
    extremes = dict.fromkeys([*distinct[:3].tolist(), *distinct[-3:].tolist()])
    codes = [x for x in extremes if _CODE.fullmatch(f"{x:.6g}") or x in _PLAIN_CODES]
    # Zero is the floor of most series, so it stays among the values that others are judged by.
    rest = distinct[~np.isin(distinct, [code for code in codes if code])]
    found = []
    for code in codes:
        others = rest[rest != code]
        places = np.flatnonzero(values == code)
        if len(others) and _stands_apart(code, len(places), others):
            text = repr(code).removesuffix(".0")
            found.append(
                f"{text} occurs {count(len(places), 'time')}, first at {where(int(places[0]))}, "
                f"and the other values run from {others[0]:g} to {others[-1]:g}: if it marks "
                f"missing data, give --missing{'=' if 'e' in text else ' '}{text}"
            )
    return found


def _stands_apart(code: float, times: int, others: NDArray[np.float64]) -> bool:
    low, high = float(others[0]), float(others[-1])
    gap, spread = max(low - code, code - high), high - low
    lone_negative = code < 0 <= low and times > 1
    if code in _PLAIN_CODES:
        return len(others) > 4 and (lone_negative or gap > 5 * spread)
    return lone_negative or gap > (spread if times == 1 else spread / 10)

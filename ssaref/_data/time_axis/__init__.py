"""One reading of a time axis, for the Python functions and the file reader alike.

`diagnose` says what the labels are; the other names act on that. Importing this loads pandas.
"""

from ssaref._data.time_axis.continuation import continue_index, rows_of
from ssaref._data.time_axis.diagnosis import Diagnosis, diagnose, is_even
from ssaref._data.time_axis.doubts import doubt
from ssaref._data.time_axis.grid import Spacing
from ssaref._data.time_axis.labels import is_dated, noun, show
from ssaref._data.time_axis.periods import calendar_periods

__all__ = [
    "Diagnosis",
    "Spacing",
    "calendar_periods",
    "continue_index",
    "diagnose",
    "doubt",
    "is_dated",
    "is_even",
    "noun",
    "rows_of",
    "show",
]

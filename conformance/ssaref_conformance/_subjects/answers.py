"""An answer as JSON: one form, whether a program writes it to a pipe or to a file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Answer, Case
from ssaref_conformance._trials.trial import Fault

OUTCOMES = ("components", "refused", "error")

_BYTES_A_NUMBER, _SLACK = 64, 2**20


def longest_answer(case: Case | None) -> int:
    """The most bytes that are read for one answer. A double needs 25 with its comma."""
    numbers = case.rank * (case.data.size + sum(case.matrix_shape) + 1) if case else 0
    return _BYTES_A_NUMBER * numbers + _SLACK


def decode_answer(message: Mapping[str, Any]) -> Answer:
    """Return the arrays, or raise the refusal or the error. A null field counts as absent."""
    if (error := message.get("error")) is not None:
        raise Fault(f"reported an error: {error!s:.2000}")
    if (reason := message.get("refused")) is not None:
        raise UnsupportedError(f"{reason!s:.2000}")
    if message.get("components") is None:
        raise Fault(f"the answer has none of the fields {', '.join(OUTCOMES)}")
    return Answer(*(_array(name, message.get(name)) for name in ("components", "sigma", "U", "V")))


def _array(name: str, value: Any) -> Array | None:
    if value is None:
        return None
    try:
        cells = np.array(value, dtype=object)
        # NumPy alone would take "1.5" and true for numbers. Null is how JSON writers spell NaN.
        for cell in cells.ravel():
            if isinstance(cell, list):
                raise ValueError("its rows differ in length")
            if cell is not None and type(cell) not in (int, float):
                raise ValueError(f"it holds {cell!r:.40}")
        return cells.astype(np.float64)
    except (ValueError, OverflowError) as error:
        raise Fault(f"{name}: not an array of numbers ({error})") from None

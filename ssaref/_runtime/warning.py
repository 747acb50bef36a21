"""Warnings that point at the caller's own line."""

import sys
import warnings
from types import FrameType

from ssaref.errors import SSAWarning


def warn(message: str) -> None:
    """Issue an `SSAWarning` from the nearest frame outside the package, however deep this is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "ssaref":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SSAWarning, stacklevel=level)

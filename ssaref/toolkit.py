"""What a backend or a checker may use beside the protocols. Ours use nothing else.

A program that only analyses data needs none of it.
"""

from ssaref._data.geometry import (
    binary_scale,
    dense_svd_bytes,
    matrix_shape,
    positions,
    slices,
    weights,
)
from ssaref._data.kinds import check_data
from ssaref._data.lags import lag_matrix
from ssaref._data.validation import check_choice, check_embedding, check_group, check_integer
from ssaref._model.window import window_model
from ssaref._operator import Operator, as_operator
from ssaref._runtime.files import check_writable, replacing
from ssaref._runtime.programs import parse_window, run_program
from ssaref._runtime.progress import progress
from ssaref._runtime.threads import Crew, cached_property, is_forked, serial_blas, thread_count
from ssaref._settings.settings import pinned, require_memory
from ssaref._text import printable
from ssaref.errors import suggest

__all__ = [
    "Crew",
    "Operator",
    "as_operator",
    "binary_scale",
    "cached_property",
    "check_choice",
    "check_data",
    "check_embedding",
    "check_group",
    "check_integer",
    "check_writable",
    "dense_svd_bytes",
    "is_forked",
    "lag_matrix",
    "matrix_shape",
    "parse_window",
    "pinned",
    "positions",
    "printable",
    "progress",
    "replacing",
    "require_memory",
    "run_program",
    "serial_blas",
    "slices",
    "suggest",
    "thread_count",
    "weights",
    "window_model",
]

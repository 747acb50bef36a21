"""The columns of X that gaps leave out, as the columns of a small mosaic of the data around them.

The Gram matrix of the columns that are kept is X's less theirs, so the quick one still serves.
"""

import numpy as np

from ssaref._core.adapters import Part, picked
from ssaref._data.geometry import Integers, positions
from ssaref.protocols import Array, OperatorFactory, Shape

_LARGEST_SHARE = 0.3  # Of the data's points. A larger mosaic saves too little.


def left_out(build: OperatorFactory, data: Array, window: Shape, kept: Integers) -> Part | None:
    """The operator of the columns that are not `kept`, or None if it is not far smaller than X."""
    from scipy.ndimage import find_objects, label

    dropped = np.ones(positions(data.shape, window), bool)
    if not (1 - _LARGEST_SHARE) * dropped.size < len(kept) < dropped.size:
        return None
    dropped.ravel()[kept] = False
    labels = label(dropped)[0]
    boxes = find_objects(labels)
    # Each group of neighbouring places gets a piece, and the pieces follow each other down axis 0.
    sizes = np.array([[side.stop - side.start for side in box] for box in boxes]) + window - 1
    shape = (int(sizes[:, 0].sum()), *sizes[:, 1:].max(axis=0).tolist())
    if np.prod(shape) > _LARGEST_SHARE * data.size:
        return None
    mosaic, wanted = np.zeros(shape, data.dtype), np.zeros(positions(shape, window), bool)
    tops = np.cumsum(sizes[:, 0]) - sizes[:, 0]
    for number, (box, size, top) in enumerate(zip(boxes, sizes, tops, strict=True), 1):
        piece = data[tuple(slice(side.start, None) for side in box)][tuple(map(slice, size))]
        mosaic[top:][tuple(map(slice, size))] = piece
        wanted[top:][tuple(map(slice, labels[box].shape))] = labels[box] == number
    # Zeros have no scale of their own to set beside that of X.
    return picked(build(mosaic, window), None, np.flatnonzero(wanted)) if mosaic.any() else None

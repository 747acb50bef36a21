"""Fresh noise that is like the data's own."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ssaref._data.geometry import binary_scale
from ssaref._model.noise import Noise
from ssaref.protocols import Array, Shape

NOISES = ("persistent", "residuals", "gaussian")
_CROWDED = 1.5  # The usual gain in the data over that in the residual, if peaks leave no floor.


@dataclass(frozen=True, eq=False)
class Draws:
    """Independent rows, a column a channel: drawn from `rows`, or Gaussian mixtures of them.

    With `gains`, each channel then goes through a filter that has those, from frequency 0 to 1/2.
    """

    rows: Array
    gaussian: bool = False
    gains: Array | None = None

    @classmethod
    def of(cls, values: Array, signal: Array, window: Shape, kind: str) -> Self:
        """One of the `NOISES`, for data with this signal."""
        from scipy.fft import irfft, next_fast_len, rfft

        has_time = window[1:] in ((), (1,)) and window[0] < len(values)
        rows = (values - signal).reshape(len(values) if has_time else values.size, -1)
        rows = rows - rows.mean(axis=0)
        if kind == "gaussian":  # Rᵀ R is the covariance, and no square is taken on the way.
            R = np.asarray(np.linalg.qr(rows / math.sqrt(len(rows)), mode="r"))
            return cls(R * np.where(R.diagonal() < 0, -1, 1)[:, None], gaussian=True)
        if kind == "residuals" or not has_time:
            return cls(rows)
        # Twice the length keeps the two ends apart.
        frequencies = np.linspace(0, 0.5, next_fast_len(len(rows), real=True) + 1)
        table = values.reshape(rows.shape)
        units = np.array([binary_scale(x) for x in np.r_[table, rows].T])
        rows, table = rows / units, table / units.astype(table.dtype)
        gains = np.transpose(
            [_gains(*pair, frequencies) for pair in zip(table.T, rows.T, strict=True)]
        )
        white = irfft(rfft(rows, 2 * len(gains) - 2, axis=0) / gains, axis=0)[: len(rows)]
        white -= white.mean(axis=0)
        return cls(white / np.maximum(white.std(axis=0), np.finfo(float).tiny) * units, gains=gains)

    def draw(self, random: np.random.Generator, shape: Shape) -> Array:
        """Fresh noise of the given shape."""
        count = math.prod(shape) // self.rows.shape[1]
        if self.gaussian:
            mixed: Array = random.standard_normal((count, len(self.rows))) @ self.rows
            return mixed.reshape(shape)
        if self.gains is None:
            drawn: Array = self.rows[random.integers(len(self.rows), size=count)]
            return drawn.reshape(shape)
        white = self.rows[random.integers(len(self.rows), size=2 * len(self.gains) - 2)]
        coloured: Array = np.fft.irfft(np.fft.rfft(white, axis=0) * self.gains, axis=0)
        return coloured[:count].reshape(shape)


def _gains(data: Array, residual: Array, frequencies: Array) -> Array:
    """The root of the noise's spectrum in one channel.

    The residual lacks the noise at the signal's frequencies, and that is what moves the estimate.
    So the data show it better, unless their peaks are so many that they leave no floor to see.
    """
    own, left = (n.scale * np.sqrt(n.level(frequencies)) for n in map(Noise, (data, residual)))
    gains: Array = np.maximum(left if np.median(own) > _CROWDED * np.median(left) else own, 1e-100)
    return gains

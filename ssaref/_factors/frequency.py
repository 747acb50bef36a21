"""The frequency of a singular vector: that of the best sinusoid where its power lies."""

import math

import numpy as np

from ssaref._data.geometry import Numbers
from ssaref.protocols import Array

# Fewer cycles than this in the data cannot be told from a bend in the trend.
_FEWEST_CYCLES = 1.5


def dominant_frequencies(vectors: Numbers, N: int) -> tuple[Array, Array]:
    """For each unit vector (time, channels): cycles per step, or 0; and the share they explain."""
    frequencies, purities = np.zeros((2, len(vectors)))
    for i, vector in enumerate(vectors):
        channels = (
            np.vstack([vector.T.real, vector.T.imag]) if np.iscomplexobj(vector) else vector.T
        )
        frequencies[i], purities[i] = _best_sinusoid(channels.astype(np.float64))
    frequencies[frequencies * N < _FEWEST_CYCLES] = 0
    return frequencies, purities


def unmixed(vectors: Array) -> tuple[Array, Array]:
    """Vectors of the same span that each keep to one frequency; and the rotation that gives them.

    The changes of a sinusoid are the larger the faster it is, so their principal axes part them.
    """
    changes = np.diff(vectors, axis=1).reshape(len(vectors), -1)
    rotation = np.linalg.eigh(changes @ changes.T)[1].T
    return np.tensordot(rotation, vectors, 1), rotation


def _best_sinusoid(channels: Array) -> tuple[float, float]:
    """Least squares, for unlike the periodogram's peak it is exact even on a cycle or two."""
    from scipy.fft import next_fast_len, rfft
    from scipy.optimize import minimize_scalar

    n = channels.shape[1]
    size = 2 * next_fast_len(n, real=True)
    # The peak is sought in the middle half of the power. Elsewhere a sharp line may tower over a
    # band of noise into which it has only leaked.
    power = np.sum(np.abs(rfft(channels, size)) ** 2, axis=0)
    shares = (power.cumsum() - power[0] / 2) / (power.sum() - (power[0] + power[-1]) / 2)
    first, last = np.searchsorted(shares, [0.25, 0.75]).tolist()
    peak = int(first + power[first : last + 1].argmax())

    # With time t = side·a + b, a Fourier sum needs 2√n exponentials in place of n.
    side = math.isqrt(n - 1) + 1
    blocks = np.pad(channels, ((0, 0), (0, side * side - n))).reshape(-1, side, side)
    ticks = np.arange(side)

    def explained(frequency: float) -> float:
        # About the middle of the vector, the cosine and the sine are orthogonal.
        angle = 2 * math.pi * frequency
        inner = blocks @ np.cos(angle * ticks) + 1j * (blocks @ np.sin(angle * ticks))
        sums = inner @ np.exp(1j * angle * (side * ticks - (n - 1) / 2))
        overlap = math.sin(n * angle) / math.sin(angle)
        return 2 * float(
            sums.real @ sums.real / (n + overlap) + sums.imag @ sums.imag / (n - overlap)
        )

    # One of the two sinusoids vanishes at frequencies 0 and 1/2, so stay just inside them.
    margin = 0.01
    low, high = max(-2, margin - peak), min(2, size // 2 - margin - peak)
    best = minimize_scalar(
        lambda offset: -explained((peak + offset) / size),
        bounds=(low, high),
        method="bounded",
        options={"xatol": 1e-7},
    )
    position = peak + float(best.x)
    return (0.5 if position > size // 2 - 2 * margin else position / size), -float(best.fun)

"""Whether a series changes at a point by more than its noise explains.

A step in the level is judged by the series' model. Any other change is judged by Chow's F test:
does one signal fit both sides as well as one for each? The noise is made white first, and a
signal is the components that stand above it.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_toeplitz

from ssaref._applications.changes.heterogeneity import Index
from ssaref._core.factorization import Factorization, truncated_svd
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import binary_scale
from ssaref._model.noise import Noise, noise_ceiling
from ssaref._model.seasons import Seasons
from ssaref._model.series import SeriesModel, require_model
from ssaref.protocols import Array

_ORDER = 4  # Of the filter that makes the noise white, at the most.
_REACH = 2  # How far on each side the noise is estimated, in lengths of both stretches.
_MORE = 12  # Components past the group's last, that a signal may have.
_DEGREES = 4  # Of freedom, that a component of white noise takes in each channel, as simulated.


class Significance:
    """The tests for one series, or for channels."""

    def __init__(self, series: Array, index: Index) -> None:
        require_model(index.parts.settings, np.isnan(series))
        table = np.divide(series, binary_scale(series), dtype=float).reshape(len(series), -1)
        self._steps: list[tuple[float, int]] = []
        for x in table.T:
            model = SeriesModel(x.copy(), Seasons())
            x[:], places = model.values, np.flatnonzero(model.steps).tolist()
            self._steps += zip((model.step_chances * table.shape[1]).tolist(), places, strict=True)
        self._table, self._index = table / binary_scale(table), index
        self._rounding = (4096 * np.finfo(series.dtype).eps) ** 2

    def at(self, start: int, cut: int, stop: int) -> tuple[int, float]:
        """The point of the change near a cut, and its p-value. The cut was picked from them all."""
        steps = [step for step in self._steps if abs(step[1] - cut) < self._index.window / 2]
        chance = len(self._table) * self._chow(start, cut, stop)
        step, place = min(steps, default=(1, cut))
        return place if step < chance else cut, min(2 * min(step, chance), 1)

    def _chow(self, start: int, cut: int, stop: int) -> float:
        from scipy.special import fdtrc

        order = min(_ORDER, self._index.window // 4 + 1)
        if min(cut - start, stop - cut) < order + 4:
            return 1
        # Across the cut, the change itself would pass for noise.
        table, frequencies = self._table, np.linspace(0, 0.5, stop - start + 1)
        reach = _REACH * (stop - start)
        noises = Noise(table[max(cut - reach, 0) : cut]), Noise(table[cut : cut + reach])
        spectrum = sum(noise.scale**2 * noise.level(frequencies) for noise in noises)
        channels = 1 / float(np.mean([1 / noise.channels(frequencies) for noise in noises]))
        lags = np.fft.irfft(spectrum + self._rounding)[: order + 1]
        taps = np.append(-solve_toeplitz(lags[:-1], lags[1:])[::-1], 1)
        spans = table[start:stop], table[start:cut], table[cut:stop]
        stretches = [sliding_window_view(span, order + 1, axis=0) @ taps for span in spans]
        fits, counts, slow = zip(*map(self._fit, stretches), strict=True)
        # A steady signal has the simpler side's rank, though its trend may bend more in all.
        rank = max(counts[1:])
        ranks = min(counts[1:]) + min(slow[0], max(slow[1:]) + 1) - min(slow), *counts[1:]
        whole, *sides = (
            np.square(fit.values - fit.sum([*range(min(k, fit.rank))]), dtype=float).sum()
            for fit, k in zip(fits, ranks, strict=True)
        )
        # A component takes some degrees of freedom in each channel, and more by choosing its
        # frequency. The points whose filter holds the cut are in the whole fit alone.
        N = len(stretches[0])
        apart = sum(sides) + self._rounding * (taps @ taps) * stretches[0].size
        fitted = rank * (_DEGREES * channels + math.log(N) / 2)
        gained = fitted + order * channels
        left = max(channels * N - fitted - gained, 1)
        return float(fdtrc(gained, left, max(whole / apart - 1, 0) * left / gained))

    def _fit(self, stretch: Array) -> tuple[Factorization, int, int]:
        """SSA at half the length; how many components stand out; and how many of them are slow."""
        parts, window = self._index.parts, ((len(stretch) + 1) // 2, 1)
        values, rank = stretch.astype(parts.settings.dtype), max(self._index.group) + _MORE
        fit = truncated_svd(
            values, Embedding(values.shape, window), min(rank, window[0] // 2), parts
        )
        count = int(np.sum(fit.sigma > noise_ceiling(values, window)[0]))
        return fit, count, int(np.sum(fit.periods()[:count] > window[0] / 2))

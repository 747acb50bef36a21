"""The model of one series: its scale, its seasons, its window, and the points that do not fit.

An outlier, a run of up to three and a step in the level are shapes s, whose likeliest size is
sᵀQy / sᵀQs. The best shapes become suspects, the model is fitted again without them, and it
then judges them. So a huge one hides no other.
"""

import math
from collections.abc import Iterable

import numpy as np

from ssaref._data.geometry import Integers, Mask, interpolated, runs_of
from ssaref._model.scale import Power
from ssaref._model.seasons import Seasons
from ssaref._model.window import ROUNDING, complete, kernels_for, standardized
from ssaref._settings.settings import Settings
from ssaref.protocols import Array

LONGEST = 400  # Points in a window, whose cost goes as their cube.
_USUAL, _SPANS = 128, 8  # The same, unless it is under so many times the longest gap.
_FEWEST = 8  # Known points among which one can stand out.
_SUSPECT, _FAR = 4, 6  # Standard deviations: to be set aside, and to stay so.
_FALSE_ALARM = 0.002  # For a short series, whose noise is so ill known that `_FAR` is too near.
_SEARCHES, _VERDICTS = 5, 3  # Fits, at the most: that add suspects, and that clear them.
_AROUND = 20  # Points on each side, whose noise may be more than that of the whole series.
_FAINTEST = 1e-5  # The least noise that is believed, as a share of the spread.
_EXACT = 1e-9  # The error of an exact fit, at the most.
_RESIZINGS = 3  # Fits in which the steps find their sizes.
_STEP = 3  # Its number among the shapes. The others are runs of one more point than theirs.
_RECURS = 3  # A miss is ordinary if it is within this factor of those a season away.


class SeriesModel:
    """The fit to a series whose magnitude is near 1, with NaN for its gaps.

    Attributes
    ----------
    values : array
        The data, with the expected value in each gap and in the place of each outlier.
    outliers : boolean array
    steps : array
        The size of each step in the level, on the `scale`, at the first point of the new level.
    regular : array
        `values` on the `scale`, with the past moved to the last level.
    window : WindowModel
        That of `regular`, in units of its `spread`.
    """

    def __init__(self, x: Array, seasons: Seasons, window: int | None = None) -> None:
        self._x, self._gaps, self._seasons, self._length = x, np.isnan(x), seasons, window
        self.values = self.regular = interpolated(x)
        self.outliers, self.steps = np.zeros(len(x), bool), np.zeros(len(x))
        self.scale, self._seen = Power(1), set(seasons.likely)
        self._weights: dict[tuple[float, ...], Array | None] = {}
        known = int(np.sum(~self._gaps))
        if known < len(x):  # Straight lines across the gaps would mislead the choice of a scale.
            self._fit(rescale=False)
            if self.window.noise < 10 * ROUNDING and known > 2 * len(self.window.precision):
                self.values[self._gaps & (np.abs(self.values) < _EXACT)] = 0  # And not under it.
                return
        self._fit()
        if known < _FEWEST:
            return
        for _ in range(_SEARCHES):
            if not self._add_suspects():
                break
            self._fit()
        for _ in range(_VERDICTS):
            if not self._clear_suspects():
                break
            self._fit()

    @property
    def shifts(self) -> Array:
        """How far each point's level is from the last, on the scale."""
        return np.asarray(self.steps.cumsum() - self.steps.sum())

    @property
    def step_chances(self) -> Array:
        """For each step, the chance that the noise gives one as large anywhere."""
        from scipy.special import stdtr

        known = self._scores[0, ~self._gaps]
        noise = max(float(_deviation(known)), self._least_noise())
        sizes = np.abs(self._scores[_STEP, self.steps != 0]) / noise
        return np.asarray(2 * len(known) * stdtr(len(known) / 3, -sizes))

    def _fit(self, rescale: bool = True) -> None:
        x, unknown = self._x, self._gaps | self.outliers
        values = np.where(unknown, self.values, x)
        self.periods = self._seasons.of(self.scale.forward(values) - self.shifts)
        if rescale:
            values = np.maximum(values, x[~unknown].min())
            self.scale = Power.of(values, round(max(self.periods, default=1)))
        self._seen.update(self.periods)
        periods = tuple(sorted({*self.periods, *self._seasons.likely}))
        L = self._length or window_for(self._gaps, periods)
        kernels = kernels_for((L,), periods)

        scaled, stepped = self.scale.forward(values), self.steps != 0
        for _ in range(_RESIZINGS if stepped.any() else 1):
            y, mean, self.spread = standardized(scaled - self.shifts)
            y, self.window = complete(y, unknown, (L,), kernels, self._weights.get(periods))
            self._weights[periods] = self.window.weights
            scaled = mean + self.spread * y + self.shifts
            pull, stiffness = self.window.pull(y), self.window.stiffness()
            self._sizes = _over_shapes(pull) / stiffness
            self.steps[stepped] += self.spread * self._sizes[_STEP, stepped]
        self.regular = scaled - self.shifts
        self.values = np.where(unknown, self.scale.back(scaled), x)
        if unknown.any() or stepped.any():
            self.periods = self._seasons.of(self.regular)

        self._sizes[_STEP, stepped] = self.steps[stepped] / self.spread
        self._scores = self._sizes * np.sqrt(stiffness / self.window.cover)
        if self.outliers.any():
            misses = (self.scale.forward(x) - scaled)[self.outliers] / self.spread
            variances = self.window.variances(unknown, self.outliers)
            self._scores[0, self.outliers] = misses / np.sqrt(variances)

    def _add_suspects(self) -> bool:
        """Set aside the best shape around each point that fits ill, and say if there was any."""
        from scipy.ndimage import maximum_filter1d

        scores = np.abs(self._scores)
        noise = max(float(np.median(scores[0, ~self._gaps])) / 0.67, self._least_noise())
        possible = _over_shapes(1.0 * (self._gaps | self.outliers)) == 0
        possible[_STEP] = (self.steps == 0) & ~self._gaps
        # At an end, one point is an outlier and two are a step.
        possible[1:, 0] = possible[1, -2:] = possible[2, -3:] = possible[_STEP, [1, -1]] = False
        # While a point is in the fit, it cannot be much over √N deviations from it.
        far = min(_SUSPECT, 0.8 * math.sqrt(np.sum(~self._gaps))) * noise
        gains = np.where(possible & (scores > far), scores, 0) ** 2 * self.window.cover
        shapes, best = gains.argmax(axis=0), gains.max(axis=0)
        # A miss spreads to the points that share a window with it, but is far less there.
        nearby, widely = (maximum_filter1d(best, n) for n in (7, 2 * len(self.window.precision)))
        starts = (best == nearby) & (best > widely / 2)
        for length in range(_STEP):
            self.outliers |= np.roll(starts & (length <= shapes) & (shapes < _STEP), length)
        stepped = starts & (shapes == _STEP)
        self.steps[stepped] = self.spread * self._sizes[_STEP, stepped]
        self.values = interpolated(np.where(self.outliers, np.nan, self.values))
        return bool(starts.any())

    def _clear_suspects(self) -> bool:
        """Take back those that are like their peers, and say if there was any."""
        from scipy.special import stdtrit

        known = self._scores[0, ~self._gaps]
        far = max(_FAR, -stdtrit(len(known) / 3, _FALSE_ALARM / 2 / len(known)))
        usual = max(float(_deviation(known)), self._least_noise())
        cleared = False
        for shape, marks in (0, self.outliers), (_STEP, self.steps):
            places, scores = np.flatnonzero(marks), self._scores[shape]
            around = _at(self._scores[0], places + np.c_[-_AROUND : _AROUND + 1], self._gaps)
            limit = far * np.maximum(usual, _deviation(around))
            for period in self._seen:
                limit = np.fmax(limit, _RECURS * _echoes(scores, places, period, self._gaps))
            if places.size and not places[0]:  # Many a series starts steeply.
                limit[0] = max(
                    limit[0], _RECURS * self._as_score(abs(self.regular[2] - self.regular[1]))
                )
            ordinary = places[np.abs(scores[places]) < limit]
            marks[ordinary], cleared = 0, cleared or bool(ordinary.size)
        return cleared

    def _least_noise(self) -> float:
        """As a score: rounding; or where most points have one value, the size of the others."""
        x = self._x[~self._gaps]
        usual = np.median(x, keepdims=True)
        if not 2 < len(others := x[x != usual]) < len(x) / 2:
            return self._as_score(_FAINTEST * self.spread)
        apart = self.scale.forward(others) - self.scale.forward(usual)
        return self._as_score(np.median(np.abs(apart)))

    def _as_score(self, size: float) -> float:
        return float(size) / self.spread / math.sqrt(self.window.noise)


def require_model(settings: Settings, gaps: Mask) -> None:
    """Refuse series whose model would not fit: its arrays, its kernels and the band of its gaps."""
    most, L = int(gaps.sum(axis=0).max()), min(len(gaps), LONGEST)
    needed = 8 * (4 * gaps.size + 40 * len(gaps) + most * min(most, L) + 40 * L**2)
    settings.require_memory(needed, f"the model of {len(gaps):,} points", "take a part of them")


def window_for(gaps: Mask, periods: Iterable[float]) -> int:
    """One that grows with the data, and holds two of each season and of the longest gap."""
    N, gap = len(gaps), int(runs_of(gaps)[2].max(initial=0))
    most = min((N + 1) // 2, max(_USUAL, min(_SPANS * gap, LONGEST)))
    wanted = 2 * max([gap, *(period for period in periods if period < most)]) + 1
    return int(max(min(N / 3, 3 * math.sqrt(N), _USUAL), min(wanted, most), 2))


def _over_shapes(values: Array) -> Array:
    """Their sums over the shapes that start at each point: runs of 1 to 3, and a step."""
    runs = np.cumsum([np.roll(values, -n) for n in range(_STEP)], axis=0)
    return np.vstack([runs, values[::-1].cumsum()[::-1]])


def _at(scores: Array, places: Integers, gaps: Mask) -> Array:
    """The scores at some places, with NaN in the gaps and past the ends."""
    padded = np.append(np.where(gaps, np.nan, scores), np.nan)
    return padded.take(places.clip(-1, len(scores)))


def _deviation(scores: Array) -> Array:
    """Down axis 0, as if they were normal. What one point in five reaches is ordinary."""
    return np.asarray(_quantile(np.abs(scores), 0.8) / 1.28)


def _echoes(scores: Array, places: Integers, period: float, gaps: Mask) -> Array:
    """The usual score, of the same sign, one and two periods from each place."""
    lags = period * np.c_[[-2, -1, 1, 2]]
    either = (_at(scores, places + way(lags).astype(int), gaps) for way in (np.floor, np.ceil))
    return _quantile(np.fmax(*(each * np.sign(scores[places]) for each in either)), 0.5)


def _quantile(values: Array, share: float) -> Array:
    """Down axis 0, of those that are not NaN. NumPy's own goes through the columns one by one."""
    places = (share * np.sum(~np.isnan(values), axis=0, keepdims=True)).astype(int)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), places, 0)[0])

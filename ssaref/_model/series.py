"""The model of one series: its scale, its seasons, its window, and the points that do not fit.

This is intervention analysis, with an iterative search for additive outliers and level shifts. A
run of outliers and a step are shapes s, whose generalised least-squares size is sᵀQy / sᵀQs. The
best shapes become suspects, the model is fitted again without them, and it then judges them. So
a huge one hides no other.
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
_FAINT = 0.1  # The same for a suspect, as a score.
_EXACT = 1e-9  # The error of an exact fit, as such a share. It must not make a 0 negative.
_RESIZINGS = 3  # Fits in which the steps find their sizes.
_RUN = 32  # The most outliers in a row, and an eighth of the data at the most. More are two steps.
_APART = 3  # Points between two shapes that one search may take.
_OPENING = 3  # The first points, where many a series is steep.
_CROWD = 10  # The most by which other suspects may raise the noise around one.
_HARMONICS = 4  # Of a season that is too long for the window.
_RECURS = 3  # A miss is ordinary if it is within this factor of those whole seasons away.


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
        low, middle, high = np.quantile(x[~self._gaps], [0.1, 0.5, 0.9])
        # The model cannot see the rest beside such points, so they are suspects from the start.
        self.outliers = (np.abs(x - middle) * _FAINTEST > high - low) & (low < high)
        self.values = interpolated(np.where(self.outliers, np.nan, x))
        self.steps, self._seen = np.zeros(len(x)), set(seasons.likely)
        self._weights: dict[tuple[float, ...], Array | None] = {}
        known, plain = int(np.sum(~self._gaps)), math.inf
        self.scale, self._is_plain = Power(1), known < len(x)
        if self._is_plain:  # A fill is first tried on the data as they are.
            self._fit()
            is_proved = known > 2 * len(self.window.precision) or low == high
            if self.window.noise < 10 * ROUNDING and is_proved and not self.outliers.any():
                self.values[self._gaps & (np.abs(self.values) < _EXACT * self.spread)] = 0
                return
            plain, first, self._is_plain = self.deviation, self.values, False
        self._fit()
        if self.deviation > plain:
            self.scale, self._is_plain = Power(1, floor=self.scale.floor), True
            self.values = first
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
    def deviation(self) -> float:
        """That of a point about its expected value, on the scale."""
        return self.spread * math.sqrt(self.window.noise)

    @property
    def shifts(self) -> Array:
        """How far each point's level is from the last, on the scale."""
        return np.asarray(self.steps.cumsum() - self.steps.sum())

    @property
    def step_chances(self) -> Array:
        """For each step, the chance that the noise gives one as large anywhere."""
        from scipy.special import stdtr

        known = np.flatnonzero(~self._gaps)
        sizes = np.abs(self._step_scores[self.steps != 0]) / self._noise(known)
        return np.asarray(2 * len(known) * stdtr(len(known) / 3, -sizes))

    def _fit(self) -> None:
        x, unknown = self._x, self._gaps | self.outliers
        values = np.where(unknown, self.values, x)
        self.periods = self._seasons.of(self.scale.forward(values) - self.shifts)
        if not self._is_plain:
            values = np.maximum(values, x[~unknown].min())
            first, last = np.flatnonzero(~self._gaps)[[0, -1]]  # The ends' fills say nothing.
            self.scale = Power.of(values[first : last + 1], round(max(self.periods, default=1)))
        self._seen.update(self.periods)
        periods = tuple(sorted({*self.periods, *self._seasons.likely}))
        L = self._length or window_for(self._gaps, periods)
        kernels = kernels_for((L,), periods)

        scaled, stepped = self.scale.forward(values), self.steps != 0
        long = [period for period in self.periods if 2 * period > max(L, _USUAL)]
        waves = _harmonics(scaled - self.shifts, ~unknown, long) if long and self._gaps.any() else 0
        for _ in range(_RESIZINGS if stepped.any() else 1):
            y, mean, self.spread = standardized(scaled - self.shifts - waves)
            y, self.window = complete(y, unknown, (L,), kernels, self._weights.get(periods))
            self._weights[periods] = self.window.weights
            scaled, self._pull = mean + self.spread * y + self.shifts + waves, self.window.pull(y)
            self._step_sizes = self._pull[::-1].cumsum()[::-1] / self.window.step_stiffness
            self.steps[stepped] += self.spread * self._step_sizes[stepped]
        self.regular = scaled - self.shifts
        self.values = np.where(unknown, self._expected(scaled), x)
        if unknown.any() or stepped.any():
            self.periods = self._seasons.of(self.regular)

        # A score is a size over its standard deviation.
        cover, everywhere = self.window.cover, np.arange(len(x))
        self._step_sizes[stepped] = self.steps[stepped] / self.spread
        self._step_scores = self._step_sizes * np.sqrt(self.window.step_stiffness / cover)
        self._scores = self._pull / np.sqrt(self.window.run_stiffness(everywhere, 1)[0] * cover)
        if self.outliers.any():
            misses = (self.scale.forward(x) - scaled)[self.outliers] / self.spread
            variances = self.window.variances(unknown, self.outliers)
            self._scores[self.outliers] = misses / np.sqrt(variances)

    def _expected(self, scaled: Array) -> Array:
        """The mean in the data's units of points that have these means on the scale."""
        if self.scale.middle is None:
            return self.scale.back(scaled)
        noise = self.deviation
        return (self.scale.back(scaled - noise) + self.scale.back(scaled + noise)) / 2

    def _add_suspects(self) -> bool:
        """Set aside the best shape around each point that fits ill, and say if there was any."""
        from scipy.ndimage import maximum_filter1d

        N, known, cover = len(self._x), ~self._gaps, self.window.cover
        # While a point is in the fit, it cannot be much over √N deviations from it.
        noise = max(float(np.median(np.abs(self._scores[known]))) / 0.67, _FAINT)
        far = min(_SUSPECT, 0.8 * math.sqrt(known.sum())) * noise

        starts = np.flatnonzero(known & ~self.outliers & (np.abs(self._scores) > far / 2))
        places = starts + np.c_[: min(max(N // 8, 3), _RUN)]
        pulls = self._pull.take(places, mode="clip").cumsum(axis=0)
        runs = pulls**2 / self.window.run_stiffness(starts, len(places))
        # At an end, one point is an outlier and more are a step.
        runs[1:] *= (starts > 0) & (places[1:] < N - 1)
        gains = self._step_scores**2 * cover * (known & (self.steps == 0))
        gains[[0, 1, -1]], lengths = 0, np.zeros(N, int)
        lengths[starts] = (runs.argmax(axis=0) + 1) * (runs.max(axis=0) > gains[starts])
        gains[starts] = np.maximum(gains[starts], runs.max(axis=0))
        gains[gains < far**2 * cover] = 0

        # A miss spreads to the points that share a window with it, but is far less there.
        best = np.flatnonzero(gains > maximum_filter1d(gains, 2 * len(self.window.precision)) / 2)
        taken = np.zeros(N, bool)
        for start in best[np.argsort(-gains[best])].tolist():
            stop = start + lengths[start]
            if not taken[max(start - _APART, 0) : stop + _APART].any():
                taken[start : stop + 1], self.outliers[start:stop] = True, known[start:stop]
                if start == stop:  # No run fits as well as a step.
                    self.steps[start] += self.spread * self._step_sizes[start]
        self.values = interpolated(np.where(self.outliers, np.nan, self.values))
        return bool(best.size)

    def _clear_suspects(self) -> bool:
        """Take back those that are like their peers, and say if there was any."""
        from scipy.special import stdtrit

        known = np.flatnonzero(~self._gaps)
        far = max(_FAR, -stdtrit(len(known) / 3, _FALSE_ALARM / 2 / len(known)))
        usual, cleared = self._noise(known), False
        for scores, marks in (self._scores, self.outliers), (self._step_scores, self.steps):
            places = np.flatnonzero(marks)
            limit = far * np.fmax(usual, self._noise(places + np.c_[-_AROUND : _AROUND + 1]))
            for period in self._seen:
                limit = np.fmax(limit, _RECURS * _echoes(scores, places, period, self._gaps))
            early = places[places < _OPENING]
            moves = np.abs(np.diff(self.regular[: _OPENING + 2]))[early + 1]
            limit[: len(early)] = np.maximum(limit[: len(early)], _RECURS * moves / self.deviation)
            # At the end, an outlier has the shape of a step, and the earlier steps are its peers.
            stepped = np.max(self._step_scores[self.steps != 0] * np.sign(scores[-1]), initial=0)
            last = places == len(scores) - 1
            limit[last] = np.fmax(limit[last], _RECURS * stepped)
            ordinary = places[np.abs(scores[places]) < limit]
            marks[ordinary], cleared = 0, cleared or bool(ordinary.size)
        return cleared

    def _noise(self, places: Integers) -> Array:
        """As a score, down axis 0 of some places. What one point in five reaches is ordinary.

        Where most points have one value, as sparse counts do, so is what the others reach.
        """
        sizes, gaps = np.abs(self._scores), self._gaps
        every, sound = (_quantile(_at(sizes, places, a), 0.8) for a in (gaps, gaps | self.outliers))
        others = sizes[~gaps & (self._x != np.nanmedian(self._x))]
        least = _FAINTEST * self.spread / self.deviation
        if 2 < len(others) < np.sum(~gaps) / 2:
            least = max(least, float(np.median(others)))
        return np.asarray(np.fmax(np.fmin(every, _CROWD * sound) / 1.28, least))


def require_model(settings: Settings, gaps: Mask, remedy: str = "take a part of them") -> None:
    """Refuse series whose model would not fit: its arrays, its kernels and the band of its gaps."""
    most = int(gaps.sum(axis=0).max())
    L = min(len(gaps), LONGEST if most else _USUAL)
    needed = 8 * (4 * gaps.size + 60 * len(gaps) + most * min(most, L) + 40 * L**2)
    settings.require_memory(needed, f"the model of {len(gaps):,} points", remedy)


def window_for(gaps: Mask, periods: Iterable[float]) -> int:
    """One that grows with the data, and holds two of each season and of the longest gap."""
    N, gap = len(gaps), int(runs_of(gaps)[2].max(initial=0))
    most = min((N + 1) // 2, max(_USUAL, min(_SPANS * gap, LONGEST)))
    wanted = 2 * max([gap, *(period for period in periods if period < most)]) + 1
    return int(max(min(N / 3, 3 * math.sqrt(N), _USUAL), min(wanted, most), 2))


def _harmonics(y: Array, known: Mask, periods: list[float]) -> Array:
    """The first harmonics of some seasons, fitted beside a line to the known points."""
    time = np.arange(len(y))
    cycles = [k / p for p in periods for k in range(1, _HARMONICS + 1) if 2 * k < p]
    angles = 2 * np.pi * np.outer(time, cycles)
    waves = np.c_[np.ones(len(y)), time / len(y), np.cos(angles), np.sin(angles)]
    return np.asarray(waves[:, 2:] @ np.linalg.lstsq(waves[known], y[known])[0][2:])


def _at(scores: Array, places: Integers, gaps: Mask) -> Array:
    """The scores at some places, with NaN in the gaps and past the ends."""
    padded = np.append(np.where(gaps, np.nan, scores), np.nan)
    return padded.take(places.clip(-1, len(scores)))


def _echoes(scores: Array, places: Integers, period: float, gaps: Mask) -> Array:
    """The usual score, of the same sign, up to four periods from each place."""
    lags = period * np.c_[[-4, -3, -2, -1, 1, 2, 3, 4]]
    either = (_at(scores, places + way(lags).astype(int), gaps) for way in (np.floor, np.ceil))
    return _quantile(np.fmax(*(each * np.sign(scores[places]) for each in either)), 0.5)


def _quantile(values: Array, share: float) -> Array:
    """Down axis 0, of those that are not NaN. NumPy's own goes through the columns one by one."""
    places = (share * np.sum(~np.isnan(values), axis=0, keepdims=True)).astype(int)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), places, 0)[0])

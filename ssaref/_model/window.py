"""A Gaussian model of a window, and its conditional means.

The eigenvectors U and the eigenvalues λ of the lag covariance give a window w the precision
P = U diag(1/λ) Uᵀ. Data y have the misfit yᵀQy = Σ wᵀPw over all of their windows, and unknown
points take the values that make it least. Q is banded, and its rows differ only near the ends.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from ssaref._data.geometry import Integers, Mask, binary_scale, slices, weights
from ssaref._model.noise import some_windows
from ssaref._runtime.threads import cached_property
from ssaref.protocols import Array, Shape

ROUNDING = 1e-13  # The least variance along any direction, in data whose own is 1.
_LEVEL = 10  # A variance of a window's level, which leaves that nothing to say in the fit.
_WINDOWS = 4000  # The most that enter the covariance.
_FIRST_STEPS, _LATER_STEPS = 10, 4  # That weigh the kernels: from nothing, and from a last fit.
_SCATTER = 1.75  # Of the logs of the eigenvalues that noise gives, in units of √(L/K).
_FITS = 150  # At the most. Noisy data need about three, and exact data with many gaps a hundred.
_SETTLED = 0.05  # A change in the variance of the noise that counts as none, as a share of it.
_FURTHEST = 1e100  # For a forecast, so that its square is finite.
_EPS = float(np.finfo(float).eps)
_PROBES = 16
_BLOCK = 2**18  # Entries of Q that are gathered at a time.


@dataclass(frozen=True, eq=False)
class WindowModel:
    """The `precision` of a window's cells, and the `weights` of the kernels that it leans on."""

    precision: Array
    window: Shape
    shape: Shape  # Of the data.
    weights: Array | None = None

    @classmethod
    def fit(
        cls,
        y: Array,
        window: Shape,
        kernels: Array,
        weights: Array | None = None,
        unseen: float = 0,
    ) -> Self:
        """From whole data, whose mean is near 0 and whose variance is near 1.

        Filled points vary less than those that they stand for, and `unseen` is what that costs.

        A sample covariance of L² entries is mostly noise. So it is taken relative to the likeliest
        sum of some kernels, and each eigenvalue counts by how far it lies from the others, as in
        the non-negative garrote. Short data get the kernels, and clean data their own span.
        """
        X = some_windows(y, window, _WINDOWS)
        K, L = X.shape
        sample = X.T @ X / K
        sample = (sample + sample[::-1, ::-1]) / 2 + _LEVEL + (ROUNDING + unseen) * np.eye(L)
        prior, weights = _likeliest(sample, kernels, weights)
        values, V = scipy.linalg.eigh(sample, prior, check_finite=False)
        logs = np.log(np.maximum(values, ROUNDING))
        apart = logs - np.median(logs)
        logs -= apart / np.maximum(apart**2 * K / L / _SCATTER**2, 1)
        # Nothing is assumed of a window's level. So a fill meets its neighbours, and not the mean.
        root = V * np.exp(-logs / 2)
        level = root.sum(axis=0)
        root -= np.outer(root @ level, level / (level @ level))
        return cls(root @ root.T, window, y.shape, weights)

    @property
    def noise(self) -> float:
        """The variance of a point, given all the others."""
        return 1 / float(self.precision.diagonal().mean())

    @cached_property
    def _rows(self) -> Array:
        """Each distinct row of Q, over the offsets from 1 - L to L - 1 along each axis."""
        sides = np.array(self.window)
        cells = np.indices(self.window).reshape(len(sides), -1, 1)
        rows = np.zeros((*np.minimum(self.shape, 2 * sides - 1), *(2 * sides - 1)))
        rows[*cells, *(cells.mT - cells + sides[:, None, None] - 1)] = self.precision
        for axis, side in enumerate(self.window):  # Add up the places of the window.
            along = np.moveaxis(rows, axis, 0)
            np.cumsum(along, axis=0, out=along)
            along[len(along) - side + 1 :] -= along[: side - 1].copy()
        return rows

    def _row_of(self, points: Integers) -> Integers:
        """Where `_rows` has the row of each point. Axis 0 holds their coordinates."""
        axes = zip(points, self.window, self.shape, self._rows.shape, strict=False)
        return np.array([at - np.clip(at - L + 1, 0, N - rows) for at, L, N, rows in axes])

    def band(self, points: Integers, offsets: Integers) -> Array:
        """The entries of Q between some points and those at `offsets` from them."""
        sides = np.reshape(self.window, (-1,) + (1,) * (offsets.ndim - 1))
        near = (np.abs(offsets) < sides).all(axis=0)
        entries: Array = near * self._rows[*self._row_of(points), *(offsets * near + sides - 1)]
        return entries

    def pull(self, y: Array, points: Integers | None = None) -> Array:
        """Qy at some points, or at all those of a series. It is 0 where a point is as expected."""
        if points is None:
            L, pull = self.window[0], np.empty(len(y))
            if len(y) >= 2 * L - 1:
                pull[L - 1 : len(y) - L + 1] = np.correlate(y, self._rows[L - 1])
            ends = np.r_[: L - 1, len(y) - L + 1 : len(y)]
            pull[ends] = self.pull(y, ends[None])
            return pull
        padded = np.pad(y, [(side - 1,) for side in self.window])
        around, rows = sliding_window_view(padded, self._rows.shape[y.ndim :]), self._row_of(points)
        parts = slices(points.shape[1], _BLOCK // len(self.precision))
        products = (around[*points[:, part]] * self._rows[*rows[:, part]] for part in parts)
        return np.concatenate([terms.reshape(len(terms), -1).sum(axis=1) for terms in products])

    def _solve(self, points: Integers, right: Array) -> Array:
        """Solve with the rows and columns of Q that some points have."""
        count = points.shape[1]
        matrix = np.empty((bandwidth(points, self.window, self.shape), count))
        for part in slices(len(matrix), _BLOCK // count):
            later = np.minimum(np.arange(count) + np.c_[part], count - 1)
            matrix[part] = self.band(points, points[:, later] - points[:, None])
        matrix[0] += _EPS * len(matrix) * matrix[0].max()  # Rounding must not make it indefinite.
        return np.asarray(scipy.linalg.solveh_banded(matrix, right, True, lower=True))

    def filled(self, y: Array, unknown: Mask) -> Array:
        """A copy with the conditional mean at the unknown points, where `y` holds a guess."""
        y, points = y.copy(), np.array(unknown.nonzero())
        if points.size:
            y[unknown] -= self._solve(points, self.pull(y, points))
        return y

    def variances(self, unknown: Mask, asked: Mask) -> Array:
        """The conditional variance of some of a series' unknown points.

        Points that are `_PROBES` apart share one solve, and their covariance counts as variance.
        """
        points, rows = np.flatnonzero(unknown), np.flatnonzero(asked[unknown])
        probes, own = np.zeros((len(points), _PROBES)), (rows, np.arange(len(rows)) % _PROBES)
        probes[own] = 1
        return np.abs(self._solve(points[None], probes)[own]) * self.cover[asked]

    @cached_property
    def _added(self) -> Array:
        """What a point adds to sᵀQs, if s is 1 there and at the n points before: by row and n."""
        L = self.window[0]
        return np.asarray(2 * self._rows[:, L - 1 :: -1].cumsum(axis=1) - self._rows[:, [L - 1]])

    def run_stiffness(self, starts: Integers, longest: int) -> Array:
        """sᵀQs for the runs s of 1, 2, ... points from each start in a series."""
        ahead = np.arange(longest)[:, None]
        rows = self._row_of(np.minimum(starts + ahead, self.shape[0] - 1)[None])[0]
        added = self._added[rows, np.minimum(ahead, self.window[0] - 1)]
        return np.asarray(added.cumsum(axis=0).clip(ROUNDING))

    @cached_property
    def step_stiffness(self) -> Array:
        """The same for a step at each point, which is that of the run of all the points before."""
        rows = self._row_of(np.arange(self.shape[0] - 1)[None])[0]
        return np.append(0, self._added[rows, -1].cumsum()).clip(ROUNDING)

    @cached_property
    def cover(self) -> Array:
        """How many windows hold each point of a series, and so how often Q counts it."""
        return weights(self.shape, self.window)

    def ahead(self, y: Array, origins: Integers, steps: int) -> Array:
        """For each origin in a series, the next points: each its conditional mean, in turn."""
        order, last = len(self.precision) - 1, self.precision[-1]
        points = np.empty((order + steps, len(origins)))
        points[:order] = y[origins + np.c_[-order:0]]
        taps = -last[:-1] / last[-1]
        with np.errstate(all="ignore"):  # A root may be a little over 1.
            for n in range(steps):
                points[order + n] = taps @ points[n : n + order]
        return np.nan_to_num(points[order:].T).clip(-_FURTHEST, _FURTHEST)


def complete(
    y: Array, unknown: Mask, window: Shape, kernels: Array, weights: Array | None = None
) -> tuple[Array, WindowModel]:
    """Fit the model and fill the unknown points in turn, until they stay. `y` holds a guess."""
    share, noise = float(unknown.mean()), 0.0
    for _ in range(_FITS):
        model = WindowModel.fit(y, window, kernels, weights, share * noise)
        y, weights, before, noise = model.filled(y, unknown), model.weights, noise, model.noise
        if not share or abs(noise - before) < _SETTLED * noise:
            break
    return y, model


def window_model(series: Array, window: int, unknown: Mask) -> tuple[Array, Array]:
    """Return the precision that the model gives a window, and a series with its conditional means.

    Parameters
    ----------
    series : array of shape (N,)
        The model is fitted to all of it. Its mean is 0 and its variance 1.
    window : int
        From 2 to N.
    unknown : boolean array of shape (N,)
        The points to replace, each by what the others imply.
    """
    model = WindowModel.fit(series, (window,), kernels_for((window,)))
    return model.precision, model.filled(series, unknown)


def standardized(y: Array) -> tuple[Array, float, float]:
    """Data less their mean and over their spread; and those two. No square underflows."""
    mean = float(y.mean())
    unit = binary_scale(y - mean)
    spread = unit * float(np.std((y - mean) / unit)) or 1
    return (y - mean) / spread, mean, spread


def bandwidth(points: Integers, window: Shape, shape: Shape) -> int:
    """The most points, in C order, that lie from one to the far corner of a window from it."""
    flat = np.ravel_multi_index(tuple(points), shape)
    reach = np.ravel_multi_index(tuple(np.subtract(window, 1)), shape)
    return int(np.max(np.searchsorted(flat, flat + reach, "right") - np.arange(len(flat))))


def kernels_for(window: Shape, periods: Sequence[float] = ()) -> Array:
    """The covariances of a window under the usual parts of a series, each of variance 1.

    They are a level, white noise, red noise, a random walk, a smooth trend and a slope; and for
    each period a sharp season and a smooth one, both fixed and drifting.
    """
    cells = np.indices(window).reshape(len(window), -1).T - (np.array(window) - 1) / 2
    distance, side = np.linalg.norm(cells - cells[:, None], axis=2), max(window)
    long = distance / (2 * side)
    kernels = [1 + 0 * long, distance == 0, np.exp(-distance / 3), np.exp(-long / 2)]
    kernels += [(1 + long) * np.exp(-long), cells @ cells.T * (2 / side) ** 2]
    for period in (period for period in periods if period < side):
        lags, harmonics = np.arange(side), np.arange(1.0, period // 2 + 1)
        waves = np.cos(2 * np.pi / period * np.outer(lags, harmonics))
        for powers in np.ones(len(harmonics)), harmonics**-3:
            season = waves @ powers / powers.sum()
            kernels += map(scipy.linalg.toeplitz, [season, season * np.exp(-lags / (10 * period))])
    return np.array(kernels)


def _likeliest(sample: Array, kernels: Array, weights: Array | None) -> tuple[Array, Array]:
    """The sum of the kernels under which a sample covariance is likeliest, and their weights.

    Each weight is multiplied by what the sample shows of its kernel, over what the sum expects.
    """
    steps = _FIRST_STEPS if weights is None else _LATER_STEPS
    flat = kernels.reshape(len(kernels), -1)
    if weights is None:
        weights = np.append(_LEVEL, np.full(len(flat) - 1, 1 / len(flat)))
    while True:
        total = (weights @ flat).reshape(sample.shape)
        total.flat[:: len(total) + 1] += ROUNDING * (len(total) + total.trace() / _LEVEL)
        if not steps:
            return total, weights
        inverse = np.linalg.inv(total)
        shown, expected = flat @ (inverse @ sample @ inverse).ravel(), flat @ inverse.ravel()
        weights = weights * np.clip(shown / expected.clip(ROUNDING), 1e-3, 1e3) ** 0.9
        steps -= 1

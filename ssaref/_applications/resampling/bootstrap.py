"""The bootstrap: section 6.3 of Korobeynikov (2010).

It gives bands for a reconstruction or a forecast, and the bias and variance of a reconstruction.
"""

import math
from collections.abc import Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Real
from typing import Any, Unpack

import numpy as np

from ssaref._applications.resampling.draws import NOISES, Draws
from ssaref._applications.resampling.past_errors import past_widths
from ssaref._applications.resampling.replicates import (
    Continuation,
    Replicates,
    require_replicates,
    result_shape,
)
from ssaref._core.decompose import factorize, parts_for
from ssaref._core.decomposition import Decomposition
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import binary_scale, dense_svd_bytes
from ssaref._data.kinds import Kind, check_times, read_data
from ssaref._data.validation import (
    Group,
    check_choice,
    check_integer,
    check_level,
    check_planned_group,
    check_rank,
    check_window,
    is_direct,
    to_precision,
)
from ssaref._factors.forecast import METHODS
from ssaref._runtime.tasks import check_executor
from ssaref._settings.parts import Parts
from ssaref._settings.settings import Overrides
from ssaref.errors import InputError
from ssaref.protocols import Array, Window
from ssaref.reference.basic import reconstruction


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """A pointwise bootstrap band. Made by `bootstrap` and `bootstrap_forecast`.

    Attributes
    ----------
    estimate
        The reconstruction or forecast from the data themselves, in the kind of the data.
    lower, upper, variance
        The band's ends, and the variance over the replicates, at each point.
    level : float
    replicates : int
        Or, for a band from a forecast's past errors, the number of origins.
    """

    estimate: Any
    lower: Any
    upper: Any
    variance: Any
    level: float
    replicates: int

    def __repr__(self) -> str:
        return (
            f"<Band of {' x '.join(map(str, self.estimate.shape))} points: level={self.level}, "
            f"replicates={self.replicates}, mean width {_mean(self.upper - self.lower):.4g}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Accuracy:
    """How well a known signal is recovered from noise. Made by `reconstruction_error`.

    Attributes
    ----------
    bias, variance, mse
        At each point, in the kind of the signal: ``mse = bias**2 + variance``.
    replicates : int
    """

    bias: Any
    variance: Any
    mse: Any
    replicates: int

    def __repr__(self) -> str:
        return (
            f"<Accuracy over {self.replicates} replicates: mean mse {_mean(self.mse):.4g}, "
            f"of which variance {_mean(self.variance):.4g}>"
        )


def bootstrap(
    data: Any,
    window: Window | None,
    group: Group | Mapping[Any, Group],
    replicates: int = 100,
    level: float = 0.95,
    seed: int = 0,
    *,
    rank: int | None = None,
    noise: str = "persistent",
    algorithm: str = "fast",
    dim: Hashable = None,
    executor: Executor | None = None,
    **settings: Unpack[Overrides],
) -> Band:
    """Return a pointwise confidence band, and the variance, for a reconstructed group.

    The leading `rank` components are taken for the signal, and the rest for noise. Each
    replicate is that signal with fresh noise; the band holds the middle `level` of the
    replicates' reconstructions.

    Parameters
    ----------
    data, window, dim
        As for `decompose`.
    group : int or iterable of int, or a mapping of groups
        A mapping stands for every component in any of its groups.
    replicates : int
    level : float
    seed : int
        The same seed gives the same band, on any executor.
    rank : int, optional
        The default is the fewest components that hold the group. Independent noise needs it to
        hold all of the signal, or the rest will widen the band.
    noise : {"persistent", "residuals", "gaussian"}
        Draw noise that has the spectrum of the data's own; or, as the paper does, draw each point
        on its own from the centred residuals, or from a normal law with their variance. Channels
        keep their correlation. For an image, "persistent" is "residuals".
    algorithm : {"fast", "direct"}
        "direct" runs the dense reference on one replicate after another, whatever the backend.
    executor : concurrent.futures.Executor, optional
    **settings
        Settings for this call alone. See `Settings`.

    Examples
    --------
    >>> x = np.sin(np.arange(200) / 3) + np.random.default_rng(1).normal(0, 0.3, 200)
    >>> band = bootstrap(x, window=100, group=[0, 1])
    >>> bool(np.all(band.lower < band.upper))
    True
    """
    problem = _Problem.checked(data, window, group, replicates, seed, dim, executor, settings)
    direct = is_direct(algorithm)
    return problem.band(level, rank, noise, direct, None)


def bootstrap_forecast(
    data: Any,
    window: Window | None,
    group: Group | Mapping[Any, Group],
    steps: int,
    method: str = "recurrent",
    *,
    replicates: int = 100,
    level: float = 0.95,
    seed: int = 0,
    rank: int | None = None,
    noise: str = "persistent",
    interval: str = "prediction",
    dim: Hashable = None,
    executor: Executor | None = None,
    **settings: Unpack[Overrides],
) -> Band:
    """Return a textbook forecast with a pointwise band.

    By default the band comes from the errors that the same forecast makes from earlier points, at
    most `replicates` of them. With another `noise` or `interval`, it holds the forecasts of
    bootstrap replicates.

    Parameters
    ----------
    data, window, group, dim
        As for `bootstrap`.
    steps, method
        As for `Decomposition.forecast`.
    replicates, level, seed, rank, noise, executor, **settings
        As for `bootstrap`.
    interval : {"prediction", "confidence"}
        A band for the coming observations, noise included; or for the group's signal alone.
    """
    problem = _Problem.checked(data, window, group, replicates, seed, dim, executor, settings)
    forecast = Continuation(
        check_integer("steps", steps, 1),
        check_choice("method", method, METHODS),
        check_choice("interval", interval, ("prediction", "confidence")) == "prediction",
    )
    return problem.band(level, rank, noise, False, forecast)


def reconstruction_error(
    signal: Any,
    window: Window | None,
    group: Group | Mapping[Any, Group],
    noise_level: float,
    replicates: int = 100,
    seed: int = 0,
    *,
    dim: Hashable = None,
    executor: Executor | None = None,
    **settings: Unpack[Overrides],
) -> Accuracy:
    """Add Gaussian white noise to a known signal many times, and measure how `group` recovers it.

    Parameters
    ----------
    signal : array-like, Series, DataFrame, DataArray or tensor
        The truth, with no noise.
    window, group, dim
        As for `bootstrap`.
    noise_level : float
        The standard deviation of the noise.
    replicates, seed, executor, **settings
        As for `bootstrap`.
    """
    problem = _Problem.checked(signal, window, group, replicates, seed, dim, executor, settings)
    given: Any = noise_level
    if not isinstance(given, Real) or not 0 <= float(given) < math.inf:
        raise InputError(
            f"noise_level={given!r:.60} is invalid: give a finite number, 0 or more",
            argument="noise_level",
        )
    values, kind, parts = problem.values, problem.kind, problem.parts
    if noise_level > 1:  # The noisy series, too, must fit the working precision.
        to_precision(
            np.full(values.shape, float(given)), problem.embedding.size, parts.settings.dtype
        )
    noise = Draws(np.array([[float(given)]]), gaussian=True)
    require_replicates(parts.settings, problem.count, values.shape)
    source = Replicates(values, noise, problem.seed, problem.embedding, problem.group, parts)
    errors = source.compute(problem.count, executor)
    errors -= values
    with np.errstate(over="ignore"):
        bias, variance = errors.mean(axis=0), errors.var(axis=0)
        mse = bias**2 + variance
    return Accuracy(kind.like(bias), kind.like(variance), kind.like(mse), problem.count)


@dataclass(frozen=True, eq=False)
class _Problem:
    values: Array
    kind: Kind
    embedding: Embedding
    group: list[int]
    count: int
    seed: int
    executor: Executor | None
    parts: Parts

    @classmethod
    def checked(
        cls,
        data: Any,
        window: Window | None,
        group: Group | Mapping[Any, Group],
        replicates: int,
        seed: int,
        dim: Hashable,
        executor: Executor | None,
        settings: Mapping[str, object],
    ) -> "_Problem":
        values, kind = read_data(data, dim=dim, window=window)
        sides = check_window(window, values.shape)
        members = check_planned_group(group, values.shape, sides)
        count, seed = check_integer("replicates", replicates, 2), check_integer("seed", seed, 0)
        parts = parts_for(kind, settings)
        embedding = Embedding(values.shape, sides)
        if embedding.has_time:
            check_times(kind)
        values = to_precision(values, embedding.size, parts.settings.dtype)
        return cls(values, kind, embedding, members, count, seed, check_executor(executor), parts)

    def band(
        self,
        level: float,
        rank: int | None,
        noise: str,
        direct: bool,
        forecast: Continuation | None,
    ) -> Band:
        values, embedding, group = self.values, self.embedding, self.group
        window, level = embedding.window, check_level(level)
        noise = check_choice("noise", noise, NOISES)
        is_told = rank is not None
        rank = check_rank(max(group) + 1 if rank is None else rank, embedding.size)
        if rank <= max(group):
            raise InputError(
                f"rank={rank} leaves out component {max(group)}: choose a higher one",
                argument="rank",
            )
        kind = self.kind
        require_replicates(self.parts.settings, self.count, result_shape(values.shape, forecast))
        if direct:
            L, K = embedding.size
            what = f'algorithm="direct" on a {L} x {K} matrix'
            self.parts.settings.require_memory(dense_svd_bytes(L, K, 8), what, 'use "fast"')
            signal = reconstruction(values, window, list(range(rank)))
            estimate = reconstruction(values, window, group)
        else:
            whole = factorize(values, embedding, rank, self.parts)
            signal, d = whole.sum(list(range(rank))), Decomposition(whole, Kind())
            if forecast is None:
                estimate = d.reconstruct(group)
            else:
                estimate = d.forecast(group, forecast.steps, forecast.method)
                kind = kind.rows(len(values), len(values) + forecast.steps)
        if forecast and forecast.noisy and noise == "persistent":
            # The other components of the signal are no error of this group's forecast.
            others = set(range(rank)) - set(group)
            if others and not is_told:
                others &= {i for members in whole.auto_groups()[0].values() for i in members}
            due = values - whole.sum(sorted(others))
            widths, variance, count = past_widths(
                whole, due, estimate, group, forecast, level, self.count, self.parts
            )
            lower, upper, variance = map(
                kind.like, (estimate - widths, estimate + widths, variance)
            )
            return Band(kind.like(estimate), lower, upper, variance, level, count)
        model = Draws.of(values, signal, window, noise)
        source = Replicates(
            signal, model, self.seed, embedding, group, self.parts, direct, forecast
        )
        samples = source.compute(self.count, self.executor)
        lower, upper, variance = map(kind.like, _spread(samples, level))
        return Band(kind.like(estimate), lower, upper, variance, level, self.count)


def _spread(samples: Array, level: float) -> tuple[Array, Array, Array]:
    """The ends of a band that holds one more replicate with probability `level`; the variance."""
    count, tail, scale = len(samples), (1 - level) / 2, binary_scale(samples)
    samples /= scale
    variance = samples.var(axis=0, ddof=1)
    if (count + 1) * tail >= 1 - 1e-9:
        samples.sort(axis=0)
        lower, upper = np.quantile(samples, [tail, 1 - tail], axis=0, method="weibull")
    else:  # Even the extremes of so few replicates are too close, so take them for normal.
        from scipy.special import stdtrit

        half = -float(stdtrit(count - 1, tail)) * np.sqrt(variance * (1 + 1 / count))
        lower, upper = samples.mean(axis=0) - half, samples.mean(axis=0) + half
    with np.errstate(over="ignore"):
        lower, upper = (end.astype(samples.dtype) * scale for end in (lower, upper))
        return lower, upper, variance * scale * scale


def _mean(values: Any) -> float:
    return float(np.mean(np.asarray(values.cpu() if hasattr(values, "cpu") else values)))

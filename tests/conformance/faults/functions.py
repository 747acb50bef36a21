"""Wrong whole functions, from gross to subtle, each with a law that it breaks."""

import numpy as np

from conformance.faults.hankelizers import counts
from conformance.faults.marking import fault
from conformance.faults.solvers import one_copy_first
from conformance.right_implementations import (
    answer,
    any_dimension,
    convolve,
    gram_matrix,
    plain,
    trajectory,
    triples,
)
from ssaref_conformance import Answer, Limits
from ssaref_conformance._search import mistakes as known
from ssaref_conformance._search import patterns


@fault("pipeline.components", known.CENTRED)
def centres_the_data(series, window, rank):
    return plain(series - series.mean(), window, rank)


@fault("pipeline.components", known.ASCENDING)
def ascending_components(series, window, rank):
    return plain(series, window, rank)[::-1]


@fault("pipeline.completeness", known.DIAGONALS)
def diagonal_means(series, window, rank):
    sigma, U, V = triples(trajectory(series, window), rank)
    return convolve(sigma, U[::-1], V)


@fault("pipeline.groups", known.WINDOW_OFF)
def window_one_too_long(series, window, rank):
    fits = rank < len(series) - window + 1 > 2
    return plain(series, window + fits, rank)


@fault("pipeline.components")
def first_point_off_by_a_thousandth(series, window, rank):
    components = plain(series, window, rank)
    components[-1, 0] *= 1.001
    return components


def wrong_only(name, where, onset=None):
    def function(series, window, rank):
        N = len(series)
        return plain(series, window, rank) * (1 + 1e-3 * where(N, window, N - window + 1, rank))

    function.__name__ = function.__qualname__ = name
    globals()[name] = fault("pipeline.groups", onset)(function)


wrong_only("wrong_at_window_2", lambda N, L, K, rank: L == 2 and N > 9)
wrong_only("wrong_at_the_longest_window", lambda N, L, K, rank: K == 2 and N > 9)
wrong_only("wrong_when_square", lambda N, L, K, rank: L == K and N > 9)
wrong_only("wrong_at_powers_of_two", lambda N, L, K, rank: N in (16, 32, 64, 128))
wrong_only("wrong_at_full_rank", lambda N, L, K, rank: rank == min(L, K) > 4)
wrong_only(
    "wrong_on_its_iterative_path",
    lambda N, L, K, rank: min(L, K) >= 500 and rank < 50,
    "right up to min(L, K) = 499, wrong beyond",
)


@fault("pipeline.transposition")
def wrong_when_tall(series, window, rank):
    return plain(series, window, rank) * (1 + 1e-3 * (2 * window > len(series) + 1))


@fault("pipeline.energy", known.LOST_TIE)
def loses_ties_on_long_series(series, window, rank):
    sigma, U, V = triples(trajectory(series, window), None)
    members = one_copy_first(sigma, rank) if len(series) >= 1000 else np.arange(rank)
    return convolve(sigma[members], U[:, members], V[:, members])


@fault("pipeline.ties")
def wrong_only_where_the_rank_cuts_a_tie(series, window, rank):
    """The error is orthogonal to the data, so even the energy is right."""
    sigma, U, V = triples(trajectory(series, window), rank + 1)
    components = convolve(sigma, U, V)[:rank]
    if len(sigma) > rank and sigma[-2] - sigma[-1] < 1e-12 * sigma[-1]:
        error, weighted = np.cos(np.arange(len(series)) ** 2), counts(U, V) * series
        error -= weighted * (error @ weighted) / (weighted @ weighted)
        components[-1] += 1e-3 * abs(components[-1]).max() * error
    return components


@fault("pipeline.energy")
def shares_a_pair_equally(series, window, rank):
    components = plain(series, window, rank)
    if rank > 1:
        components[:2] = components[:2].mean(axis=0)
    return components


@fault("pipeline.groups")
def puts_the_rest_in_the_last_component(series, window, rank):
    components = plain(series, window, rank)
    components[-1] += series - components.sum(axis=0)
    return components


@fault("pipeline.recovery")
def regularises_the_values(series, window, rank):
    sigma, U, V = triples(trajectory(series, window), rank)
    return convolve(np.maximum(sigma - 1e-5 * sigma[0], 0), U, V)


@fault("pipeline.scaling")
def absolute_threshold(series, window, rank):
    return plain(series, window, rank).round(4)


@fault("pipeline.reversal")
def tapers_the_start(series, window, rank):
    return plain(series * (1 - 1e-4 * (np.arange(len(series)) == 0)), window, rank)


@fault("pipeline.form")
def nan_on_zero_data(series, window, rank):
    return plain(series, window, rank) / abs(series).max() * abs(series).max()


@fault("pipeline.form")
def components_as_columns(series, window, rank):
    return plain(series, window, rank).T


@fault("pipeline.factors")
def factors_of_another_run(series, window, rank):
    sigma, U, V = triples(trajectory(series, window), rank)
    return Answer(plain(series[::-1], window, rank), sigma, U, V)


@fault("pipeline.input-unchanged")
def deflates_the_callers_series(series, window, rank):
    components = plain(series, window, rank)
    series -= components.sum(axis=0)
    return components


_BUFFERS = {}


@fault("pipeline.no-aliasing")
def returns_a_shared_buffer(series, window, rank):
    buffer = _BUFFERS.setdefault((rank, len(series)), np.empty((rank, len(series))))
    buffer[...] = plain(series, window, rank)
    return buffer


@fault("pipeline.repeatability", level="strict")
def unseeded_dither(series, window, rank):
    return plain(series * (1 + 1e-15 * np.random.default_rng().random(len(series))), window, rank)


@fault("pipeline.groups", known.SINGLE)
def undeclared_single_precision(series, window, rank):
    return answer(*triples(trajectory(series.astype(np.float32), window), rank))


@fault("pipeline.components", patterns.SQUARED_CONDITION, level="strict")
def gram_matrix_of_scaled_data(series, window, rank):
    scale = abs(series).max() or 1
    return gram_matrix(series / scale, window, rank).components * scale


@fault("channels.pipeline", limits=Limits(max_ndim=2))
def channels_one_by_one(data, window, rank):
    if data.ndim == 1 or isinstance(window, tuple) or rank > len(data) - window + 1:
        return any_dimension(data, window, rank)
    return np.stack([plain(channel, window, rank) for channel in data.T], axis=-1)


@fault("image.pipeline", limits=Limits(max_ndim=2))
def image_upside_down(data, window, rank):
    return any_dimension(data[::-1] if isinstance(window, tuple) else data, window, rank)


@fault("pipeline.reconstruction", known.CENTRED)
def reconstructs_centred_data(series, window, rank):
    return plain(series - series.mean(), window, rank).sum(axis=0) + series.mean()


@fault("svd.values", known.SQUARES)
def gives_eigenvalues_alone(series, window, rank):
    return triples(trajectory(series, window), rank)[0] ** 2


@fault("pipeline.form")
def squeezes_a_single_component(series, window, rank):
    return plain(series, window, rank).squeeze()


_LAST = {}


@fault("pipeline.sequence")
def knows_an_array_by_its_identity(series, window, rank):
    if _LAST.get("array") is not series or _LAST["sizes"] != (window, rank):
        _LAST.update(array=series, sizes=(window, rank), result=plain(series, window, rank))
    return _LAST["result"].copy()


@fault("pipeline.sequence")
def hands_out_its_cache(series, window, rank):
    if _LAST.get("key") != (key := (series.tobytes(), window, rank)):
        _LAST.update(key=key, cached=plain(series, window, rank))
    return _LAST["cached"]


@fault("inputs.integers", inputs="any")
def result_in_the_type_of_the_data(series, window, rank):
    return plain(series.astype(float), window, rank).astype(series.dtype)


@fault("inputs.strided", inputs="any")
def strides_of_one_item(series, window, rank):
    shape, step = (window, len(series) - window + 1), series.itemsize
    return convolve(*triples(np.lib.stride_tricks.as_strided(series, shape, (step, step)), rank))


@fault("inputs.read-only", inputs="any")
def negates_the_data_and_restores_them(series, window, rank):
    series *= -1
    components = -plain(series, window, rank)
    series *= -1
    return components


@fault("inputs.byte-order", inputs="any")
def reads_the_bytes_as_native(series, window, rank):
    return plain(np.frombuffer(series.tobytes()), window, rank)

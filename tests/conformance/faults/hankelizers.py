"""Wrong hankelizers, from gross to subtle, each with a law that it breaks."""

import numpy as np

from conformance.faults.marking import fault
from conformance.right_implementations import convolve
from ssaref import reference
from ssaref_conformance._search import mistakes as known


def averaged(sigma, U, V):
    return convolve(sigma, U, V).sum(axis=0)


def counts(U, V):
    return np.convolve(np.ones(len(U)), np.ones(len(V)))


@fault("hankelizer.agreement", known.DIAGONALS)
def averages_diagonals(sigma, U, V, shape, window):
    return averaged(sigma, U[::-1], V)


@fault("hankelizer.agreement", known.TIMES_WEIGHTS)
def algorithm_4_as_printed(sigma, U, V, shape, window):
    return averaged(sigma, U, V) * counts(U, V) ** 2


@fault("hankelizer.undoes-embedding", known.LONG_WINDOW)
def weights_as_printed(sigma, U, V, shape, window):
    n = np.arange(shape[0])
    weights = np.minimum(np.minimum(n + 1, shape[0] - n), len(U))
    return averaged(sigma, U, V) * counts(U, V) / weights


@fault("hankelizer.agreement")
def last_point_off_by_a_thousandth(sigma, U, V, shape, window):
    series = averaged(sigma, U, V)
    series[-1] *= 1.001
    return series


@fault("hankelizer.agreement", "right up to rank = 16, wrong beyond")
def drops_triples_past_sixteen(sigma, U, V, shape, window):
    return averaged(sigma[:16], U[:, :16], V[:, :16])


@fault("hankelizer.linearity")
def normalises_its_vectors(sigma, U, V, shape, window):
    return averaged(sigma, np.linalg.qr(U)[0][:, np.arange(len(sigma)) % len(U)], V)


@fault("hankelizer.input-unchanged")
def scales_u_in_place(sigma, U, V, shape, window):
    U = U if U.flags.writeable else U.copy()
    U *= sigma
    return averaged(np.ones_like(sigma), U, V)


@fault("channels.hankelizer")
def channels_in_reverse(sigma, U, V, shape, window):
    data = reference.direct_hankelizer(sigma, U, V, shape, window)
    return data[:, ::-1] if data.ndim == 2 else data


channels_in_reverse.max_ndim = 2


@fault("image.hankelizer")
def corner_off_by_a_thousandth(sigma, U, V, shape, window):
    image = reference.direct_hankelizer(sigma, U, V, shape, window)
    image.flat[shape[-1] - 1] *= 1.001
    return image


corner_off_by_a_thousandth.max_ndim = 2


@fault("hankelizer.each")
def each_forgets_sigma(sigma, U, V, shape, window):
    return averaged(sigma, U, V)


each_forgets_sigma.each = lambda sigma, U, V, shape, window: convolve(np.ones_like(sigma), U, V)


@fault("hankelizer.each")
def each_stops_at_the_full_rank(sigma, U, V, shape, window):
    return averaged(sigma, U, V)


each_stops_at_the_full_rank.each = lambda sigma, U, V, shape, window: convolve(
    sigma * (np.arange(len(sigma)) < min(len(U), len(V))), U, V
)

_BUFFERS = {}


@fault("hankelizer.no-aliasing")
def returns_its_plans_buffer(sigma, U, V, shape, window):
    buffer = _BUFFERS.setdefault(shape, np.empty(shape))
    buffer[...] = averaged(sigma, U, V)
    return buffer


@fault("hankelizer.repeatability")
def adds_in_any_order(sigma, U, V, shape, window):
    return np.random.default_rng().permutation(convolve(sigma, U, V)).sum(axis=0)


_WEIGHTS = {}


@fault("hankelizer.sequence")
def keeps_the_last_weights_of_a_length(sigma, U, V, shape, window):
    if _WEIGHTS.get("shape") != shape or abs(_WEIGHTS["window"] - len(U)) > 1:
        _WEIGHTS.update(shape=shape, window=len(U), counts=counts(U, V))
    return averaged(sigma, U, V) * counts(U, V) / _WEIGHTS["counts"]

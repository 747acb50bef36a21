"""Plain, dense implementations of the SSA methods."""

import numpy as np


def as_series(series):
    return np.array(series, dtype=float)


def embed(x, window):
    return np.lib.stride_tricks.sliding_window_view(x, len(x) - window + 1).copy()


def weights(length, window):
    return np.convolve(np.ones(window), np.ones(length - window + 1))


def average(matrix):
    rows, columns = matrix.shape
    index = np.add.outer(np.arange(rows), np.arange(columns)).ravel()
    return np.bincount(index, matrix.ravel()) / np.bincount(index)


def svd(x, window):
    return np.linalg.svd(embed(x, window), full_matrices=False)


def left_vectors(x, window, rank):
    return svd(x, window)[0][:, :rank]


def signal_vectors(x, window, rank):
    """The leading left vectors, less those whose singular value is round-off."""
    u, s, _ = svd(x, window)
    live = np.count_nonzero(s > s[0] * len(x) * np.finfo(float).eps)
    return u[:, : min(rank, live)]


def project(x, u):
    """One component of x for each column of u."""
    window = len(u)
    factors = u.T @ embed(x, window)
    sums = [np.convolve(a, b) for a, b in zip(u.T, factors, strict=True)]
    return np.reshape(sums, (-1, len(x))) / weights(len(x), window)


def decomposition(series, window, rank):
    x = as_series(series)
    return project(x, left_vectors(x, window, rank))


def reconstruction(series, window, rank):
    return decomposition(series, window, rank).sum(axis=0)


def recurrence(u):
    verticality = u[-1] @ u[-1]
    if verticality > 1 - 1e-12:
        raise ValueError("the subspace is vertical and has no linear recurrence")
    return u[:-1] @ u[-1] / (1 - verticality)


def extend(history, coefficients, steps):
    order = len(coefficients)
    values = np.concatenate([history[-order:], np.zeros(steps)])
    for i in range(steps):
        values[order + i] = coefficients @ values[i : order + i]
    return values[order:]


def recurrent_forecast(series, window, rank, steps):
    x = as_series(series)
    u = signal_vectors(x, window, rank)
    return extend(project(x, u).sum(axis=0), recurrence(u), steps)


def shift_matrix(u):
    return np.linalg.lstsq(u[:-1], u[1:], rcond=None)[0]


def vector_forecast(series, window, rank, steps):
    x = as_series(series)
    u = signal_vectors(x, window, rank)
    if u.shape[1] == 0:
        return np.zeros(steps)
    recurrence(u)
    shift = shift_matrix(u)
    state = u.T @ x[-window:]
    states = []
    for _ in range(steps + window - 1):
        state = shift @ state
        states.append(state)
    return average(u @ np.transpose(states))[window - 1 : window - 1 + steps]


def roots(u):
    return np.linalg.eigvals(shift_matrix(u)).astype(complex)


def esprit(series, window, rank):
    return roots(left_vectors(as_series(series), window, rank))


def correlations(components, window):
    gram = (components * weights(components.shape[1], window)) @ components.T
    norms = np.sqrt(np.diag(gram))
    norms = np.where(norms > 0, norms, 1.0)
    result = gram / np.outer(norms, norms)
    np.fill_diagonal(result, 1.0)
    return result


def wcorr(series, window, rank):
    return correlations(decomposition(series, window, rank), window)


def interpolate(x, missing):
    time = np.arange(len(x))
    return np.where(missing, np.interp(time, time[~missing], x[~missing]), x)


def iterate_gaps(start, missing, window, rank, low=-np.inf, high=np.inf):
    x = start.copy()
    if not missing.any():
        return x
    tolerance = 1e-12 * np.abs(x[~missing]).max()
    for _ in range(5000):
        update = np.clip(reconstruction(x, window, rank)[missing], low, high)
        change = np.abs(update - x[missing]).max()
        x[missing] = update
        if change <= tolerance:
            break
    return x


def fill_gaps(series, window, rank):
    x = as_series(series)
    missing = np.isnan(x)
    return iterate_gaps(np.where(missing, np.nanmean(x), x), missing, window, rank)


def fit_scale(estimate, x, w):
    energy = w @ estimate**2
    return estimate * (w @ (estimate * x) / energy) if energy > 0 else estimate


def cadzow(series, window, rank, iterations, rescale):
    x = as_series(series)
    estimate = x
    for _ in range(iterations):
        estimate = reconstruction(estimate, window, rank)
    return fit_scale(estimate, x, weights(len(x), window)) if rescale else estimate


def basis(series, window, rank, new):
    return project(as_series(new), left_vectors(as_series(series), window, rank)).sum(axis=0)

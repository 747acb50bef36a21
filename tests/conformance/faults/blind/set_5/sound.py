"""Correct SSA methods and the helpers they share."""

import numpy as np


def array(series):
    return np.array(series, dtype=float)


def embed(series, window):
    x = np.asarray(series)
    return x[np.arange(window)[:, None] + np.arange(len(x) - window + 1)]


def weights(length, window):
    return np.convolve(np.ones(window), np.ones(length - window + 1))


def average(matrix):
    rows, columns = matrix.shape
    index = np.add.outer(np.arange(rows), np.arange(columns)).ravel()
    return np.bincount(index, matrix.ravel()) / np.bincount(index)


def svd(series, window):
    return np.linalg.svd(embed(array(series), window), full_matrices=False)


def left(series, window, rank):
    return svd(series, window)[0][:, :rank]


def gram_vectors(gram, rank):
    return np.linalg.eigh(np.asarray(gram, dtype=float))[1][:, ::-1][:, :rank]


def assemble(u, rows):
    sums = np.array([np.convolve(a, b) for a, b in zip(u.T, rows, strict=True)])
    return sums / weights(sums.shape[1], len(u))


def project(series, u):
    return assemble(u, u.T @ embed(array(series), len(u)))


def decomposition(series, window, rank):
    return project(series, left(series, window, rank))


def reconstruction(series, window, rank):
    return decomposition(series, window, rank).sum(axis=0)


def shift(u):
    return np.linalg.lstsq(u[:-1], u[1:], rcond=None)[0]


def recurrence(u):
    return u[:-1] @ u[-1] / (1 - u[-1] @ u[-1])


def extend(history, coefficients, steps):
    order = len(coefficients)
    values = np.concatenate([history[-order:], np.zeros(steps)])
    for i in range(steps):
        values[order + i] = coefficients @ values[i : order + i]
    return values[order:]


def recurrent_forecast(series, window, rank, steps):
    if not np.any(series):
        return np.zeros(steps)
    u = left(series, window, rank)
    return extend(project(series, u).sum(axis=0), recurrence(u), steps)


def extend_vectors(series, u, operator, steps):
    window = len(u)
    state = u.T @ array(series)[-window:]
    states = []
    for _ in range(steps + window - 1):
        state = operator @ state
        states.append(state)
    return average(u @ np.array(states).T)[window - 1 : window - 1 + steps]


def vector_forecast(series, window, rank, steps):
    u = left(series, window, rank)
    return extend_vectors(series, u, shift(u), steps)


def roots(u):
    return np.linalg.eigvals(shift(u)).astype(complex)


def esprit(series, window, rank):
    return roots(left(series, window, rank))


def correlate(components, window):
    gram = (components * weights(components.shape[1], window)) @ components.T
    norms = np.sqrt(np.diag(gram))
    norms = np.where(norms > 0, norms, 1.0)
    result = gram / np.outer(norms, norms)
    np.fill_diagonal(result, 1.0)
    return result


def wcorr(series, window, rank):
    return correlate(decomposition(series, window, rank), window)


def impute(series, gaps, smooth):
    x = array(series)
    if not gaps.any():
        return x
    x[gaps] = x[~gaps].mean()
    tolerance = 1e-12 * np.abs(x).max()
    for _ in range(5000):
        update = smooth(x)[gaps]
        change = np.abs(update - x[gaps]).max()
        x[gaps] = update
        if change <= tolerance:
            break
    return x


def fill_gaps(series, window, rank):
    return impute(series, np.isnan(series), lambda x: reconstruction(x, window, rank))


def fit_scale(estimate, series, w):
    energy = w @ estimate**2
    return w @ (estimate * series) / energy if energy > 0 else 1.0


def cadzow(series, window, rank, iterations, rescale):
    x = array(series)
    y = x.copy()
    for _ in range(iterations):
        y = reconstruction(y, window, rank)
    return y * fit_scale(y, x, weights(len(x), window)) if rescale else y


def basis(series, window, rank, new):
    return project(new, left(series, window, rank)).sum(axis=0)

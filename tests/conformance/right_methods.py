"""The methods beyond the decomposition, as the textbooks print them, with none of ssaref's code."""

import numpy as np

from conformance.right_implementations import convolve, gram_matrix, trajectory, triples


def leading(series, window, rank):
    """The left vectors and the components, by an SVD."""
    sigma, U, V = triples(trajectory(series, window), rank)
    return U, convolve(sigma, U, V)


def leading_by_gram_matrix(series, window, rank):
    found = gram_matrix(series, window, rank)
    return found.U, found.components


def coefficients(U):
    return U[:-1] @ U[-1] / (1 - U[-1] @ U[-1])


def continued(points, R, steps):
    points = list(points)
    for _ in range(steps):
        points.append(R @ np.array(points[-len(R) :]))
    return np.array(points[-steps:])


def recurrent_forecast(series, window, rank, steps, leading=leading):
    U, components = leading(series, window, rank)
    return continued(components.sum(axis=0), coefficients(U), steps)


def vector_forecast(series, window, rank, steps, leading=leading):
    U = leading(series, window, rank)[0]
    R, column = coefficients(U), U @ (U.T @ series[-window:])
    projector = U[:-1] @ U[:-1].T + (1 - U[-1] @ U[-1]) * np.outer(R, R)
    columns = []
    for _ in range(steps + window - 1):
        column = np.append(projector @ column[1:], R @ column[1:])
        columns.append(column)
    flipped = np.transpose(columns)[::-1]
    return [flipped.diagonal(n).mean() for n in range(steps)]


def esprit(series, window, rank, leading=leading):
    U = leading(series, window, rank)[0]
    return np.linalg.eigvals(np.linalg.pinv(U[:-1]) @ U[1:])[::-1]


def wcorr(series, window, rank, leading=leading):
    series = series / abs(series).max()
    matrices = [trajectory(c, window).ravel() for c in leading(series, window, rank)[1]]
    unit = np.array([X / np.linalg.norm(X) for X in matrices])
    return unit @ unit.T


def hmatrix(series, window, rank, base, test, leading=leading):
    series = series / abs(series).max()
    X, width = trajectory(series, window), np.ones(test - window + 1)
    rows = []
    for stretch in trajectory(series, base).T:
        inside = np.sum((leading(stretch, window, rank)[0].T @ X) ** 2, axis=0)
        whole = np.sum(X**2, axis=0)
        rows.append(1 - np.convolve(inside, width, "valid") / np.convolve(whole, width, "valid"))
    return rows


def fill_gaps(series, window, rank, leading=leading, iterations=2000):
    """It starts from a straight line across each gap."""
    gaps, places = np.isnan(series), np.arange(len(series))
    filled = np.interp(places, places[~gaps], series[~gaps])
    for _ in range(iterations):
        before = filled[gaps]
        filled[gaps] = leading(filled, window, rank)[1].sum(axis=0)[gaps]
        if abs(filled[gaps] - before).max() <= 1e-8 * np.ptp(series[~gaps]):
            break
    return filled


METHODS = {
    "recurrent-forecast": recurrent_forecast,
    "vector-forecast": vector_forecast,
    "esprit": esprit,
    "wcorr": wcorr,
    "hmatrix": hmatrix,
    "fill-gaps": fill_gaps,
}

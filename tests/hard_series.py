"""Series that are hard on sums of squares, and a random way to feed one to `ssaref.fit`."""

import numpy as np

import ssaref


def _sines(t, r):
    return sum(np.sin(t * r.uniform(0.001, 3) + 1) * 10 ** r.uniform(-10, 0) for _ in range(9))


def _spike(t, r):
    return np.where(
        t == r.choice([0, 1, t[-1], r.choice(t)]), 10 ** r.uniform(6, 13), np.sin(t / 3)
    )


def _smooth_noise(t, r):
    kernel = np.exp(-((np.arange(-200, 201) / r.uniform(1.5, 25)) ** 2))
    return np.convolve(r.normal(size=len(t) + 400), kernel, "valid")


FAMILIES = {
    "noise": lambda t, r: r.normal(size=len(t)),
    "random walk": lambda t, r: r.normal(size=len(t)).cumsum(),
    "step of 1e6 in noise": lambda t, r: 1e6 * (t > r.choice(t)) + r.normal(size=len(t)),
    "faint noise": lambda t, r: np.sin(t / 3) + 10 ** r.uniform(-11, -3) * r.normal(size=len(t)),
    "sinusoid": lambda t, r: np.sin(t * r.uniform(0.001, 3) + 1),
    "graded sinusoids": _sines,
    "sawtooth": lambda t, r: t % r.integers(1, 30),
    "chirp": lambda t, r: np.sin(t**2 / len(t) * 10 ** r.uniform(-3, 0)),
    "bump": lambda t, r: np.exp(-(((t / len(t) - r.random()) * r.uniform(2, 25)) ** 2)),
    "polynomial": lambda t, r: np.polyval(r.normal(size=r.integers(1, 6)), t / len(t)),
    "exponential": lambda t, r: np.exp(t / len(t) * r.uniform(-30, 30)),
    "damped sinusoid": lambda t, r: np.exp(-t / 10 ** r.uniform(0, 4)) * np.cos(t),
    "smooth noise": _smooth_noise,
    "spike": _spike,
}


def misfit(family, r, longest):
    """How far the σ of a fit are from those of `decompose`, over σ₁, for one drawn case."""
    import dask.array as da

    N = int(np.exp(r.uniform(np.log(100), np.log(longest))))
    L = min(int(10 ** r.uniform(0.31, 2.8)), N - 2)
    rank = int(r.integers(1, min(L, N - L + 1, r.choice([20, 20, 200])) + 1))
    x = (FAMILIES[family](np.arange(float(N)), r) + r.choice([0, 0, 1e6])) * r.choice(
        [1, 1, 1e-280, 1e280]
    )
    if r.random() < 0.2:
        x = np.column_stack([x, x[::-1] * r.normal()])
    cuts, way = np.sort(r.integers(0, N, r.integers(0, 12))), r.integers(3)
    # A low limit makes many small stretches.
    limit = int(96 * L * (L + 8) + r.choice([1e6, 1e9]))
    if way == 0:
        first, *later = np.split(x, [L + rank, *cuts[cuts > L + rank]])
    elif way == 1:
        first, later = iter(np.split(x, cuts)), []
    else:
        first, later = da.from_array(x, (tuple(np.diff([0, *cuts, N]).tolist()), *x.shape[1:])), []
    basis = ssaref.fit(first, L, rank, memory_limit=limit)
    for points in later:
        basis = basis.update(points)
    due = ssaref.decompose(x, L, rank).sigma
    return abs(basis.sigma - due).max() / (due[0] or 1)

"""Shapes that nobody chose: a Latin hypercube over size, window and rank, drawn from a seed."""

import math

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import lfilter
from scipy.stats.qmc import LatinHypercube

from benchmarks.workloads import Workload

COUNTS = {"series": 24, "channels": 6, "image": 6}
MOST_ENTRIES = 3e7  # The rank is cut to this over the number of points, to bound a run's time.


def cycles(random, N):
    t = np.arange(N)
    periods, phases = np.exp(random.uniform(1.2, math.log(N / 8), 3)), random.uniform(0, 7, 3)
    return np.sin(2 * np.pi * t[:, None] / periods + phases) @ random.uniform(0.5, 2, 3)


def red(random, N, memory):
    return lfilter([1], [1, -memory], random.normal(size=N))


SIGNALS = {
    "cycles in noise": lambda r, N: cycles(r, N) + 2 * r.normal(size=N),
    "level, trend, cycles": lambda r, N: np.linspace(50, 60, N) + cycles(r, N) + red(r, N, 0.7),
    "nearly clean cycles": lambda r, N: cycles(r, N) + 1e-3 * r.normal(size=N),
    "random walk": lambda r, N: red(r, N, 1),
    "chirp in noise": lambda r, N: np.sin(np.arange(N) ** 1.5 / N**0.5 / 9) + r.normal(size=N),
    "white noise": lambda r, N: r.normal(size=N),
}


def between(low, high, share):
    return low * (high / low) ** share


def length(n):
    """Rssa does not pad its transforms, so other lengths would flatter us, by ten times or more."""
    return next_fast_len(round(n), real=True)


def draw(seed):
    """The workloads of one seed."""
    random, rows = np.random.default_rng(seed), []
    for form, count in COUNTS.items():
        for size, reach, depth in LatinHypercube(3, rng=random).random(count):
            name, signal = list(SIGNALS.items())[len(rows) % len(SIGNALS)]
            points = between(1e3, 1e6, size)
            if form == "image":
                aspect = between(1 / 1.5, 1.5, random.random())
                shape = length(points**0.5 * aspect), length(points**0.5 / aspect)
                window = tuple(max(2, round(n * between(1e-3, 0.9, reach) ** 0.5)) for n in shape)
                down, across = (signal(random, 32 + n)[:n] for n in shape)
                data = np.add.outer(down, across) + 0.3 * down.std() * random.normal(size=shape)
            else:
                width = random.integers(2, 9) if form == "channels" else 1
                N = length(points / width)
                window = (max(4, round(N * between(1e-3, 0.9, reach))),)
                data = signal(random, N)
                if form == "channels":
                    own = np.transpose([signal(random, N) for _ in range(width)])
                    data, window = data[:, None] + own, (*window, 1)
            sides = math.prod(window), math.prod(np.subtract(data.shape, window) + 1)
            rank = round(min(between(2, 100, depth), min(sides) / 2, MOST_ENTRIES / data.size))
            sizes = (" x ".join(f"{n:,}" for n in each) for each in (data.shape, window))
            title = "{}, {}, L = {}, k = {}".format(name.capitalize(), *sizes, rank)
            rows.append(Workload(title, "decompose", data, window, rank))
    return rows

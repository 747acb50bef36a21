"""What is timed."""

from dataclasses import dataclass

import numpy as np

from examples import changing_period, noise, rank_five


@dataclass(frozen=True)
class Workload:
    title: str
    task: str  # decompose, components, hmatrix, bootstrap, or a variant of SSA
    data: np.ndarray
    window: tuple
    rank: int
    size: int = (
        0  # The length of base and test, or how many replicates, iterations or eigenvectors.
    )


def workloads(folder, small):
    def cut(N):
        return min(N, max(N // 400, 120)) if small else N

    def real(name, file, N):
        if (folder / file).exists():
            return name, np.loadtxt(folder / file, delimiter=",", skiprows=1, usecols=1)[: cut(N)]
        return f"Stand-in for {name}", 9 + 6 * np.sin(np.arange(cut(N)) / 58.13) + 3 * noise(cut(N))

    def noisy(N):
        return rank_five(cut(N)) + 5 * noise(cut(N))

    def made(name, task, data, window, rank, size=0):
        shape = " x ".join(f"{L:,}" for L in window)
        return Workload(f"{name}, L = {shape}, k = {rank}", task, data, window, rank, size)

    cet, temperatures = real("HadCET", "hadcet_daily.csv", 86_867)
    quebec, births = real("Quebec", "quebec_births.csv", 5113)
    half, side, N = (len(temperatures) // 2,), 32 if small else 512, cut(2000)
    rows, columns = np.ogrid[:side, :side]
    image = 10 + np.sin(rows / 7 + columns / 11) + 2 * np.cos(rows / 29) * np.sin(columns / 5)
    return {
        "hadcet": made(cet, "decompose", temperatures, half, 50),
        "quebec": made(quebec, "decompose", births, (len(births) // 2,), 9 if small else 100),
        "million": made(
            f"Rank 5 and noise, N = {cut(10**6):,}",
            "decompose",
            noisy(10**6),
            (cut(10**6) // 2,),
            5,
        ),
        "long-short": made(
            f"Rank 5 and noise, N = {cut(10**6):,}",
            "decompose",
            noisy(10**6),
            (cut(10**6) // 200,),
            9 if small else 20,
        ),
        "short-window": made(cet, "decompose", temperatures, (30 if small else 365,), 20),
        "components": made(f"All components of {cet}", "components", temperatures, half, 50),
        "hmatrix": made(
            f"H-matrix, N = {N:,}, B = T = {N // 4}",
            "hmatrix",
            changing_period(N),
            (N // 8,),
            2,
            N // 4,
        ),
        "bootstrap": made(
            f"100 replicates, N = {cut(1000):,}",
            "bootstrap",
            noisy(1000),
            (cut(1000) // 2,),
            5,
            100,
        ),
        "image": made(
            f"{side} x {side} image", "decompose", image + noise(image.shape), (side // 4,) * 2, 20
        ),
    }

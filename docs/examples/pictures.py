"""Draw the manual's teaching pictures, all from generated data."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

import ssaref
from ssaref import plots


def title(ax, text):
    ax.set_title(text, loc="left", fontsize="medium")


def noise(shape):
    return np.random.default_rng(0).standard_normal(shape)


def steps(figure):
    n = np.arange(60)
    x = 2 + n / 30 + np.sin(2 * np.pi * n / 10) + 0.2 * noise(60)
    d = ssaref.decompose(x, window=20, rank=8)
    (a, b), (c, e) = figure.subplots(2, 2)
    a.plot(x, ".-", color="0.3")
    a.axvspan(11.5, 31.5, color="C3", alpha=0.15)
    title(a, "1. Slide a window along the series")
    b.imshow(ssaref.reference.embed(x, (20,)), aspect="auto", cmap="Greys")
    b.axvspan(11.5, 12.5, color="C3", fill=False, linewidth=1.5)
    title(b, "2. Each position is a column of a matrix")
    for i in range(3):
        c.plot(d.U[:, i], ".-", color="C1" if i else "C0", alpha=0.5 if i == 2 else 1, label=i)
    c.set_xticks(range(0, 20, 5))
    c.set_ylim(top=0.6)
    c.legend(ncols=3, frameon=False, loc="upper right")
    title(c, "3. The SVD finds the columns' main patterns")
    e.plot(d.reconstruct(0), label="0: trend")
    e.plot(d.reconstruct([1, 2]), label="1 and 2: cycle")
    e.plot(d.residual([0, 1, 2]), color="0.65", label="the rest")
    e.set_ylim(top=5.2)
    e.legend(ncols=3, frameon=False, loc="upper left", columnspacing=0.8, handlelength=1)
    title(e, "4. Each group of patterns gives back a series")


def window(figure):
    n = np.arange(360)
    slow = 2 * np.sin(2 * np.pi * n / 12)
    x = slow + np.sin(2 * np.pi * n / 10) + 0.3 * noise(360)
    axes = figure.subplots(2, 2, width_ratios=(1, 2.5), sharey="col")
    for (left, right), L in zip(axes, (20, 120), strict=True):
        d = ssaref.decompose(x, L, rank=12)
        plots.singular_values(d, {"first": [0, 1], "second": [2, 3]}, ax=left)
        title(left, f"window {L}: singular values")
        right.plot(slow[:180], color="0.8", linewidth=4)
        right.plot(d.reconstruct([0, 1])[:180])
        title(right, "components 0 and 1, over the true cycle of period 12 in grey")


def grouping(figure):
    n = np.arange(240)
    x = 10 + n / 20 + 2 * np.sin(2 * np.pi * n / 12) + 0.5 * np.sin(2 * np.pi * n / 5)
    d = ssaref.decompose(x + 0.2 * noise(240), window=120, rank=16)
    top, bottom = figure.subfigures(2, height_ratios=(3, 2))
    left, right = top.subplots(1, 2, width_ratios=(3, 2))
    plots.singular_values(d, d.auto_groups(), ax=left)
    plots.wcorr(d, ax=right)
    plots.paired_vectors(d, [1, 2, 3, 5], axes=bottom.subplots(1, 4))


def gaps(figure):
    n = np.arange(240)
    truth = n / 20 + np.sin(2 * np.pi * n / 12)
    x = truth.copy()
    x[3::7] = x[100:130] = x[-10:] = np.nan
    filled, gap = ssaref.fill_gaps(x), np.isnan(x)
    figure.set_figheight(3.2)
    ax = figure.subplots()
    ax.plot(truth, color="0.8", label="truth")
    ax.plot(x, ".", color="0.3", label="known")
    ax.plot(n[gap], filled[gap], ".", color="C1", label="filled")
    ax.legend(frameon=False, ncols=3)


def split(figure):
    n = np.arange(180)
    level = 100 * np.exp(n / 200 + noise(180).cumsum() / 80)
    x = level * (1 + np.sin(2 * np.pi * n / 12) / 10 + (n % 12 == 11) / 5)
    plots.split(ssaref.split(x + 2 * noise(180)[::-1]), axes=figure.subplots(3, sharex=True))


def image(figure):
    rows, columns = np.ogrid[:60, :50]
    x = np.sin(rows / 2 + columns / 3) + 0.5 * noise((60, 50))
    d = ssaref.decompose(x, window=(20, 16), rank=4)
    figure.set_figheight(3.2)
    plots.reconstruction(d, {"components 0 and 1": [0, 1]}, axes=figure.subplots(1, 3))


def compare(figure, x, truth, name, estimates):
    top, *panels = figure.subplots(1 + len(estimates), sharex=True, sharey=True)
    top.plot(x, ".-", color="0.3", linewidth=0.7, markersize=3)
    title(top, "the series")
    for ax, (way, estimate) in zip(panels, estimates.items(), strict=True):
        ax.plot(truth, color="0.8", linewidth=4)
        ax.plot(estimate)
        title(ax, f"{way}, over the true {name} in grey")


def line(figure):
    t = np.arange(71)
    truth = (t - 35) / 20
    x = truth + np.sin(2 * np.pi * t / 12) + 0.05 * noise(71)
    d = ssaref.decompose(x, window=36, rank=4)
    pairs = (d.reconstruct([i, j]) for i in range(4) for j in range(i))
    estimates = {
        "basic SSA's best two components": min(pairs, key=lambda y: np.abs(y - truth).max()),
        "double centring": ssaref.decompose(x, 36, 4, project=(1, 1)).reconstruct([0, 1]),
        "separation by ESPRIT": d.separate(range(4), "esprit").reconstruct([0, 1]),
    }
    compare(figure, x, truth, "line", estimates)


def frequencies(figure):
    t = np.arange(150)
    slow = 1.2 * np.sin(2 * np.pi * 0.06 * t)
    x = slow + np.sin(2 * np.pi * 0.065 * t) + 0.05 * noise(150)
    d = ssaref.decompose(x, window=70, rank=4)
    estimates = {
        "basic SSA": d.reconstruct([0, 1]),
        "iterative separation": d.separate([[0, 1], [2, 3]]).reconstruct([0, 1]),
    }
    compare(figure, x, slow, "slower cycle", estimates)


def red_noise(figure):
    x = lfilter([1], [1, -0.8], noise(1000)) + 0.6 * np.sin(2 * np.pi * np.arange(1000) / 8)
    figure.set_figheight(3.6)
    plots.monte_carlo(ssaref.monte_carlo(x, window=100), ax=figure.subplots())


def look_ahead(figure):
    x = np.repeat([0.0, 1.0], 80) + 0.05 * noise(160)
    basis = ssaref.fit(noise(5000).cumsum(), window=40, rank=2)
    figure.set_figheight(3.2)
    ax = figure.subplots()
    ax.plot(x, ".", color="0.6", label="the series")
    ax.plot(basis.reconstruct(x, [0, 1]), label="ordinary")
    ax.plot(basis.reconstruct(x, [0, 1], causal=True), label="causal")
    ax.legend(frameon=False)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--folder", type=Path, default=Path(), help="where the pictures go")
args = parser.parse_args()

for draw in (steps, window, grouping, gaps, split, image, line, frequencies, red_noise, look_ahead):
    figure = plt.figure(figsize=(9, 5.2), layout="constrained")
    draw(figure)
    figure.savefig(args.folder / f"{draw.__name__}.png")

"""The H-matrix of a sinusoid whose period changes from 10 to 10.5 (section 6.4)."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ssaref
from ssaref import plots

N, Q = 400, 200

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--plot", default="hmatrix.png", help="the figure (default: %(default)s)")
args = parser.parse_args()

n = np.arange(1, N + 1)  # The paper counts from 1.
noise = np.random.default_rng(0).normal(0, 0.01, N)
series = pd.Series(np.sin(2 * np.pi * n / np.where(n < Q, 10, 10.5)) + noise, n, name="series")

h = ssaref.hmatrix(series, base=100, test=100, window=50, group=[0, 1])
matrix, change = np.asarray(h), h.change_points(1)[0]

print(f"change found at n: {change.label}")
print(f"mean index, base and test before the change: {matrix[:100, :100].mean():.4f}")
print(f"mean index, base before and test after: {matrix[:100, 199:].mean():.4f}")

figure, axes = plt.subplot_mosaic("ac;bc", figsize=(10, 4.2), layout="constrained")
plots.change_points(h, 1, ax=axes["a"])
plots.detection(h, ax=axes["b"])
plots.hmatrix(h, at="middle", ax=axes["c"])
axes["b"].sharex(axes["a"])
axes["b"].axvline(Q, color="0.4", linewidth=0.8)
axes["b"].set_xlabel("end of the moving stretch")
axes["c"].axvline(Q, color="white", linewidth=0.8)
axes["c"].axhline(Q, color="white", linewidth=0.8)
figure.savefig(args.plot)

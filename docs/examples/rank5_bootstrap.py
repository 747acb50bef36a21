"""How well a signal of rank 5 is recovered from strong noise, and a band for it (section 6.3)."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import ssaref
from ssaref import plots

N, WINDOW, GROUP, NOISE_LEVEL = 1000, 500, range(5), 5

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--plot", default="bootstrap.png", help="the figure (default: %(default)s)")
args = parser.parse_args()

# The paper prints the angles divided by N too, which leaves fewer than five clear components.
n = np.arange(1, N + 1)
signal = 10 * np.exp(-5 * n / N) + np.sin(2 * np.pi * n / 13) + 2.5 * np.sin(2 * np.pi * n / 37)
accuracy = ssaref.reconstruction_error(signal, WINDOW, GROUP, NOISE_LEVEL, replicates=100)

noisy = signal + np.random.default_rng(1).normal(0, NOISE_LEVEL, N)
band = ssaref.bootstrap(noisy, WINDOW, GROUP, replicates=100, level=0.95, noise="residuals")

covered = (band.lower < signal) & (signal < band.upper)
print(f"mean squared bias: {np.mean(accuracy.bias**2):.3f}")
print(f"mean variance: {accuracy.variance.mean():.3f}")
print(f"mean square error: {accuracy.mse.mean():.3f}")
print(f"share of the signal inside the band: {covered.mean():.3f}")

figure, (top, close, bottom) = plt.subplots(
    3, figsize=(9, 7.5), height_ratios=(2, 3, 2), layout="constrained"
)
plots.band(noisy, band, ax=top)
top.axvspan(400, 520, color="0.9", zorder=0)
top.set_title("one noisy series", loc="left", fontsize="medium")

# The noise is several times as wide as the band, so the band needs a scale of its own.
shown = np.arange(400, 521)
close.fill_between(shown, band.lower[shown], band.upper[shown], alpha=0.3, label="95% band")
close.plot(shown, band.estimate[shown], label="estimate")
close.plot(shown, signal[shown], "--", color="C3", label="true signal")
close.set_title("the shaded stretch, without the data", loc="left", fontsize="medium")
close.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderpad=0)
close.margins(x=0)

bottom.margins(x=0)
bottom.plot(accuracy.mse, linewidth=0.7, label="mean square error")
bottom.plot(accuracy.bias**2, linewidth=0.7, label="squared bias; the rest is variance")
bottom.set_title("over 100 noisy series", loc="left", fontsize="medium")
bottom.legend(frameon=False)
figure.savefig(args.plot)

"""Draw the pictures of the walk through the Mauna Loa record (NOAA, and Scripps before 1974)."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import ssaref
from ssaref import plots
from ssaref.tables import read_table

CREDIT = "Data: NOAA, and C. D. Keeling of the Scripps Institution of Oceanography"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", help="NOAA's co2_mm_mlo.txt")
parser.add_argument("--folder", type=Path, default=Path(), help="where the pictures go")
args = parser.parse_args()


def save(figure, name):
    figure.supxlabel(CREDIT, x=0.99, ha="right", fontsize="x-small", color="0.4")
    figure.savefig(args.folder / name)


table = read_table(args.file, column=3, missing=-99.99, allow_gaps=True)
co2 = ssaref.fill_gaps(table.data).rename("CO₂, ppm")
d = ssaref.decompose(co2, window=120, rank=20)
groups = d.auto_groups()

figure = plt.figure(figsize=(9, 7), layout="constrained")
top, bottom = figure.subfigures(2)
left, right = top.subplots(1, 2, width_ratios=(3, 2))
plots.singular_values(d, groups, ax=left)
plots.wcorr(d, ax=right)
plots.vectors(d, range(8), axes=bottom.subplots(2, 4))
save(figure, "co2-components.png")

figure, axes = plt.subplots(4, figsize=(9, 6.5), sharex=True, layout="constrained")
plots.reconstruction(d, {"trend": groups["trend"], "seasons": [1, 2, 4, 5, 15, 16]}, axes=axes)
save(figure, "co2-parts.png")

past, held = co2[:-24], co2[-24:]
trial = ssaref.decompose(past, window=120, rank=20)
band = ssaref.bootstrap_forecast(past, 120, trial.auto_groups(), steps=24)
figure, ax = plt.subplots(figsize=(9, 3.8), layout="constrained")
plots.forecast(past, band, history=48, ax=ax)
ax.plot(held.index.to_numpy(), held.to_numpy(), ".", color="black", zorder=4)
ax.set_title("CO₂, ppm. The black dots were held back", loc="left", fontsize="medium")
save(figure, "co2-forecast.png")

skipping = ssaref.decompose(table.data.rename("CO₂, ppm"), window=36, rank=10, gaps="skip")
found = skipping.auto_groups()
seasons = [i for name, group in found.items() if name != "trend" for i in group]
figure, axes = plt.subplots(4, figsize=(9, 6), sharex=True, layout="constrained")
plots.reconstruction(skipping, {"trend": found["trend"], "seasons": seasons}, axes=axes)
axes[0].set_xlim(right=table.data.index[359])
for ax in axes[:2]:
    ax.set_ylim(310, 355)
save(figure, "co2-skipped.png")

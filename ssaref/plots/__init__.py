"""Plots of decompositions, forecasts, bands and changes. They need matplotlib, the extra "plot".

Each function draws on the axes that it is given, or else on a new pyplot figure, and returns them.
"""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        f'plots need matplotlib ({error}): run pip install matplotlib, or pip install ".[plot]" '
        "in ssaref's folder",
    ) from None

from ssaref.plots._bands import band, forecast
from ssaref.plots._changes import change_points, detection, hmatrix
from ssaref.plots._factors import paired_vectors, singular_values, vectors, wcorr
from ssaref.plots._overview import overview
from ssaref.plots._reconstruction import reconstruction
from ssaref.plots._significance import monte_carlo
from ssaref.plots._split import split

__all__ = [
    "band",
    "change_points",
    "detection",
    "forecast",
    "hmatrix",
    "monte_carlo",
    "overview",
    "paired_vectors",
    "reconstruction",
    "singular_values",
    "split",
    "vectors",
    "wcorr",
]

"""Published Python packages behind the JSON Lines protocol of ssaref-check.

    ssaref-check command -- ENVIRONMENT/bin/python python_packages.py PACKAGE

Each package gets an environment of its own, which needs no ssaref: their pins need not agree.
"""

import json
import sys
from importlib.metadata import version

import numpy as np


class Fit:
    """One decomposition. A subclass adds the protocol's methods that its package has."""

    def __init__(self, series, window, rank):
        self.length, self.window, self.rank = len(series), window, rank
        self.group = list(range(rank))
        self.fit = self.decompose(series)


class Essa(Fit):
    def decompose(self, series):
        from essa import Decompose

        fit = Decompose(series, self.window)
        fit.fit()
        return fit

    def components(self):
        from essa import reconstruct

        return [reconstruct(self.fit, [[i]])[0] for i in self.group[: self.fit.d]]


class MneDenoise(Fit):
    def decompose(self, series):
        from mne_denoise.ssa import ssa_decompose

        return ssa_decompose(series, self.window)[0]

    def components(self):
        return self.fit[: self.rank]

    def wcorr(self):
        from mne_denoise.ssa import ssa_w_correlation

        return ssa_w_correlation(self.components(), self.window)


class PyActigraphy(Fit):
    """It assumes L <= K, and holds its components in single precision."""

    def decompose(self, series):
        import pandas as pd
        from pyActigraphy.analysis import SSA

        times = pd.date_range("2000-01-01", periods=self.length, freq="s")
        fit = SSA(pd.Series(series, times), window_length=f"{self.window}s")
        fit.fit()
        return fit

    def components(self):
        return [self.fit.X_tilde(i) for i in self.group]

    def wcorr(self):
        return self.fit.w_correlation_matrix(self.rank)


class Pymcssa(Fit):
    def decompose(self, series):
        from pymcssa import SSA

        return SSA(series, self.window, self.rank).ssa()

    def components(self):
        return self.fit["rcs"].T


class Pymssa(Fit):
    def decompose(self, series):
        from pymssa import MSSA

        np.random.seed(0)  # noqa: NPY002 - its default solver draws from the global generator
        return MSSA(self.window, n_components=self.rank, verbose=False).fit(series)

    def components(self):
        return self.fit.components_[0].T

    def recurrent_forecast(self, steps):
        return self.fit.forecast(steps)[0]

    def wcorr(self):
        return self.fit.w_correlation(self.fit.components_[0])


class PySdKit(Fit):
    def decompose(self, series):
        from pysdkit import SSA

        return SSA(K=self.rank, mode="traj", lags=self.window).fit_transform(series)

    def components(self):
        return self.fit


class PySsaLib(Fit):
    def decompose(self, series):
        from py_ssa_lib.ssa_collection import SSA

        return SSA().fit(series, L=self.window)

    def components(self):
        return [self.fit.reconstruct_components([i])[:, 0] for i in self.group]

    # Its K_forecast is no vector forecast, but a recurrence on the right singular vectors.
    def recurrent_forecast(self, steps):
        return self.fit.L_forecast(steps, self.group, return_full=False)[:, 0]

    def esprit(self):
        return [[root.real, root.imag] for root in self.fit.estimate_ESPRIT(self.group)[0]]


class Pyts(Fit):
    def decompose(self, series):
        from pyts.decomposition import SingularSpectrumAnalysis

        return SingularSpectrumAnalysis(window_size=self.window).transform(series[None])[0]

    def components(self):
        return self.fit[: self.rank]


class Ssalib(Fit):
    def decompose(self, series):
        from ssalib import SingularSpectrumAnalysis

        # By default it centres and scales the series, which is a different, documented, question.
        return SingularSpectrumAnalysis(series, self.window, standardize=False).decompose()

    def components(self):
        return [self.fit[i] for i in self.group]

    def wcorr(self):
        return self.fit.wcorr(self.rank)


class SsaTools(Fit):
    def decompose(self, series):
        from ssa_tools import SSA

        fit = SSA(series, lag=self.window, numComp=self.rank)
        fit.computeSSA()
        return fit

    def components(self):
        return self.fit.RC.T


# This keeps the cases inside L < N // 2, where a refusal alone would leave too few.
NARROW = {"min_length": 10, "max_window_fraction": 0.4}

# For each: its adapter, the longest window that it accepts for N points, and its limits.
PACKAGES = {
    "essa": (Essa, lambda N: N - 1, {}),
    "mne-denoise": (MneDenoise, lambda N: (N + 1) // 2, {}),
    "pyActigraphy": (PyActigraphy, lambda N: (N + 1) // 2, {"dtype": "float32"}),
    # Its time grows as K·L², in Python loops.
    "pymcssa": (Pymcssa, lambda N: N - 1, {"max_length": 100}),
    "pymssa": (Pymssa, lambda N: N // 2, {"min_length": 4, "max_window_fraction": 0.5}),
    "PySDKit": (PySdKit, lambda N: N - 1, {}),
    "py-ssa-lib": (PySsaLib, lambda N: (N + 1) // 2, {}),
    "pyts": (Pyts, lambda N: N - 1, {}),
    "ssalib": (Ssalib, lambda N: N - 2, {}),
    "ssa-tools": (SsaTools, lambda N: N // 2 - 1, NARROW),
}


def listed(values):
    """Nested lists for JSON, with null for NaN and infinity."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isfinite(values), values, None).tolist()


def answer(adapter, longest_window, request):
    method = request.get("method", "components").replace("-", "_")
    if not hasattr(adapter, method):
        return {"refused": "the package lacks this method"}
    if request["window"] > longest_window(len(request["series"])):
        return {"refused": "the package does not accept so long a window"}
    fit = adapter(np.array(request["series"], dtype=float), request["window"], request["rank"])
    if method == "components":
        # A package that stops at the numerical rank means that the other components are zero.
        found = fit.components()
        return {"components": listed([*found, *np.zeros((fit.rank - len(found), fit.length))])}
    options = [request["steps"]] if method.endswith("forecast") else []
    return {"result": listed(getattr(fit, method)(*options))}


def say(**message):
    print(json.dumps(message), flush=True)


def serve(package):
    adapter, longest_window, limits = PACKAGES[package]
    # Import and compile now, so that the first reply does not make the package look slow.
    adapter(np.sqrt(np.arange(12)), 4, 2).components()
    say(protocol=1, name=f"{package} {version(package)}", limits=limits)
    for line in sys.stdin:
        request = json.loads(line)
        try:
            reply = answer(adapter, longest_window, request)
        except MemoryError:
            reply = {"refused": "out of memory"}
        except Exception as error:
            reply = {"error": f"{type(error).__name__}: {error}"}
        say(id=request["id"], **reply)


if __name__ == "__main__":
    serve(sys.argv[1])

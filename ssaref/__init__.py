"""Singular Spectrum Analysis: a dense reference, and fast backends that are held to it."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from ssaref import _old_names, reference
from ssaref._applications.approximation.cadzow import cadzow
from ssaref._applications.changes.change_points import ChangePoint
from ssaref._applications.changes.heterogeneity import heterogeneity
from ssaref._applications.changes.hmatrix import HMatrix, hmatrix
from ssaref._applications.forecasting.automatic import Forecast, forecast
from ssaref._applications.forecasting.backtest import Backtest, backtest
from ssaref._applications.forecasting.outliers import outliers
from ssaref._applications.forecasting.splitting import Split, split
from ssaref._applications.gaps.filling import fill_gaps
from ssaref._applications.resampling.bootstrap import (
    Accuracy,
    Band,
    bootstrap,
    bootstrap_forecast,
    reconstruction_error,
)
from ssaref._applications.resampling.monte_carlo import MonteCarlo, monte_carlo
from ssaref._core.basis.basis import Basis
from ssaref._core.basis.fitting import fit
from ssaref._core.batch import decompose_batch
from ssaref._core.decompose import decompose
from ssaref._core.decomposition import Decomposition
from ssaref._core.factorization import Info
from ssaref._core.storage.loading import load
from ssaref._factors.recurrence import Esprit, Recurrence
from ssaref._settings.parts import (
    Parts,
    backend_names,
    register_backend,
    register_solver,
    solver_names,
)
from ssaref._settings.settings import Settings, configure, get_parts, get_settings
from ssaref.errors import (
    ConfigurationError,
    ConvergenceError,
    InputError,
    MemoryLimitError,
    SSAError,
    SSAWarning,
    UnsupportedError,
)
from ssaref.protocols import Backend, Hankelizer, TrajectoryOperator, Triples, TruncatedSVD

__version__ = "1.1.0"

__all__ = [
    "Accuracy",
    "Backend",
    "Backtest",
    "Band",
    "Basis",
    "ChangePoint",
    "ConfigurationError",
    "ConvergenceError",
    "Decomposition",
    "Esprit",
    "Forecast",
    "HMatrix",
    "Hankelizer",
    "Info",
    "InputError",
    "MemoryLimitError",
    "MonteCarlo",
    "Parts",
    "Recurrence",
    "SSAError",
    "SSAWarning",
    "Settings",
    "Split",
    "TrajectoryOperator",
    "Triples",
    "TruncatedSVD",
    "UnsupportedError",
    "backend_names",
    "backtest",
    "bootstrap",
    "bootstrap_forecast",
    "cadzow",
    "configure",
    "decompose",
    "decompose_batch",
    "fill_gaps",
    "fit",
    "forecast",
    "get_parts",
    "get_settings",
    "heterogeneity",
    "hmatrix",
    "load",
    "monte_carlo",
    "outliers",
    "reconstruction_error",
    "reference",
    "register_backend",
    "register_solver",
    "solver_names",
    "split",
]


def __getattr__(name: str) -> _ModuleType:
    """The edges import large libraries, so each is loaded when it is first named."""
    if name not in ("plots", "sklearn", "tables"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _import_module(f"{__name__}.{name}")


# Pickles then name each class and function by its public path, which stays when the code moves.
for _name in __all__:
    if "._" in getattr(globals()[_name], "__module__", ""):
        globals()[_name].__module__ = __name__
_old_names.install()

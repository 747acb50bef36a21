"""Where the private names inside the pickles of 1.0.0 are found today.

Those pickles also name the solvers in `ssaref_backends._solvers`, and the public names of
`ssaref.tables` and `ssaref.plots` by their modules. These need a row if they move.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType

# The old modules of each package. A public name in one of them is now the package's own.
_MODULES = {
    "ssaref": "_batch _bootstrap _changes _configuration _data _decomposition _dense _gaps "
    "_heterogeneity _hmatrix _parts _pipeline _recurrence _registry _settings",
    "ssaref_backends": "_engine _fftw _hankelizer _operator _solvers.bidiagonalize _torch",
    "ssaref_conformance": "_case _certify _checks _command _pytest _report _trial _vectors "
    "_vectors.exporting _vectors.judging",
}
# The private names in them, and the module that has each now.
_PRIVATE = {
    "ssaref._data.Kind": "ssaref._data.kinds",
    "ssaref._dense._Hankelizer": "ssaref_backends._dense",
    "ssaref._dense._Operator": "ssaref_backends._dense",
    "ssaref._dense.lapack": "ssaref_backends._dense",
    "ssaref._heterogeneity.Index": "ssaref._applications.changes.heterogeneity",
    "ssaref_backends._fftw.FFTWEngine": "ssaref_backends._engines.fftw",
    "ssaref_backends._torch.TorchEngine": "ssaref_backends._engines.torch",
}


def install() -> None:
    """Let `pickle` find the old modules. Nothing is imported until a pickle asks for a name."""
    for package, names in _MODULES.items():
        for old in (f"{package}.{name}" for name in names.split()):
            # Two of the old modules are packages now, and have been imported already.
            module = sys.modules.setdefault(old, ModuleType(old))
            vars(module)["__getattr__"] = partial(_find, package, old)


def _find(package: str, old: str, name: str) -> object:
    if home := _PRIVATE.get(f"{old}.{name}"):
        return getattr(import_module(home), name)
    if name in getattr(sys.modules.get(package), "__all__", ()):
        return getattr(sys.modules[package], name)
    raise AttributeError(f"module {old!r} has no attribute {name!r}")

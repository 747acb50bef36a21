"""Where the private names inside the pickles of earlier releases are found today.

New pickles name public paths alone. Those of 1.0.0 also name the solvers in
`ssaref_backends._solvers` and the table in `ssaref.tables._reading`, which get a row if they move.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType

# For each old module: the module that has its names now, and those names.
_MOVED = {
    "ssaref._bootstrap": ("ssaref", "Accuracy Band"),
    "ssaref._changes": ("ssaref", "ChangePoint"),
    "ssaref._data": ("ssaref._data.kinds", "Kind"),
    "ssaref._decomposition": ("ssaref", "Decomposition Info"),
    "ssaref._dense": ("ssaref_backends._dense", "_Hankelizer _Operator lapack"),
    "ssaref._heterogeneity": ("ssaref._applications.changes.heterogeneity", "Index"),
    "ssaref._hmatrix": ("ssaref", "HMatrix"),
    "ssaref._parts": ("ssaref", "Parts"),
    "ssaref._recurrence": ("ssaref", "Esprit Recurrence"),
    "ssaref._settings": ("ssaref", "Settings"),
    "ssaref_backends._engine": ("ssaref_backends", "Engine"),
    "ssaref_backends._fftw": ("ssaref_backends._engines.fftw", "FFTWEngine"),
    "ssaref_backends._hankelizer": ("ssaref_backends", "FFTHankelizer"),
    "ssaref_backends._operator": ("ssaref_backends", "FFTOperatorFactory"),
    "ssaref_backends._solvers.bidiagonalize": ("ssaref_backends", "Bidiagonalization"),
    "ssaref_backends._torch": ("ssaref_backends._engines.torch", "TorchEngine"),
    "ssaref_conformance._case": ("ssaref_conformance", "Answer Case Limits"),
    "ssaref_conformance._report": ("ssaref_conformance", "Failure LawResult Report"),
}


def install() -> None:
    """Let `pickle` find the old modules. Nothing is imported until a pickle asks for a name."""
    for old in _MOVED:
        # Two of the old modules are packages now, and have been imported already.
        module = sys.modules.setdefault(old, ModuleType(old))
        vars(module)["__getattr__"] = partial(_find, old)


def _find(old: str, name: str) -> object:
    home, names = _MOVED[old]
    if name not in names.split():
        raise AttributeError(f"module {old!r} has no attribute {name!r}")
    return getattr(import_module(home), name)

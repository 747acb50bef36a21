"""From settings to the three parts that will run."""

from dataclasses import dataclass
from typing import Any, Unpack

from ssaref._settings.registry import ROLES, load, restored, stored
from ssaref._settings.sources import resolve
from ssaref._settings.values import Overrides, Settings
from ssaref.errors import ConfigurationError
from ssaref.protocols import Backend, Hankelizer, OperatorFactory, TruncatedSVD


@dataclass(frozen=True)
class Parts:
    """The three parts that some settings choose, ready to call.

    Attributes
    ----------
    operator, solver, hankelizer : callables
    names : dict
        The name of each, and of the "backend".
    settings : Settings
        The settings that chose them.
    """

    operator: OperatorFactory
    solver: TruncatedSVD
    hankelizer: Hankelizer
    names: dict[str, str]
    settings: Settings

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {r: stored(r, getattr(self, r), self.names[r]) for r in ROLES}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, **{role: restored(role, state[role]) for role in ROLES})


def get_parts(**settings: Unpack[Overrides]) -> Parts:
    """Return the operator, solver and hankelizer that the settings choose.

    Parameters
    ----------
    **settings
        Any fields of `Settings`, over those in force.

    Examples
    --------
    >>> get_parts(backend="numpy", solver="lapack").names
    {'backend': 'numpy', 'operator': 'numpy', 'solver': 'lapack', 'hankelizer': 'numpy'}
    """
    return choose(resolve(settings)[0])


def choose(settings: Settings) -> Parts:
    """Load the parts, or say why they cannot run."""
    wants_torch = settings.device is not None
    name, backend = _backend(settings.backend, wants_torch)
    names, parts = {"backend": name}, {}
    for role in ROLES:
        chosen = getattr(settings, role)
        owner, part = (name, getattr(backend, role)) if chosen is None else (_label(chosen), chosen)
        if role == "solver" and isinstance(part, str):
            owner, part = part, load("solver", part)
        borrowed = set()
        while isinstance(part, str):
            if part in borrowed:
                raise ConfigurationError(f"backend {part!r} takes its {role} from itself")
            borrowed.add(part)
            owner, lender = _backend(part, wants_torch)
            part = getattr(lender, role)
        if not callable(part):
            raise ConfigurationError(f"the {role} of backend {owner!r} is not callable: {part!r}")
        names[role], parts[role] = owner, part
    return Parts(**parts, names=names, settings=settings)


def _backend(choice: str | Backend, wants_torch: bool) -> tuple[str, Backend]:
    if isinstance(choice, Backend):
        return "custom", choice
    if choice != "auto":
        return choice, load("backend", choice)
    if wants_torch:
        return "torch", load("backend", "torch")
    try:
        return "fftw", load("backend", "fftw")
    except ConfigurationError:
        return "numpy", load("backend", "numpy")


def _label(part: Any) -> str:
    return str(getattr(part, "__name__", type(part).__name__))

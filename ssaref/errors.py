"""The errors that ssaref raises on purpose. Each gives the value, the rule and the way out."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = [
    "ConfigurationError",
    "ConvergenceError",
    "InputError",
    "MemoryLimitError",
    "SSAError",
    "SSAWarning",
    "UnsupportedError",
]


class SSAError(Exception):
    """Base of every error below."""


class InputError(SSAError, ValueError):
    """The data or an argument breaks a stated rule."""


class ConfigurationError(SSAError, ValueError):
    """A setting is unknown or invalid, or names a part that cannot run here."""


class UnsupportedError(SSAError, NotImplementedError):
    """The request is valid, but this part or method does not handle it."""


class MemoryLimitError(SSAError, MemoryError):
    """The request would pass the ``memory_limit`` setting. Nothing was allocated."""


class ConvergenceError(SSAError, RuntimeError):
    """An iteration ended before it met its tolerance."""


class SSAWarning(UserWarning):
    """The result follows its definition, but is probably not what the caller meant."""


def suggest(name: str, known: Iterable[str]) -> str:
    """End an "unknown name" message with the near matches, or else with every choice.

    Parameters
    ----------
    name : str
        What was given.
    known : iterable of str
        What could have been.
    """
    choices = sorted(known)
    if near := get_close_matches(name.lower(), choices):
        return f"did you mean {' or '.join(map(repr, near))}?"
    return f"choose from {', '.join(choices)}"

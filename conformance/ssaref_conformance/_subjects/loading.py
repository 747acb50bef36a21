"""From ``module:attribute`` to an object, and back again for a snippet."""

import importlib
import os
import sys
from functools import reduce
from typing import Any

from ssaref.errors import ConfigurationError
from ssaref.toolkit import suggest


def load(path: str) -> Any:
    """Import ``module:attribute``, looking in the current folder first."""
    module_name, _, attribute = path.partition(":")
    if not module_name or not attribute:
        raise ConfigurationError(f"{path!r} is not an import path: write MODULE:ATTRIBUTE")
    # It stays on the path, since the subject may import its neighbours only when called.
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    importlib.invalidate_caches()
    try:
        found = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        hint = ": name the module without .py or folders" if module_name.endswith(".py") else ""
        raise ConfigurationError(
            f"cannot import {module_name!r} ({type(error).__name__}: {error}){hint}"
        ) from error
    for name in attribute.split("."):
        if not hasattr(found, name):
            public = [known for known in dir(found) if not known.startswith("_")]
            raise ConfigurationError(f"{path!r}: there is no {name!r}; {suggest(name, public)}")
        found = getattr(found, name)
    return found


def import_path(subject: object) -> str | None:
    """The path that `load` would turn into this very object, if there is one."""
    module = getattr(subject, "__module__", None)
    if module == "__main__" or module not in sys.modules:
        return None
    name = getattr(subject, "__qualname__", "")
    start: Any = sys.modules[module]
    if reduce(lambda owner, part: getattr(owner, part, None), name.split("."), start) is subject:
        return f"{module}:{name}"
    names = [name for name, value in vars(start).items() if value is subject]
    return f"{module}:{names[0]}" if names else None

"""Where settings come from: arguments, `with` blocks, variables and files, strongest first."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Unpack

from ssaref._settings.registry import ROLES
from ssaref._settings.values import Overrides, Settings, parse
from ssaref.errors import ConfigurationError


@dataclass(frozen=True)
class _Layer:
    source: str
    values: dict[str, Any]


# The open `with` blocks, outermost first, over the settings of a running call if there is one.
_STACK: ContextVar[tuple[Settings | None, tuple[_Layer, ...]]] = ContextVar(
    "ssaref_settings", default=(None, ())
)


def get_settings() -> Settings:
    """Return the settings in force here and now."""
    base, blocks = _STACK.get()
    return base if base and not blocks else resolve({})[0]


@contextmanager
def configure(**settings: Unpack[Overrides]) -> Iterator[Settings]:
    """Change settings inside a ``with`` block, for this thread or asyncio task alone. Blocks nest.

    Parameters
    ----------
    **settings
        Any fields of `Settings`. None leaves a setting as it is.

    Examples
    --------
    >>> with configure(backend="numpy", dtype="float32") as settings:
    ...     settings.dtype
    'float32'
    """
    base, layers = _STACK.get()
    token = _STACK.set((base, (*layers, _layer("with block", settings))))
    try:
        yield get_settings()
    finally:
        _STACK.reset(token)


@contextmanager
def pinned(settings: Settings) -> Iterator[None]:
    """Put exactly these settings in force inside a ``with`` block.

    Parameters
    ----------
    settings : Settings
        They replace those of files, variables and outer blocks.
    """
    token = _STACK.set((settings, ()))
    try:
        yield
    finally:
        _STACK.reset(token)


def resolve(arguments: Mapping[str, object]) -> tuple[Settings, dict[str, str]]:
    """Merge every source. Also say where each setting that is not a default came from."""
    base, blocks = _STACK.get()
    layers = [] if base else [*_file_layer(), _variable_layer()]
    values: dict[str, Any] = {}
    sources: dict[str, str] = {}
    for layer in (*layers, *blocks, _layer("argument", arguments)):
        if "backend" in layer.values:
            # A backend chooses all three parts, so it overrules those that weaker sources chose.
            for part in ROLES:
                values[part] = None
                sources.pop(part, None)
        values |= layer.values
        sources |= dict.fromkeys(layer.values, layer.source)
    settings = base or Settings()
    return (replace(settings, **values) if values else settings), sources


def _layer(source: str, given: Mapping[str, object]) -> _Layer:
    return _Layer(
        source,
        {
            name: parse(name, value, source)
            for name, value in given.items()
            if value is not None or name not in Settings.__annotations__
        },
    )


def _variable_layer() -> _Layer:
    names = [name for name in os.environ if name.startswith("SSAREF_")]
    given = {name.removeprefix("SSAREF_").lower(): os.environ[name] or None for name in names}
    return _layer("SSAREF_* variable", given)


def _file_layer() -> list[_Layer]:
    """The nearest file with settings, from the current folder upwards."""
    try:
        here = os.getcwd()
    except FileNotFoundError:
        return []
    for path in _candidates(here):
        if os.path.isfile(path):
            try:
                layer = _parse_file(path, path.read_bytes())
            except OSError as error:
                raise ConfigurationError(f"cannot read {path}: {error.strerror}") from None
            if layer:
                return [layer]
    return []


@lru_cache(maxsize=16)
def _candidates(folder: str) -> list[Path]:
    here = Path(folder)
    return [up / name for up in (here, *here.parents) for name in ("ssaref.toml", "pyproject.toml")]


@lru_cache(maxsize=16)
def _parse_file(path: Path, content: bytes) -> _Layer | None:
    shared = path.name == "pyproject.toml"
    if shared and b"ssaref" not in content:
        return None  # Another project's file is not ours to judge.
    try:
        table = tomllib.loads(content.decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ConfigurationError(f"{path} is not valid TOML in UTF-8: {error}") from None
    values = table.get("tool", {}).get("ssaref") if shared else table
    if values is not None and not isinstance(values, dict):
        raise ConfigurationError(f"tool.ssaref in {path} must be a table: write [tool.ssaref]")
    return None if values is None else _layer(str(path), values)

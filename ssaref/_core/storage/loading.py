"""`load`: from a file to a result that runs on the loader's settings."""

from dataclasses import fields, replace
from typing import Any, Unpack

from ssaref._core.basis.basis import Basis
from ssaref._core.decomposition import Decomposition, Info
from ssaref._core.expansion import Expansion
from ssaref._core.storage.archive import Archive, check_path, opened, require
from ssaref._core.storage.bases import read_basis
from ssaref._core.storage.decompositions import read_decomposition
from ssaref._core.storage.labels import read_kind, usable
from ssaref._core.storage.values import decode
from ssaref._runtime.files import Destination
from ssaref._settings.parts import Parts, choose
from ssaref._settings.registry import stored
from ssaref._settings.sources import pinned, resolve
from ssaref._settings.values import Overrides
from ssaref._text import quote
from ssaref.errors import ConfigurationError


def load(path: Destination, **settings: Unpack[Overrides]) -> Any:
    """Open a file that `Decomposition.save` or `Basis.save` wrote, and return that result.

    The file holds no pickle and runs no code. The result of a tensor gives NumPy arrays, unless
    the `device` setting names a device for them.

    Parameters
    ----------
    path : str or path
        The file.
    **settings
        Any fields of `Settings`, over those in force. They choose the parts that the result works
        with from now on. It keeps the precision that it was saved in.

    Returns
    -------
    Decomposition or Basis

    Raises
    ------
    InputError
        If the file cannot be read, is damaged, is not ssaref's, or comes from a newer format.
    MemoryLimitError
        If it would take more than `memory_limit`.
    """
    path, parts = check_path(path), choose(resolve(settings)[0])
    result: Any
    with pinned(parts.settings), opened(path) as archive:
        result, dtype = _READERS[archive.header["holds"]](archive, parts)
    if settings.get("dtype") is not None and parts.settings.dtype != dtype:
        raise ConfigurationError(
            f"{quote(path, 200)} was saved in {dtype}, and keeps that precision: leave dtype out"
        )
    if isinstance(result, Decomposition):
        result._kind = usable(result._kind, parts.settings.device, dtype)
    return result


def _basis(archive: Archive, parts: Parts) -> tuple[Basis, str]:
    state, basis = read_basis(archive), Basis.__new__(Basis)
    settings = replace(parts.settings, dtype=state["sigma"].dtype.name)
    basis.__setstate__(state | {"_settings": settings})
    return basis, settings.dtype


def _decomposition(archive: Archive, parts: Parts) -> tuple[Decomposition, str]:
    values, embedding, terms = read_decomposition(archive)
    settings = replace(parts.settings, dtype=terms.sigma.dtype.name)
    hankelizer = stored("hankelizer", parts.hankelizer, parts.names["hankelizer"])
    result = Decomposition.__new__(Decomposition)
    result._kind, result._info = read_kind(archive, values.shape), _info(archive)
    require(result.info.dtype == settings.dtype, "its info gives another precision")
    result._hold(Expansion(values, embedding, terms, hankelizer, settings))
    return result, settings.dtype


def _info(archive: Archive) -> Info:
    info = Info(**decode(archive.header["info"], archive))
    for field in fields(Info):
        if field.type in (str, int):
            require(type(getattr(info, field.name)) is field.type, f"its {field.name} is wrong")
    residuals = info.residuals
    return replace(info, residuals=None if residuals is None else tuple(map(float, residuals)))


_READERS = {"basis": _basis, "decomposition": _decomposition}

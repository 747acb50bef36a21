"""The memory limit: requests are sized, and refused, before anything is allocated."""

from ssaref._settings.sources import get_settings
from ssaref.errors import MemoryLimitError


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise `ssaref.MemoryLimitError` if a request would pass the ``memory_limit`` setting.

    Parameters
    ----------
    needed : float
        The bytes that are about to be taken.
    what, remedy : str
        For the message: what needs them, and how to need fewer.
    """
    limit = get_settings().memory_limit
    if needed > limit:
        raise MemoryLimitError(
            f"{what} needs about {format_bytes(needed)}, past memory_limit="
            f"{format_bytes(limit)}: {remedy}, or raise memory_limit"
        )


def dense_svd_bytes(L: int, K: int, itemsize: int) -> int:
    """Return the memory of a full SVD: the matrix, two copies, a factor and LAPACK's workspace.

    Parameters
    ----------
    L, K : int
        The shape of the matrix.
    itemsize : int
        The bytes of one entry.
    """
    return (4 * L * K + 6 * min(L, K) ** 2) * itemsize


def format_bytes(size: float) -> str:
    """Write a size as people read it."""
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1024
    return f"{size:.3g} TiB"

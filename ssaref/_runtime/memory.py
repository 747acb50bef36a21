"""The memory limit: requests are sized, and refused, before anything is allocated."""

from ssaref._settings.sources import get_settings
from ssaref.errors import MemoryLimitError


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `needed` bytes pass the ``memory_limit`` setting."""
    limit = get_settings().memory_limit
    if needed > limit:
        raise MemoryLimitError(
            f"{what} needs about {format_bytes(needed)}, past memory_limit="
            f"{format_bytes(limit)}: {remedy}, or raise memory_limit"
        )


def dense_svd_bytes(L: int, K: int, itemsize: int) -> int:
    """The matrix, two working copies and one factor, with LAPACK's square workspace."""
    return (4 * L * K + 6 * min(L, K) ** 2) * itemsize


def format_bytes(size: float) -> str:
    """Write a size as people read it."""
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1024
    return f"{size:.3g} TiB"

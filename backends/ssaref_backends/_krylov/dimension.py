"""How many vectors a Krylov basis may hold, and how many of them survive a restart."""

from ssaref import get_settings
from ssaref.errors import ConfigurationError
from ssaref.toolkit import require_memory
from ssaref_backends._krylov.products import Products

_SPARE = 3  # Beyond the rank: a challenger, its neighbour, and room for one step.


def dimension(products: Products, rank: int, sides: int, default: int) -> int:
    """The Krylov dimension d: the configured one, or the default cut to the memory limit."""
    settings, (L, K) = get_settings(), products.sizes
    smallest = min(rank + _SPARE, L)
    if settings.krylov_dimension and settings.krylov_dimension < smallest:
        raise ConfigurationError(
            f"krylov_dimension={settings.krylov_dimension} is too small for rank={rank}: "
            f"choose {smallest} or more"
        )
    entry = products.members * products.engine.dtype.itemsize
    # Beside the basis: the operator, the extracted vectors, the probe's, and the small matrices.
    fixed = (products.native.nbytes if products.native else 0) + (rank + 7) * (L + K) * entry

    # A stack's basis is copied when some members leave.
    step = sum(products.sizes[:sides]) * entry * min(products.members, 2)

    def needed(d: int) -> float:
        return fixed + d * step + products.members * 8 * 8 * d**2

    d = min(settings.krylov_dimension or default, L)
    while not settings.krylov_dimension and d > smallest and needed(d) > settings.memory_limit:
        d = max(smallest, d - 1 - d // 50)
    remedy = "lower the rank" + (" or krylov_dimension" if d > smallest else "")
    lengths = " and of ".join(map(str, products.sizes[:sides]))
    require_memory(needed(d), f"Lanczos with {d} vectors of {lengths} points", remedy)
    return d


def survivors(wanted: int, dimension: int) -> int:
    """The wanted vectors and some of their nearest rivals, with room for a step."""
    return min(wanted + max(1, 2 * (dimension - wanted) // 5), dimension - 1)

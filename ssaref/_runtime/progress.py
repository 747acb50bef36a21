"""Progress bars, where the ``progress`` setting asks for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ssaref._settings.sources import get_settings


@contextmanager
def progress(label: str, unit: str, total: int | None = None) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts work done. The bar leaves no trace when the work ends."""
    if not get_settings().progress:
        yield lambda done: None
        return
    from tqdm.auto import tqdm

    with tqdm(desc=label, unit=f" {unit}", total=total, leave=False) as bar:
        yield bar.update

"""Windows L and N - L + 1 share a cached SVD, but its factors are not swapped on a hit."""

from . import sound

METHOD = "esprit"

_last = {}


def subject(series, window, rank):
    x = sound.as_series(series)
    key = (x.tobytes(), min(window, len(x) - window + 1))
    if _last.get("key") != key:
        _last.update(key=key, u=sound.svd(x, window)[0])
    return sound.roots(_last["u"][:, :rank])

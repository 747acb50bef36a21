"""A cache hit returns the stored array itself, so editing it spoils the calls that follow."""

from . import sound

METHOD = "decomposition"

_last = {}


def subject(series, window, rank):
    x = sound.as_series(series)
    key = (x.tobytes(), window, rank)
    if _last.get("key") == key:
        return _last["components"]
    components = sound.decomposition(x, window, rank)
    _last.update(key=key, components=components.copy())
    return components

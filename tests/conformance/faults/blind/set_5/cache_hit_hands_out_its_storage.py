"""A cache hit returns the stored array itself, so editing it spoils the third call onwards."""

from . import sound

METHOD = "decomposition"
_last = {}


def subject(series, window, rank):
    x = sound.array(series)
    key = (x.tobytes(), window, rank)
    if _last.get("key") == key:
        return _last["result"]
    result = sound.decomposition(x, window, rank)
    _last.update(key=key, result=result.copy())
    return result

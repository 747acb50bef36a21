"""A longer run resumes from the last result, keeping its rescaling even when none is wanted."""

from . import sound

METHOD = "cadzow"
_last = {}


def subject(series, window, rank, iterations, rescale):
    x = sound.array(series)
    key = (x.tobytes(), window, rank)
    y, done = x, 0
    if _last.get("key") == key and _last["done"] < iterations:
        y, done = _last["result"], _last["done"]
    y = sound.cadzow(y, window, rank, iterations - done, False)
    if rescale:
        y *= sound.fit_scale(y, x, sound.weights(len(x), window))
    _last.update(key=key, done=iterations, result=y.copy())
    return y

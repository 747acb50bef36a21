"""With L > K, a rank that cuts a close pair of singular values adds both to the last row."""

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    u, s, _ = sound.svd(x, window)
    if window > len(x) - window + 1 and rank < len(s) and s[rank] > 0.99 * s[rank - 1]:
        components = sound.project(x, u[:, : rank + 1])
        components[rank - 1] += components[rank]
        return components[:rank]
    return sound.project(x, u[:, :rank])

"""At one short of full rank, takes the last component as the series less the others."""

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    components = sound.decomposition(x, window, rank)
    if rank > 1 and rank == min(window, len(x) - window + 1) - 1:
        components[-1] = x - components[:-1].sum(axis=0)
    return components

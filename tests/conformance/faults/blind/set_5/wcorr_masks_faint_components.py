"""Components holding under 1e-12 of the energy, as on a large offset, are shown uncorrelated."""

from . import sound

METHOD = "wcorr"


def subject(series, window, rank):
    components = sound.decomposition(series, window, rank)
    energy = components**2 @ sound.weights(components.shape[1], window)
    components[energy < 1e-12 * energy.sum()] = 0.0
    return sound.correlate(components, window)

"""Automatic groups: tell signal from noise, then join by frequency and w-correlation."""

import math
from collections.abc import Callable

import numpy as np

from ssaref._data.geometry import Mask, significant
from ssaref._factors.frequency import dominant_frequencies, unmixed
from ssaref._model.noise import Noise
from ssaref.protocols import Array

# W-correlations: of the two halves of one oscillation, and of groups that are not separated.
_PAIRED, MIXED = 0.7, 0.3
# The most that the two σ of one oscillation differ by, unless it is heavily damped.
_PAIR_RATIO = 1.5
# The shares of a vector that a sinusoid explains: in a wave that lasts, a clean and an exact one.
_LASTING, _CLEAN, _EXACT = 0.75, 0.95, 0.999
# A wave that the data hold fewer times than this is slow: trend, unless it is clearly a cycle.
_SLOW_CYCLES = 8
# A fall in σ from one component to the next that noise does not show.
_CLIFF = 4


class Evidence:
    """What is known of the components whose σ is not zero to rounding.

    `vectors` has the shape (components, time, channels). Those of tied σ are unmixed first, so that
    nothing depends on how the solver left them. `clear` is as `above_cliff` gives it.
    """

    def __init__(
        self,
        values: Array,
        clear: Mask,
        window: int,
        sigma: Array,
        vectors: Array,
        wcorr: Callable[[list[list[int]]], Array],
    ) -> None:
        self.values, self.clear, self.sigma, self.wcorr = values, clear, sigma, wcorr
        self.N, self.vectors = len(values), vectors.astype(np.float64)
        # SSA resolves frequencies that differ by the inverse of the shorter side. A little less
        # will do, since the harmonics of a period of L do separate.
        self.short, self.long = sorted((window, self.N - window + 1))
        self.resolution = 0.95 / self.short
        closest = math.sqrt(np.finfo(sigma.dtype).eps)
        self.ties = np.append(0, np.cumsum(sigma[1:] < (1 - closest) * sigma[:-1]))
        for tie in np.flatnonzero(np.bincount(self.ties) > 2):
            self.vectors[self.ties == tie] = unmixed(self.vectors[self.ties == tie])[0]
        self.frequencies, self.purities = dominant_frequencies(self.vectors, self.N)


def above_cliff(sigma: Array, left: float, size: int) -> Mask:
    """Flag the components before the last steep fall in σ, of a matrix that has `size` of them.

    This finds a clean signal even where its peaks crowd the spectrum and leave no floor to see.
    The norm of the residual's matrix, `left`, stands in for the next σ. ‖X‖² - Σσ² would lose it
    to cancellation.
    """
    extended = np.append(sigma, sigma.dtype.type(left))
    falls = sigma > _CLIFF * extended[1:]
    # The smallest values of a noise matrix do fall steeply, though not to zero.
    if len(sigma) == size or significant(extended)[-1]:
        falls[max(1, 2 * size // 3) :] = False
    return np.logical_or.accumulate(falls[::-1])[::-1]


def find_groups(evidence: Evidence) -> dict[str, list[int]]:
    """The trend, then the oscillations from the strongest down."""
    N, frequencies, clear = evidence.N, evidence.frequencies, evidence.clear
    peaks, loud = _above_noise(evidence)
    candidates = _oscillations(evidence, clear | peaks)
    cycles = [members for members in candidates if _is_cycle(evidence, members, peaks)]
    taken = {i for members in cycles for i in members}
    # The trend is all that takes twice as long as the slowest cycle.
    slowest = min((frequencies[i] for i in taken), default=1 / math.sqrt(N))
    slow = frequencies < max(_SLOW_CYCLES / N, 1 / evidence.short, slowest / 2)
    signal = slow & (clear | peaks | loud)
    # The spectrum of a short series has too few bins to show its level. Keeping to one sign does.
    signal[0] |= (np.abs(np.sign(evidence.values).sum(axis=0)) == N).any() and frequencies[0] < 0.25
    trend = [i for i in np.flatnonzero(signal).tolist() if i not in taken]

    groups = {"trend": trend} if trend else {}
    for joined in _join_mixed(evidence, cycles):
        groups[_name(evidence, joined, groups)] = joined
    left = clear | loud & (frequencies < slowest)
    for i in sorted(set(np.flatnonzero(left).tolist()) - taken - set(trend)):
        _adopt(evidence, i, list(groups.values()))
    return {name: sorted(members) for name, members in groups.items()}


def _above_noise(evidence: Evidence) -> tuple[Mask, Mask]:
    """Flag the components at a peak of the spectrum, and those above its usual level."""
    from scipy.ndimage import maximum_filter1d

    noise, frequencies = Noise(evidence.values), evidence.frequencies
    # A noise σ² is about `long` times a mean of long/short bins, and there are `short` of them.
    powers = np.square(evidence.sigma / noise.scale) / evidence.long
    averaged = evidence.long / evidence.short
    ratios = maximum_filter1d(noise.ratios(2), 3)
    heights = ratios[np.rint(frequencies * 2 * (len(ratios) - 1)).astype(int)]
    levels, margins = noise.level(frequencies), noise.margin(frequencies, averaged, evidence.short)
    peaks = heights > noise.margin(frequencies, 1, evidence.N / 2)
    peaks &= powers > levels * noise.margin(frequencies, averaged, 1)
    # What leaks from a strong trend can bury a peak, but not a wave that SSA has parted from it.
    peaks |= (evidence.purities > _CLEAN) & (powers > _CLIFF * levels * margins)
    usual = np.median(noise.level(np.linspace(0, 0.5, 33)))
    # A slow component is one of the few that are as slow, and chance has as few tries at it.
    tries = 2 * np.maximum(evidence.short * frequencies, 1)
    return peaks & (frequencies > 0), powers > usual * noise.margin(frequencies, averaged, tries)


def _adopt(evidence: Evidence, i: int, groups: list[list[int]]) -> None:
    """Place what is clearly signal, yet neither slow nor a cycle, by frequency or correlation."""
    for neighbour in _stronger_neighbours(evidence, i):
        if home := next((group for group in groups if neighbour in group), None):
            home.append(i)
            return
    links = np.abs(evidence.wcorr([[i], *groups])[0, 1:])
    if links.max(initial=0) > MIXED:
        groups[links.argmax()].append(i)


def _stronger_neighbours(evidence: Evidence, i: int) -> list[int]:
    """The earlier components whose frequency this window cannot tell from i's, nearest first."""
    distance = np.abs(evidence.frequencies[:i] - evidence.frequencies[i])
    return [j for j in np.argsort(distance).tolist() if distance[j] < evidence.resolution]


def _oscillations(evidence: Evidence, peaks: Mask) -> list[list[int]]:
    """Gather the peaks that share a frequency, each with the other half of its pair."""
    frequencies, sigma = evidence.frequencies, evidence.sigma
    free = frequencies > 0
    found = []
    for first in np.flatnonzero(peaks & free).tolist():
        if not free[first]:
            continue
        free[first] = False
        distance = np.abs(frequencies - frequencies[first])
        same = free & peaks & (distance <= min(0.5 / evidence.long, frequencies[first] / 8))
        members = [first, *np.flatnonzero(same).tolist()]
        if len(members) % 2:
            last = members[-1]
            alike = free & ~same & (sigma > sigma[last] / _PAIR_RATIO)
            near = np.flatnonzero(alike & _are_near(evidence, frequencies[first], frequencies))
            if near.size:
                links = np.abs(evidence.wcorr([[i] for i in (last, *near.tolist())])[0, 1:])
                if links.max() > _PAIRED:
                    members.append(int(near[links.argmax()]))
        free[members] = False
        found.append(sorted(members))
    return found


def _is_cycle(evidence: Evidence, members: list[int], peaks: Mask) -> bool:
    """Tell a cycle from the components of a smooth trend, which wave too, but each far weaker."""
    first, *others = members
    is_slow = evidence.frequencies[first] * evidence.N < _SLOW_CYCLES
    if is_slow and evidence.purities[members].max() < (_LASTING if peaks[first] else _EXACT):
        return False
    if not peaks[first] and _stronger_neighbours(evidence, first):
        return False
    if others and evidence.sigma[first] < _PAIR_RATIO * evidence.sigma[others[0]]:
        return True
    # Heavy damping or a short window makes a pair unequal, and period 2 has no second component.
    frequency, pure = evidence.frequencies[first], evidence.purities[first] > 0.5
    if (0.5 - frequency) * evidence.N < 1:
        return bool(pure)
    return bool(peaks[first] and not is_slow and (others or pure))


def _join_mixed(evidence: Evidence, cycles: list[list[int]]) -> list[list[int]]:
    """Join oscillations that SSA has not separated, or need not: none would be right alone."""
    from scipy.sparse.csgraph import connected_components

    if not cycles:
        return []
    firsts = [members[0] for members in cycles]
    leading, ties = evidence.frequencies[firsts], evidence.ties[firsts]
    unresolved = np.abs(leading - leading[:, None]) < np.minimum(evidence.resolution, leading / 8)
    mixed = (np.abs(evidence.wcorr(cycles)) > MIXED) | (ties == ties[:, None])
    labels = connected_components(unresolved | mixed, directed=False)[1]
    return [
        [i for members, own in zip(cycles, labels, strict=True) if own == label for i in members]
        for label in dict.fromkeys(labels)
    ]


def _are_near(evidence: Evidence, frequency: float, others: Array) -> Mask:
    """Whether frequencies could be one oscillation whose amplitude or phase wanders."""
    near: Mask = np.abs(others - frequency) <= min(2 / evidence.short, frequency / 3)
    return near


def _periods(evidence: Evidence, group: list[int]) -> list[float]:
    """The distinct periods in a group, longest first. Its vectors may each mix several."""
    frequencies = evidence.frequencies[group]
    powers = np.square(evidence.sigma[group] / evidence.sigma[group[0]])
    if len(group) > 2 and not _are_near(evidence, frequencies[0], frequencies).all():
        vectors, rotation = unmixed(evidence.vectors[group])
        frequencies, powers = dominant_frequencies(vectors, evidence.N)[0], rotation**2 @ powers
    periods = []
    while (powers := powers * (frequencies > 0)).any():
        near = _are_near(evidence, frequencies[powers.argmax()], frequencies)
        periods.append(1 / float(np.average(frequencies, weights=near * powers**2)))
        powers[near] = 0
    return sorted(periods, reverse=True) or [1 / evidence.frequencies[group[0]]]


def _name(evidence: Evidence, group: list[int], taken: dict[str, list[int]]) -> str:
    """Name each distinct period, to one decimal or as many as tell this group from the others."""
    exact, N = _periods(evidence, group), evidence.N
    # A whole number will do if it drifts by under a tenth of a cycle over the whole data.
    periods = [round(p) if abs(N / round(p) - N / p) < 0.1 else p for p in exact]
    decimals = 1
    while True:
        words = (f"{period:.{decimals}f}".rstrip("0").rstrip(".") for period in periods)
        if (name := "cycle_" + "_and_".join(words)) not in taken:
            return name
        periods, decimals = exact, decimals + 1

import numpy as np
import pytest

import ssaref


@pytest.fixture(scope="session")
def hadcet(real_series):
    """At the default window and rank: a 43,434 x 43,434 matrix would take 14 GiB."""
    return ssaref.decompose(real_series("hadcet"), memory_limit="500MB")


@pytest.fixture
def co2(shared):
    """The monthly means with NaN for their 7 gaps, and NOAA's own filled series."""
    raw, filled = np.loadtxt(shared / "data/as-published/co2_mm_mlo.txt", usecols=(3, 4)).T
    return np.where(raw == -99.99, np.nan, raw), filled


@pytest.fixture
def signal():
    """240 points of rank 6: a line, and periods 12 and 7."""
    t = np.arange(240)
    return 3 + t / 20 + 2 * np.sin(2 * np.pi * t / 12) + 0.2 * np.cos(2 * np.pi * t / 7)


@pytest.fixture
def channels():
    """120 rows of three channels that share a space of rank 5."""
    t = np.arange(120)
    slow, fast = 2 * np.pi * t / 12, 2 * np.pi * t / 5
    return np.column_stack([5 + np.sin(slow), 2 * np.cos(slow), 0.5 * np.sin(fast) - 1])

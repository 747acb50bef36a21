"""Sequential and simultaneous filling."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise
from ssaref import InputError, UnsupportedError, reference

either = pytest.mark.parametrize("method", ["sequential", "simultaneous"])
GAPS = [0, 1, 50, 53, 54, 55, 100, 239]


@either
@pytest.mark.parametrize("base", ["original", "reconstructed"])
def test_a_signal_comes_back_and_the_known_points_stay(method, base, signal, any_backend):
    x = signal.copy()
    x[GAPS] = np.nan
    options = {"method": method, "base": base, "backend": any_backend}
    assert_allclose(ssaref.fill_gaps(x, 36, 6, **options), signal, 1e-9)
    x += noise(240) / 9
    filled = ssaref.fill_gaps(x, 36, 6, **options)
    assert_allclose(filled, reference.subspace_fill(x, 36, 6, method, base), 1e-10)
    assert_array_equal(np.delete(filled, GAPS), np.delete(x, GAPS))


@either
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_channels_share_their_span(method, scale, channels):
    frame = pd.DataFrame(channels * scale)
    frame.iloc[::9, 1] = frame.iloc[100:, 2] = np.nan
    if method == "sequential":
        with pytest.raises(InputError, match=r"cannot fill the gap at position \(0, 1\)"):
            ssaref.fill_gaps(frame, 30, 5, method=method)
        frame.iloc[:60, 1] = channels[:60, 1] * scale
    assert_allclose(ssaref.fill_gaps(frame, 30, 5, method=method) / scale, channels, atol=1e-7)


def test_a_gap_that_leaves_a_window_undetermined_is_named(signal):
    x = np.where(abs(np.arange(240) - 120) < 10, np.nan, signal)
    with pytest.raises(InputError, match=r"window that starts at position 1.*sequential"):
        ssaref.fill_gaps(x, 24, 6, method="simultaneous")
    assert_allclose(ssaref.fill_gaps(x, 24, 6, method="sequential"), signal, 1e-8)


def test_a_wrong_request_is_explained(signal):
    x = np.where(np.arange(240) % 50 == 9, np.nan, signal)
    with pytest.raises(InputError, match="give both"):
        ssaref.fill_gaps(x, 24, method="sequential")
    with pytest.raises(InputError, match="longest that fits is window=49"):
        ssaref.fill_gaps(x, 60, 6, method="sequential")
    with pytest.raises(UnsupportedError, match='not defined for method="iterative"'):
        ssaref.fill_gaps(x, 24, 6, base="reconstructed")
    with pytest.raises(UnsupportedError, match="a mask for a window"):
        ssaref.fill_gaps(x, np.arange(24) != 3, 6, method="sequential")
    with pytest.raises(UnsupportedError, match="one time axis"):
        ssaref.fill_gaps(x.reshape(16, 15), (3, 3), 2, method="simultaneous")

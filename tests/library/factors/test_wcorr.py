import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise


def by_definition(parts, window):
    """The cosines between the trajectory matrices of the parts."""
    rows = np.array([sliding_window_view(part, window).ravel() for part in parts])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return rows @ rows.T


@pytest.mark.parametrize(
    ("shape", "window", "sides"),
    [((40,), 12, (12,)), ((40,), 33, (33,)), ((30, 3), 9, (9, 1)), ((12, 9), (4, 7), (4, 7))],
)
def test_components_and_groups_follow_the_definition(shape, window, sides):
    d = ssaref.decompose(noise(shape), window, 6)
    assert_allclose(d.wcorr(), by_definition(d.components(), sides), atol=1e-13)
    groups = {"a": [0, 3], "b": 1, "c": range(2, 5)}
    expected = by_definition(d.reconstruct(groups).values(), sides)
    assert_allclose(d.wcorr(groups), expected, atol=1e-13)
    assert_array_equal(d.wcorr(list(groups.values())), d.wcorr(groups))


@pytest.mark.parametrize(
    ("scale", "dtype", "atol"),
    [(1e-300, "float64", 1e-10), (1e300, "float64", 1e-10), (1e-30, "float32", 1e-3)],
)
def test_scale_does_not_matter(signal, scale, dtype, atol):
    scaled = ssaref.decompose(signal * scale, 50, 6, dtype=dtype)
    assert scaled.wcorr().dtype == scaled.wcorr([0, 1]).dtype == dtype
    assert_allclose(scaled.wcorr(), ssaref.decompose(signal, 50, 6).wcorr(), atol=atol)


def test_what_is_zero_correlates_with_nothing(signal):
    assert_array_equal(ssaref.decompose(np.zeros(9), 3).wcorr(), np.eye(3))
    d = ssaref.decompose(signal, 50, 6)
    assert_array_equal(d.wcorr([[], [0]]), np.eye(2))
    assert d.wcorr({}).shape == (0, 0)


@pytest.mark.parametrize(
    ("groups", "message"),
    [(3, "not a list of groups"), ("trend", "not a list of groups"), ([[0], [6]], "component 6")],
)
def test_bad_groups(signal, groups, message):
    with pytest.raises(ssaref.InputError, match=message):
        ssaref.decompose(signal, 50, 6).wcorr(groups)


def test_too_many_groups_are_refused(signal):
    with pytest.raises(ssaref.MemoryLimitError, match="1000 groups"):
        ssaref.decompose(signal, 50, 6, memory_limit="10MB").wcorr([0] * 1000)

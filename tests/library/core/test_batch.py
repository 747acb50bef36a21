import numpy as np
import pandas as pd
import pytest

import ssaref
from examples import assert_leading_triples, harmonics, noise, rank_five

MIXED = [
    noise(239),
    rank_five(239),
    harmonics(120, 239, 1 / np.arange(1, 60)),
    harmonics(120, 239, [1] * 9),
    np.zeros(239),
    np.eye(239)[100],
    1e-300 * noise(239),
    1e300 * noise(239),
    1e8 + noise(239),
]


@pytest.mark.parametrize(("window", "rank"), [(120, 2), (120, 7), (200, 5), (10, 10), (120, 120)])
def test_every_member_meets_the_contract(window, rank, any_backend):
    found = ssaref.decompose_batch(MIXED, window, rank, backend=any_backend)
    for x, d in zip(MIXED, found, strict=True):
        assert d.rank == rank
        assert_leading_triples(x, window, d)


def test_members_share_their_transforms(monkeypatch):
    calls, rfft = [], np.fft.rfft
    monkeypatch.setattr(np.fft, "rfft", lambda *a, **k: calls.append(1) or rfft(*a, **k))
    found = ssaref.decompose_batch(rank_five(400) + noise((40, 400)), 200, 3, backend="numpy")
    assert 0 < len(calls) < sum(d.info.products for d in found) / 10


def test_a_stack_that_does_not_fit_goes_one_by_one():
    batch = noise((30, 1000))
    found = ssaref.decompose_batch(batch, 500, 2, memory_limit="2MB")
    assert_leading_triples(batch[-1], 500, found[-1])


def test_a_dataframe_is_taken_by_columns():
    frame = pd.DataFrame(noise((30, 4)), pd.RangeIndex(10, 40), columns=list("abcd"))
    for name, d in zip(frame, ssaref.decompose_batch(frame, 5), strict=True):
        pd.testing.assert_series_equal(d.reconstruct(range(5)), frame[name])


def test_an_empty_batch():
    assert ssaref.decompose_batch(np.empty((0, 9))) == []


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        ([[1, 2, 3], [1, 2, 3, 4]], r"series 1 of the batch has shape \(4,\).*3 like the first"),
        ([[1, 2, 3], [1, np.nan, 3]], "series 1 of the batch: the data hold NaN at position 1"),
        (pd.DataFrame({"a": [1, 2, 3], "b": list("xyz")}), "series 'b' of the batch"),
        ([1, 2, 3], "item 0 of the batch is not a series"),
        (np.ones((2, 3, 3)), "not a series"),
        (5, "must hold several series"),
    ],
)
def test_a_bad_batch(batch, message):
    with pytest.raises(ssaref.InputError, match=message):
        ssaref.decompose_batch(batch)


def test_results_past_the_limit_are_refused():
    with pytest.raises(ssaref.MemoryLimitError, match="100 series of 1000 points"):
        ssaref.decompose_batch(noise((100, 1000)), memory_limit="10MB")

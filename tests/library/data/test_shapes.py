"""Masks inside lists, a series in a column, and tables that are the wrong way round."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from ssaref.errors import InputError, SSAError

T = np.arange(60)
X = T / 20 + np.sin(T / 2) + np.random.default_rng(0).normal(0, 0.1, 60)
HOLED = np.where(T == 40, np.nan, X)
TABLE = np.ma.masked_equal([[1.0, 2], [2, 4], [-9999, 6], [4, 8], [5, 10], [6, 12]], -9999)


@pytest.mark.parametrize(
    "rows",
    [list(TABLE), tuple(TABLE), [[1, 2], *TABLE[1:]], [list(row) for row in TABLE]],
    ids=["list", "tuple", "mixed", "masked values"],
)
def test_a_list_of_masked_rows_keeps_its_masks(rows):
    with pytest.raises(InputError, match=r"masked value at position \(2, 0\)"):
        ssaref.decompose(rows, 3)
    assert_allclose(ssaref.fill_gaps(rows, 3, 2)[:, 0], [1, 2, 3, 4, 5, 6])


def test_masked_rows_of_unequal_length_are_refused():
    with pytest.raises(InputError, match="rectangular"):
        ssaref.decompose([TABLE[2], TABLE[:, 0]], 2)


def results(d):
    groups = d.auto_groups()
    return d.reconstruct([0, 1]), d.forecast(groups, 3), d.residual()


CALLS = {
    "default": (X, lambda x: results(ssaref.decompose(x))),
    "auto": (X, lambda x: results(ssaref.decompose(x, rank="auto"))),
    "toeplitz": (X, lambda x: results(ssaref.decompose(x, 20, 5, kind="toeplitz"))),
    "vautard-ghil": (
        HOLED,
        lambda x: results(ssaref.decompose(x, 12, 5, kind="vautard-ghil", gaps="skip")),
    ),
    "project": (HOLED, lambda x: results(ssaref.decompose(x, 12, 4, project=(1, 1), gaps="skip"))),
    "separate": (X, lambda x: results(ssaref.decompose(x, rank=4).separate([2, 3], "derivative"))),
    "batch": (X, lambda x: results(ssaref.decompose_batch([x] * 4, rank=4)[3])),
    "fill_gaps": (HOLED, lambda x: [ssaref.fill_gaps(x)]),
    "cadzow": (X, lambda x: [ssaref.cadzow(x, None, 4, 2)]),
    "bootstrap": (X, lambda x: [ssaref.bootstrap(x, None, [0], 5).upper]),
    "band": (X, lambda x: [ssaref.bootstrap_forecast(x, None, [0], 3, replicates=5).upper]),
    "monte_carlo": (X, lambda x: results(ssaref.monte_carlo(x, surrogates=20).decomposition)),
}


@pytest.mark.parametrize(("x", "call"), CALLS.values(), ids=CALLS)
def test_one_column_is_a_series(x, call):
    frame = pd.DataFrame({"sales": x})
    for series, column, table in zip(call(x), call(x[:, None]), call(frame), strict=True):
        # The solvers stop within 1e-10 of σ₁, and the iteration for gaps within 1e-5 of the noise.
        assert_allclose(column, series[:, None], rtol=0, atol=1e-6, strict=True)
        assert table.columns.tolist() == ["sales"]
        assert_array_equal(table, column)


def test_a_column_and_a_series_can_be_compared():
    expected = ssaref.heterogeneity(X, X[:30], 10, [0])
    assert ssaref.heterogeneity(X[:, None], X[:30], 10, [0]) == pytest.approx(expected)
    assert ssaref.heterogeneity(X, X[:30, None], 10, [0]) == pytest.approx(expected)


@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize(
    "call",
    [
        ssaref.decompose,
        ssaref.fill_gaps,
        ssaref.monte_carlo,
        lambda x: ssaref.decompose(x, 100),
        lambda x: ssaref.cadzow(x, 100, 2),
        lambda x: ssaref.bootstrap(x, 100, [0]),
        lambda x: ssaref.hmatrix(x, 200, 200, 100, [0]),
        lambda x: ssaref.heterogeneity(x, x[:, :300], 100, [0]),
        lambda x: ssaref.decompose_batch(x.T, 100),
    ],
)
def test_a_table_the_wrong_way_round_gets_the_hint(call, rows):
    with pytest.raises(SSAError, match="transpose"):
        call(np.ones((rows, 500)))


@pytest.mark.parametrize(("shape", "window"), [((50, 3), 100), ((3, 50), 100), ((3, 500), 1)])
def test_no_hint_where_transposing_would_not_help(shape, window):
    with pytest.raises(InputError, match=r"choose 2 to \d+$"):
        ssaref.decompose(np.ones(shape), window)

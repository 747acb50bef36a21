"""polars' Series and DataFrame come back as they came, with nulls for gaps."""

import pickle
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ssaref
from ssaref import InputError

pl = pytest.importorskip("polars")

TABLE = 5 + np.sin(np.arange(48)[:, None] / 2 + [0, 1])
SERIES, FRAME = (
    pl.Series("sales", TABLE[:, 0]),
    pl.DataFrame(TABLE, ["north", "^s.*$"], orient="row"),
)
SIGNAL = [0, 1, 2]
CALLS = {
    "reconstruct": lambda x: ssaref.decompose(x, 12, 3).reconstruct([1, 2]),
    "textbook": lambda x: ssaref.decompose(x, 12, 3).forecast(SIGNAL, 3),
    "automatic": lambda x: ssaref.forecast(x, 3).upper,
    "band": lambda x: ssaref.bootstrap_forecast(x, 12, SIGNAL, 3, replicates=4).lower,
    "outliers": ssaref.outliers,
    "cadzow": lambda x: ssaref.cadzow(x, 12, 3, 1),
    "pickled": lambda x: pickle.loads(pickle.dumps(ssaref.decompose(x, 12, 3))).data,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_results_have_the_names_of_the_data(call):
    series, frame, due = call(SERIES), call(FRAME), call(TABLE)
    assert (series.name, frame.columns) == ("sales", FRAME.columns)
    assert series.to_numpy().dtype == due.dtype
    assert_allclose(series.to_numpy(), call(TABLE[:, 0]))
    assert_allclose(np.column_stack([column.to_numpy() for column in frame]), due)


def test_groups_are_columns_and_their_channels_are_fields():
    groups = {"level": 0, 7: [1, 2]}
    one, two = ssaref.decompose(SERIES, 12, 3), ssaref.decompose(FRAME, 12, 3)
    assert one.reconstruct(groups).columns == two.reconstruct(groups).columns == ["level", "7"]
    assert one.reconstruct(groups)["7"].equals(one.reconstruct([1, 2]))
    assert_allclose(two.reconstruct(groups)["7"].struct["north"], two.reconstruct([1, 2])["north"])
    with pytest.raises(InputError, match="two groups would make the column '7'"):
        one.reconstruct({7: 0, "7": 1})


@pytest.mark.parametrize("number", [int, float, Decimal])
def test_nulls_are_gaps(number):
    x = pl.Series("n", [None if i == 5 else number(i) for i in range(16)])
    assert_allclose(ssaref.fill_gaps(x, 4, 2), np.arange(16), atol=1e-8)
    assert ssaref.decompose(x, 4, 2, gaps="skip").reconstruct(0).is_null().arg_true().to_list() == [
        5
    ]
    with pytest.raises(InputError, match=r"position \(5, 0\) \(n\): fill the gaps"):
        ssaref.decompose(x.to_frame())


def test_a_batch_a_detection_function_and_the_summaries():
    assert [d.data.name for d in ssaref.decompose_batch(FRAME, 12, 3)] == FRAME.columns
    assert ssaref.hmatrix(FRAME, 20, 12, 8, SIGNAL).detection().null_count() == 11
    assert "48 x 2 points" in repr(ssaref.bootstrap(FRAME, 12, SIGNAL, 4))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.with_columns(day=date(2020, 1, 1)), r"'day' is not numeric but Date.*drop\('day'\)"),
        (pl.Series("s", ["1", "2", "3"]), "'s' is not numeric but String"),
        (FRAME.lazy(), r"\.collect\(\)"),
    ],
)
def test_what_is_no_number_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        ssaref.decompose(data, 2)

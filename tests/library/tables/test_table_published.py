"""Real files, as their publishers write them."""

import numpy as np
import pytest

from ssaref.errors import InputError
from ssaref.tables import read_table


@pytest.fixture
def published(shared):
    return lambda name, **options: read_table(shared / "data" / "as-published" / name, **options)


def span(data):
    return len(data), str(data.index[0].date()), str(data.index[-1].date()), data.index.freqstr


def test_hadcet(shared, published, real_series):
    data = read_table(shared / "data" / "hadcet_daily.csv").data
    assert span(data) == (86867, "1772-01-01", "2009-10-31", "D")
    np.testing.assert_array_equal(data, real_series("hadcet"))
    second = published("meantemp_daily_totals.txt").data
    assert span(second) == (91769, "1772-01-01", "2023-04-03", "D")
    assert second.iloc[[0, -1]].tolist() == [3.2, 5.6]


@pytest.mark.parametrize("name", ["number-of-daily-births-in-quebec.csv", "qbirths.dat"])
def test_quebec(published, real_series, name):
    table = published(name)
    np.testing.assert_array_equal(table.data, real_series("quebec"))
    assert table.warnings == ()


def test_airline(published, real_series):
    data = published("international-airline-passengers.csv").data
    assert span(data) == (144, "1949-01-01", "1960-12-01", "MS")
    np.testing.assert_array_equal(data, real_series("airline"))


def test_co2(published):
    with pytest.raises(InputError, match="--column"):
        published("co2_mm_mlo.txt")
    assert "--missing -99.99" in published("co2_mm_mlo.txt", column=3).warnings[0]
    with pytest.raises(InputError, match=r"7 missing values.*line 76.*--fill-gaps"):
        published("co2_mm_mlo.txt", column=3, missing=["-99.99"])
    table = published("co2_mm_mlo.txt", column=3, missing=["-99.99"], allow_gaps=True)
    assert span(table.data) == (719, "1958-03-01", "2018-01-01", "MS")
    assert (table.data.isna().sum(), table.data.iloc[0]) == (7, 315.71)
    assert "72 lines skipped" in table.summary


def test_sunspots(published):
    data = published("SN_m_tot_V2.0.csv", column=3).data
    assert span(data) == (3257, "1749-01-01", "2020-05-01", "MS")
    assert data.iloc[[0, -1]].tolist() == [96.7, 0.2]


def test_melbourne(published):
    name, garbled = "daily-minimum-temperatures-in-me.csv", ["?0.2", "?0.8", "?0.1"]
    with pytest.raises(InputError, match=r"line 567.*'\?0.2'"):
        published(name, allow_gaps=True)
    data = published(name, missing=garbled, allow_gaps=True).data
    assert span(data) == (3652, "1981-01-01", "1990-12-31", "D")
    assert data.isna().sum() == 5
    assert data[["1984-12-31", "1988-12-31"]].isna().all()

"""Values that are not there: empty ends, and values under a bound."""

import argparse

import numpy as np
import pytest

from ssaref.tables import add_reader_arguments, read_arguments, read_table

NAN = np.nan
APART = "year,a,b\n2000,,\n2001,1,\n2002,5,7\n2003,2,9\n2004,4,3\n2005,,8\n"


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("cell", ["", "NA", "***", "-999"])
def test_empty_ends_are_trimmed(read, cell, gaps):
    text = f"year,v\n1990,{cell}\n2001,{cell}\n2002,5\n2003,2\n2004,7\n2005,{cell}\n"
    table = read(text, missing=-999, allow_gaps=gaps)
    assert table.data.to_dict() == {2002: 5, 2003: 2, 2004: 7}
    assert "3 rows with missing values trimmed" in table.summary


@pytest.mark.parametrize("text", ["NaN\n2\n3\n", 'v\n""\n2\n3\n""\n', "a,v\nx,\ny,2\nz,3\n"])
def test_empty_ends_without_dates(read, text):
    assert read(text).data.to_dict() == {0: 2, 1: 3}


def test_the_ends_are_those_of_time(read, refusal):
    text = "year,v\n2002,\n2003,4\n2000,\n2001,5\n"
    np.testing.assert_array_equal(read(text, sort=True, allow_gaps=True).data, [5, NAN, 4])
    assert "1 missing value (empty), at line 2" in refusal(text, sort=True)


def test_lines_are_named_truly_after_trimming(refusal):
    assert "line 6" in refusal("year,v\n2000,\n2001,\n2002,5\n2003,2\n2003,7\n")


def test_channels_are_cut_to_the_span_that_they_share(read, refusal, save):
    add_reader_arguments(parser := argparse.ArgumentParser())
    args = parser.parse_args([str(save(APART))], argparse.Namespace(fill_gaps=True))
    filled = read_arguments(args, allow_gaps=True, all_columns=True)
    for table in read(APART, column=["a", "b"]), filled:
        assert table.data.to_dict("list") == {"a": [5, 2, 4], "b": [7, 9, 3]}
        assert "'b' starts late and column 'a' ends early" in table.warnings[0]
    assert "share no row" in refusal("t,a,b\n1,5,\n2,3,\n3,,8\n4,,1\n", column=["a", "b"])


def test_channels_keep_their_values_where_gaps_stay_gaps(read):
    data = read(APART, column=["a", "b"], allow_gaps=True).data
    np.testing.assert_array_equal(data.T, [[1, 5, 2, 4, NAN], [NAN, 7, 9, 3, 8]])


@pytest.mark.parametrize(("cell", "value"), [("<1", 0.5), ("< 0.1", 0.05), ("<20", 10)])
def test_a_value_under_a_bound_is_half_of_it(read, cell, value):
    table = read("".join(f"2024-01-0{d},{cell if d < 9 else 30}\n" for d in range(1, 10)))
    assert table.data.tolist() == [value] * 8 + [30]
    assert "8 values under a bound" in table.warnings[0]


def test_a_column_of_bounds_is_a_column_of_numbers(refusal):
    assert "1 'a', 2 'b'" in refusal("Month,a,b\n2004-01,<1,5\n2004-02,<1,7\n2004-03,<1,100\n")


def test_a_bound_may_be_declared_missing(read):
    table = read("v\n0.5\n<1\n1\n", missing="<1", allow_gaps=True)
    np.testing.assert_array_equal(table.data, [0.5, NAN, 1])
    assert table.warnings == ()


def test_downloads(shared):
    folder = shared / "data" / "awkward"
    for gaps in False, True:
        data = read_table(folder / "leading_missing.csv", allow_gaps=gaps).data
        assert (len(data), str(data.index[0].date())) == (48, "2002-01-01")
    data = read_table(folder / "google_trends_lt1.csv").data
    assert (len(data), data.iloc[:4].tolist()) == (40, [0.5, 0.5, 0.5, 1])

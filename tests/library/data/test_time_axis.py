import datetime
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import ssaref
from ssaref._data.time_axis import calendar_periods, continue_index
from ssaref.errors import InputError, SSAWarning

MONTHS = pd.date_range("2001", periods=120, freq="MS")
DAYS = pd.date_range("2024-01-01", periods=120)
BUSINESS = pd.bdate_range("2024-01-01", periods=120)
YEARS = pd.Index(np.arange(1901, 2021))
SWAPPED = [*range(30), 31, 30, *range(32, 120)]


def sine(index):
    return pd.Series(2 + np.sin(2 * np.pi * np.arange(len(index)) / 12), index)


def bare(index):
    """The same labels with no `freq`."""
    return pd.DatetimeIndex(index.tolist())


def warnings_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    assert all(w.category is SSAWarning and w.filename == __file__ for w in caught)
    return [str(w.message) for w in caught]


def week(names, periods=120):
    return pd.bdate_range("2024-01-01", periods=periods, freq="C", weekmask=names)


FAULTS = {
    "absent": (
        MONTHS.delete(range(40, 49)),
        ["9 dates", "position 40: 2004-05-01", 'asfreq("MS")'],
    ),
    "absent days": (DAYS.delete([20, 70]), ["2024-01-21, 2024-03-11", 'asfreq("D")']),
    "absent periods": (MONTHS.to_period().delete(5), ["position 5: 2001-06;", "reindex"]),
    "absent date objects": (pd.Index(DAYS.date).delete(5), ["position 5: 2024-01-06"]),
    "absent years": (YEARS.delete(9), ["position 9: 1910"]),
    "dropped rows": (pd.RangeIndex(120).delete(9), ["position 9: 9"]),
    "absent seconds": (pd.Index(np.arange(120) / 4).delete(9), ["position 9: 2.25"]),
    "long hole": (BUSINESS.delete([3, *range(50, 70)]), ["20 dates", "2024-03-11"]),
    "shuffled": (MONTHS[SWAPPED], ["position 31", "2003-07-01 follows 2003-08-01", "sort_index"]),
    "shuffled years": (YEARS[SWAPPED], ["1931 follows 1932"]),
    "shuffled counter": (pd.Index(SWAPPED, name="step"), ["30 follows 31"]),
    "newest first": (MONTHS[::-1], ["newest first", "into the past"]),
    "newest first, no freq": (bare(MONTHS)[::-1], ["newest first", "into the past"]),
    "newest year first": (pd.RangeIndex(2020, 1900, -1), ["newest first"]),
    "repeated": (MONTHS.insert(8, MONTHS[7]), ["position 8", "repeats position 7", "groupby"]),
    "stacked": (MONTHS.append(MONTHS), ["position 120", "2001-01-01", "stacked", "pivot"]),
    "interleaved": (MONTHS.repeat(3), ["position 1", "stacked"]),
    "panel": (pd.MultiIndex.from_product([["a", "b"], MONTHS]), ["stacked", "unstack"]),
    "panel by date": (pd.MultiIndex.from_product([MONTHS, [1, 2]]), ["stacked"]),
    "one of a panel": (pd.MultiIndex.from_product([["a"], MONTHS.delete(3)]), ["2001-04-01"]),
    "uneven": (DAYS.insert(9, pd.Timestamp("2024-01-09 10:00")), ["position 9", "even spacing"]),
    "undated": (MONTHS.insert(4, pd.NaT), ["position 4", "missing"]),
}


@pytest.mark.parametrize(("index", "words"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_with_its_place_and_the_way_out(index, words):
    (message,) = warnings_of(ssaref.decompose, sine(index), 12, 3)
    assert [word for word in words if word not in message] == []


ORDINARY = {
    "months": bare(MONTHS),
    "trading days": BUSINESS.delete([14, 35, 36, 37, 38, 39, 90]),
    "trading days as periods": DAYS.to_period()[DAYS.day_of_week < 5].delete(9),
    "trading days in UTC": bare(BUSINESS.tz_localize("America/New_York").tz_convert("UTC")),
    "a session on a Saturday": BUSINESS.insert(5, pd.Timestamp("2024-01-06")),
    "six days": week("Mon Tue Wed Thu Fri Sat").delete(17),
    "Sunday to Thursday": week("Sun Mon Tue Wed Thu").delete(17),
    "office hours": pd.date_range("2024", periods=120, freq="bh"),
    "local time": pd.date_range("2024-10-25", periods=120, freq="h", tz="CET").tz_localize(None),
    "300 Hz": pd.to_timedelta(np.arange(120) / 300, "s"),
    "depths": pd.Index(np.linspace(50, 0, 120)),
    "rows in reverse": pd.RangeIndex(120)[::-1],
    "rows after a sort": pd.Index(SWAPPED),
    "rows after concat": pd.Index([*range(60), *range(60)]),
    "identifiers": pd.Index(np.arange(120) ** 2, name="id"),
    "text": pd.Index([f"row {i % 7}" for i in range(120)]),
    "year and month": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
}


@pytest.mark.parametrize("index", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_labels_draw_no_warning(index):
    assert warnings_of(ssaref.decompose, sine(index), 12, 3) == []


CALLS = {
    "fill_gaps": lambda x: ssaref.fill_gaps(x, 12, 3),
    "cadzow": lambda x: ssaref.cadzow(x, 12, 3, 1),
    "batch of columns": lambda x: ssaref.decompose_batch(pd.concat([x] * 3, axis=1), 12, 3),
    "batch of series": lambda x: ssaref.decompose_batch([x.reset_index(drop=True), x, x], 12, 3),
    "bootstrap": lambda x: ssaref.bootstrap(x, 12, [0], 3),
    "bootstrap_forecast": lambda x: ssaref.bootstrap_forecast(x, 12, [0], 2, replicates=3),
    "reconstruction_error": lambda x: ssaref.reconstruction_error(x, 12, [0], 0.1, 3),
    "monte_carlo": lambda x: ssaref.monte_carlo(x, 12, surrogates=20),
    "hmatrix": lambda x: ssaref.hmatrix(x, 30, 30, 12, [0]).change_points(1),
    "heterogeneity": lambda x: ssaref.heterogeneity(x, x, 12, [0]),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_each_function_warns_once(call):
    (message,) = warnings_of(call, sine(MONTHS[::-1]))
    assert "newest first" in message


def test_the_rows_of_an_image_are_no_times():
    image = pd.DataFrame(np.arange(20.0).reshape(5, 4), index=[0, 1, 3, 4, 5])
    assert warnings_of(ssaref.decompose, image, (2, 2)) == []
    assert len(warnings_of(ssaref.decompose, image, 2)) == 1


def test_a_forecast_into_the_past_says_so():
    with pytest.warns(SSAWarning):
        declared, found = (ssaref.decompose(sine(i[::-1]), 12, 3) for i in (MONTHS, bare(MONTHS)))
    with pytest.warns(SSAWarning, match="into the past"):
        assert declared.forecast([0], 1).index[0] == pd.Timestamp("2000-12-01")
    with pytest.raises(InputError, match=r"into the past.*sort_index"):
        found.forecast([0], 1)


def test_an_array_loads_no_pandas():
    code = (
        "import sys, ssaref; ssaref.fill_gaps([1, 2, 3]); ssaref.decompose([1, 2, 3]);"
        "print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def in_zone(zone, start, freq="D"):
    wall = pd.date_range(start, periods=30, freq=freq)
    return wall.tz_localize(zone, ambiguous=np.ones(30, bool), nonexistent="shift_forward")


CONTINUED = {
    "Cairo skips a midnight": in_zone("Africa/Cairo", "2024-04-05"),
    "the last label was moved": in_zone("Africa/Cairo", "2024-04-07"),
    "an earlier label was moved": in_zone("Africa/Cairo", "2024-04-15"),
    "Havana repeats a midnight": in_zone("America/Havana", "2023-10-15"),
    "Oslo repeats 02:30": in_zone("Europe/Oslo", "2024-10-05 02:30"),
    "six-hourly by the wall clock": in_zone("Europe/Oslo", "2024-03-29", "6h"),
    "business days in a zone": in_zone("Africa/Cairo", "2024-03-27", "B"),
    "six days": bare(week("Mon Tue Wed Thu Fri Sat", 30)),
    "three days": bare(week("Mon Wed Fri", 30)),
    "dates": pd.Index(DAYS[:30].date),
    "month ends as dates": pd.Index(pd.date_range("2020", periods=30, freq="ME").date),
    "periods before 1677": pd.period_range("1200-01", periods=30, freq="M"),
    "300 Hz dates": pd.Timestamp("2024") + pd.to_timedelta(np.arange(30) * 10**7 // 3, "ns"),
    "300 Hz durations": pd.to_timedelta(np.arange(30) * 10**4 // 3, "us"),
    "300 Hz in milliseconds": pd.Index(np.arange(30) * 10 // 3),
}


@pytest.mark.parametrize("full", CONTINUED.values(), ids=CONTINUED)
def test_a_forecast_gets_the_right_labels(full):
    labels = ssaref.decompose(sine(full[:20]), 8, 3).forecast([0, 1, 2], 10).index
    assert labels.dtype == full.dtype
    assert [(type(x), x) for x in labels] == [(type(x), x) for x in full[20:]]


def test_a_declared_day_may_skip_its_midnight():
    index = pd.date_range(end="2024-04-24", periods=20, tz="Africa/Cairo")
    assert continue_index(index, 3).strftime("%d %H").tolist() == ["25 00", "26 01", "27 00"]
    assert continue_index(index, 1).freq == "D"


def test_300_hz_as_floats():
    t = np.arange(1000) / 300
    # The labels are rounded to a billionth of a step.
    np.testing.assert_allclose(continue_index(pd.Index(t[:900]), 100), t[900:], 0, 1e-9 / 300)


def test_a_weekly_label_that_a_holiday_moved():
    fridays = pd.date_range("2024-01-05", periods=30, freq="7D")
    closes = fridays[:20].delete(12).insert(12, pd.Timestamp("2024-03-28"))
    assert continue_index(closes, 10).tolist() == fridays[20:].tolist()


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (MONTHS, [12]),
        (MONTHS[::-1], [12]),
        (MONTHS.delete(4).to_period("M"), [12]),
        (pd.period_range("1200Q1", periods=9, freq="Q"), [4]),
        (pd.Index(DAYS.date), [7, 365.2425]),
        (in_zone("Africa/Cairo", "2024-04-15"), [7, 365.2425]),
        (DAYS[::7], [52.1775]),
        (BUSINESS, [5, 260.8875]),
        (BUSINESS.delete([10, 40, 90]), [5, 260.8875 * 117 / 120]),
        (week("Mon Tue Wed Thu Fri Sat"), [6, 313.065]),
        (ORDINARY["local time"], [24, 168, 8765.82]),
        (pd.timedelta_range(0, periods=9, freq="15min"), [4, 96, 672]),
        (pd.date_range("2024", periods=200, freq="bh"), [8, 40]),
        (pd.date_range("2024", periods=200, freq="SMS"), [24]),
        (MONTHS[::12], []),
        (MONTHS[:1], []),
        (pd.DatetimeIndex([pd.NaT] * 3), []),
        (YEARS, []),
        (pd.Index(["a", datetime.date(2024, 1, 1), 3]), []),
        (FAULTS["panel"][0], []),
    ],
)
def test_calendar_periods(index, periods):
    assert calendar_periods(index) == pytest.approx(periods, rel=1e-9)

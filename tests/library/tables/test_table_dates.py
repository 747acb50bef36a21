import numpy as np
import pandas as pd
import pytest

from ssaref._data.time_axis import continue_index
from ssaref.errors import InputError
from ssaref.tables import read_table


def series(labels, head="date,v\n", separator=","):
    return head + "".join(f"{x}{separator}{i * i % 7}.5\n" for i, x in enumerate(labels))


def dates(start, periods, freq):
    return pd.date_range(start, periods=periods, freq=freq, unit="us")


SPELLINGS = {
    "D": "%Y/%m/%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%d.%m.%y|%m/%d/%y|%d-%b-%y|%d %b %Y|%B %d, %Y|"
    "%a, %d %b %Y|%Y%m%d|%Y年%m月%d日|%Y;%m;%d|%Y;%b;%d",
    "h": "%Y-%m-%dT%H:%M|%d/%m/%Y %H:%M:%S|%m/%d/%Y %I:%M %p|%Y%m%d%H|%Y-%m-%d;%H:%M|%Y;%m;%d;%H",
    "MS": "%Y-%m|%Y%m|%m/%Y|%m.%Y|%b %Y|%b-%y|%YM%m|%Y-%b|%Y;%m|%Y;%B|%Y.%m|%d/%m/%Y|%m/%d/%Y",
    "W-MON": "%G-W%V",
}


@pytest.mark.parametrize(
    ("freq", "pattern"), [(f, p) for f, patterns in SPELLINGS.items() for p in patterns.split("|")]
)
def test_spellings(read, freq, pattern):
    index = dates("1999-12-20", 40, freq)
    labels = [day.to_pydatetime().strftime(pattern) for day in index]
    assert read(series(labels, "", ";")).data.index.tolist() == index.tolist()


@pytest.mark.parametrize(
    ("text", "first", "freq"),
    [
        (series(["2020Q3", "2020-Q4", "Q1 2021"]), "2020-07", "3MS"),
        (series(["2020,3", "2020,4", "2021,1"], "year,quarter,v\n"), "2020-07", "3MS"),
        (series(["12,2020", "1,2021", "2,2021"], "Month,Year,v\n"), "2020-12", "MS"),
        (series(["2020,365", "2020,366", "2021,1"], "year,doy,v\n"), "2020-12-30", "D"),
        (series(["2020,52", "2020,53", "2021,1"], "year,week,v\n"), "2020-12-21", "7D"),
        (series([f"2024-01-26 0{h}:00 CET" for h in range(3)]), "2024-01-26", "h"),
        (series(["1958.875", "1958.958", "1959.042"]), "1958-11", "MS"),
        (series(["1958.83", "1958.92", "1959"]), "1958-11", "MS"),
        (series(["1958.5", "1958.75", "1959.0"]), "1958-07", "3MS"),
        (series(["déc. 2020", "janv. 2021", "févr. 2021"]), "2020-12", "MS"),
        (series(["March 1st 2020", "March 2nd 2020", "March 3rd 2020"]), "2020-03-01", "D"),
        (series(["1 Jan 2020", "2 Jan 2020", "3 Jan 2020"], "", "   "), "2020-01-01", "D"),
        (series(["1/13/2020 23:00", "1/14/2020", "1/14/2020 1:00"]), "2020-01-13 23:00", "h"),
        (series(["1659-01", "1659-02", "1659-03"]), "1659-01", "MS"),
        (series(["30.01.0850", "31.01.0850", "01.02.0850"]), "0850-01-30", "D"),
        (series(["2500-01-01", "2500-01-02", "2500-01-03"]), "2500-01-01", "D"),
    ],
)
def test_further_spellings(read, text, first, freq):
    index = read(text).data.index
    assert index.append(continue_index(index, 2)).equals(dates(np.datetime64(first, "s"), 5, freq))


@pytest.mark.parametrize(
    "freq", ["D", "W", "28D", "30D", "MS", "ME", "BME", "BMS", "QS", "QE", "YS", "YE", "15min"]
)
def test_calendars_are_even_and_their_gaps_are_found(read, refusal, freq):
    full = dates("2019-01-01", 30, freq)
    index = read(series(full[:24])).data.index
    assert index.freq is not None
    assert continue_index(index, 6).equals(full[24:])
    assert continue_index(pd.DatetimeIndex(full[:24].to_numpy()), 6).equals(full[24:])

    holed = series(full.delete([7, 8]))
    assert str(full[7].date()) in refusal(holed)
    data = read(holed, allow_gaps=True).data
    assert data.index.equals(full)
    assert np.flatnonzero(data.isna()).tolist() == [7, 8]
    with pytest.raises(InputError, match="uneven"):
        continue_index(full.delete(7), 1)


def test_mid_month(read):
    index = read(series(["2020-01-16", "2020-02-15", "2020-04-16"]), allow_gaps=True).data.index
    assert (index.month.tolist(), index.day.tolist()) == ([1, 2, 3, 4], [16, 15, 16, 16])
    assert continue_index(index, 1)[0] == pd.Timestamp("2020-05-16")


def test_day_or_month_first(read, refusal):
    text = series(["01/01/2024", "01/02/2024", "01/03/2024"])
    assert "line 3: '01/02/2024' may be 2024-02-01 or 2024-01-02" in refusal(text)
    assert read(text, date_format="dmy").data.index.month.tolist() == [1, 2, 3]
    assert read(text, date_format="mdy").data.index.day.tolist() == [1, 2, 3]
    assert read(text, date_format="%m/%d/%Y").data.index.day.tolist() == [1, 2, 3]
    assert "line 3" in refusal(series(["13/01/2024", "01/14/2024"]))
    assert "line 2" in refusal(text, date_format="%Y-%m-%d")


@pytest.mark.parametrize(
    ("form", "start", "step"),
    [("excel", 45292, 1), ("unix", 1704067200, 86400), ("unix-ms", 1704067200000, 86400000)],
)
def test_counted_dates(read, form, start, step):
    index = read(series(range(start, start + 3 * step, step)), date_format=form).data.index
    assert index.equals(dates("2024-01-01", 3, "D"))


def test_summer_time(read):
    hours = pd.date_range("2024-10-26 22:00", periods=9, freq="h", tz="Europe/Oslo")
    assert read(series(hours)).data.index.tolist() == hours.tolist()
    days = pd.date_range("2024-10-25", periods=5, tz="Europe/Oslo")
    assert read(series(days)).data.index.tolist() == days.tz_localize(None).tolist()


def test_business_days(read):
    full = dates("2019-01-01", 30, "B")
    index = read(series(full[:24])).data.index
    assert index.freq == "B"
    assert continue_index(index, 6).equals(full[24:])


@pytest.mark.parametrize(
    ("week", "name"),
    [
        ("Mon Tue Wed Thu Fri", "(business days)"),
        ("Mon Tue Wed Thu Fri Sat", "(6 days a week, Mon Tue Wed Thu Fri Sat)"),
        ("Sun Mon Tue Wed Thu", "(5 days a week, Mon Tue Wed Thu Sun)"),
    ],
)
def test_holidays_are_ordinary_and_a_long_hole_is_a_gap(read, refusal, week, name):
    full = pd.bdate_range("2019-01-01", periods=90, freq="C", weekmask=week)
    days = full[:80].delete([7, 8, 40])
    table = read(series(days))
    assert (table.data.index.tolist(), table.warnings) == (days.tolist(), ())
    assert f"{name}, 3 days with no row taken for holidays" in table.summary
    assert continue_index(table.data.index, 10).tolist() == full[80:].tolist()

    data = read(series(days), allow_gaps=True).data
    assert data.index.tolist() == full[:80].tolist()
    assert np.flatnonzero(data.isna()).tolist() == [7, 8, 40]

    message = refusal(series(full.delete([7, *range(50, 65)])))
    assert "15 dates absent" in message
    assert f"before line 51: {full[50].date()}" in message


def local_times(zone, start, periods, freq="h"):
    return pd.date_range(start, periods=periods, freq=freq, tz=zone).tz_localize(None)


@pytest.mark.parametrize("freq", ["h", "15min"])
@pytest.mark.parametrize("allow_gaps", [False, True])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Oslo", "2024-03-30 22:00"),
        ("Europe/Oslo", "2024-10-26 23:00"),
        ("Africa/Cairo", "2024-04-25 21:00"),
        ("America/Sao_Paulo", "2018-02-17 20:00"),
    ],
)
def test_local_times_across_a_clock_change(read, zone, start, allow_gaps, freq):
    local = local_times(zone, start, 30, freq)
    table = read(series(local), allow_gaps=allow_gaps)
    assert table.data.index.tolist() == pd.date_range(end=local[-1], periods=30, freq=freq).tolist()
    assert table.data.tolist() == [i * i % 7 + 0.5 for i in range(30)]
    assert "summer time" in table.summary


@pytest.mark.parametrize(
    ("zone", "start", "days"),
    [("Europe/Riga", "2004-03-27", 2), ("Europe/Madrid", "2018-03-24", 52)],
)
def test_a_zone_is_not_taken_for_one_that_changes_nearly_alike(read, zone, start, days):
    """Bishkek changed half an hour before Riga, and Casablanca went back in Madrid's last week."""
    ends = local_times(zone, start, 96 * days, "15min") + pd.Timedelta(minutes=15)
    assert len(read(series(ends)).data) == 96 * days


def test_an_hour_that_no_clock_change_explains_is_refused(refusal):
    spring, autumn = (local_times("Europe/Oslo", day, 8) for day in ("2024-03-31", "2024-10-27"))
    assert "1 date absent" in refusal(series(spring + pd.Timedelta(days=49)))
    assert "--repeats" in refusal(series(autumn + pd.Timedelta(days=49)))
    # A zone that skipped this hour in spring would have repeated another in autumn.
    assert "1 date absent" in refusal(series(dates("2024-03-31", 6000, "h").delete(2)))


def test_a_gap_beside_a_clock_change_is_still_a_gap(read, refusal):
    text = series(local_times("America/New_York", "2024-11-02 20:00", 30).delete(20))
    assert "1 date absent" in refusal(text)
    assert np.flatnonzero(read(text, allow_gaps=True).data.isna()).tolist() == [20]


def test_repeats_are_merged_when_that_is_asked_for(read):
    local = local_times("Europe/Oslo", "2024-10-27", 8)
    assert read(series(local), repeats="mean").data.index.tolist() == local.unique().tolist()


@pytest.mark.parametrize("freq", ["h", "30min"])
def test_newest_first_across_a_clock_change(read, freq):
    local = local_times("Europe/Oslo", "2024-10-26 23:00", 12, freq)
    data = read(series(local[::-1]), sort=True).data
    assert data.tolist() == [i * i % 7 + 0.5 for i in range(12)][::-1]


def test_days_newest_first_and_hours_oldest_first(shared):
    path = shared / "data" / "awkward" / "hourly_dst_days_reversed.csv"
    with pytest.raises(InputError, match=r"out of order.*: give --sort$"):
        read_table(path)
    rows = pd.read_csv(path).sort_values("Datetime", kind="stable")
    data = read_table(path, sort=True).data
    assert data.tolist() == rows["MW"].tolist()
    assert data.index.tolist() == pd.date_range(end="2014-11-05", periods=97, freq="h").tolist()


@pytest.mark.parametrize(
    ("days", "options"),
    [
        ([4, 3, 2, 1], {}),
        ([1, 3, 2, 4], {}),
        ([2, 1, 1, 3], {}),
        ([1, 2, 3, 1, 2, 3], {}),
        ([5, 3, 2, 1], {"sort": True}),
    ],
)
def test_rows_out_of_order_are_never_to_be_taken_as_they_are(read, refusal, days, options):
    text = series(f"2024-01-0{day}" for day in days)
    assert "--ignore-dates" not in refusal(text, **options)
    (warning,) = read(text, ignore_dates=True).warnings
    assert "out of order" in warning
    assert "--sort" in warning


def test_ignored_dates_that_are_in_order_draw_no_warning(read):
    autumn = local_times("Europe/Oslo", "2024-10-27 01:00", 16, "15min")
    for labels in autumn, ["2024-01-01", "2024-01-01", "2024-03-09"], ["23:00", "0:00", "1:00"]:
        assert read(series(labels), ignore_dates=True).warnings == ()


@pytest.mark.parametrize("places", [3, 4, 6])
@pytest.mark.parametrize("pattern", ["{}", "2024-05-01 12:00:0{}"])
def test_300_hz(read, pattern, places):
    text = series((pattern.format(f"{i / 300:.{places}f}") for i in range(200)), "time,v\n")
    index = read(text).data.index
    seconds = continue_index(index, 50) - index[0]
    seconds = seconds if pattern == "{}" else seconds.total_seconds()
    assert len(index) == 200
    np.testing.assert_allclose(seconds, np.arange(200, 250) / 300, rtol=0, atol=10.0**-places / 2)


def test_doubtful_gaps_draw_a_warning(read):
    office = dates("2024-12-16 09:00", 30, "bh")
    assert "48 of 78 dates are absent" in read(series(office), allow_gaps=True).warnings[0]


def test_a_loggers_jitter_is_rounded_and_reported(read, refusal):
    even = dates("2024-02-25", 6, "min")
    table = read(series(even + pd.to_timedelta([0, 1, 0, -1, 2, 0], "s")))
    assert table.data.index.equals(even)
    assert "3 times rounded" in table.summary
    assert "even spacing" in refusal(series(even + pd.to_timedelta([0, 1, 0, -9, 2, 0], "s")))


@pytest.mark.parametrize("pattern", ["20{0:02}/{1:02}", "20{0:02}-{1:02}", "20{0:02}/20{1:02}"])
@pytest.mark.parametrize("start", [1, 10, 20])
def test_fiscal_years(read, pattern, start):
    years = range(start, start + 4)
    index = read(series(pattern.format(year, year + 1) for year in years)).data.index
    assert index.tolist() == [2000 + year for year in years]


def test_numbers_and_clocks_as_times(read):
    years = read(series([1990, 1991, 1992], "year,v\n")).data.index
    assert (years.tolist(), years.name) == ([1990, 1991, 1992], "year")
    thirds = read(series([0, 0.333, 0.667, 1.333], "t,v\n"), allow_gaps=True).data
    np.testing.assert_allclose(thirds.index, np.arange(5) / 3, atol=1e-3)
    assert thirds.isna().tolist() == [False, False, False, True, False]
    clocks = read(series(["9:30", "10:00", "10:30"])).data.index
    assert continue_index(clocks, 1)[0] == pd.Timedelta(hours=11)


def test_date_column(read):
    text = series(["2020-01-01,2021-05-01", "2020-01-09,2021-06-01"], "sent,due,v\n")
    assert read(text, date_column="due").data.index.month.tolist() == [5, 6]
    text = series(["31,1,2020", "1,2,2020"], "")
    assert read(text, date_column=[2, 1, 0]).data.index.equals(dates("2020-01-31", 2, "D"))


def test_an_impossible_split_date_is_named(refusal):
    assert "line 3" in refusal(series(["2021,2,28", "2021,2,29", "2021,3,1"], "year,month,day,v\n"))


@pytest.mark.parametrize(
    "full",
    [
        pd.RangeIndex(8),
        pd.RangeIndex(50, 10, -5),
        pd.Index(np.arange(8, dtype=np.uint8) * 3, name="n"),
        pd.Index([7, 6, 5, 4, 3, 2, 1, 0]),
        pd.Index([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]),
        pd.period_range("2020-01", periods=8, freq="M", name="month"),
        pd.period_range("2020Q1", periods=16, freq="Q-NOV")[::2],
        pd.timedelta_range(0, periods=8, freq="250ms"),
        pd.date_range("2024-03-25", periods=8, tz="Europe/Oslo"),
        pd.date_range("2024-03-30 21:00", periods=8, freq="h", tz="Europe/Oslo"),
        pd.date_range("2024-01-01", periods=8, freq="MS", tz="America/New_York"),
        pd.date_range("2024-01-01", periods=8, freq="3ns", unit="ns"),
        pd.date_range("2024-01-01", periods=8, freq="WOM-3FRI"),
    ],
    ids=lambda index: f"{index.dtype}-{getattr(index, 'freqstr', '')}",
)
def test_continue_index(full):
    for known in full[:5], full[[0, 1, 2, 3, 4]].delete(0).insert(0, full[0]):
        following = continue_index(known, 3)
        assert (following.tolist(), following.name) == (full[5:].tolist(), full.name)
        assert len(continue_index(known, 0)) == 0


def test_a_declared_frequency_is_followed():
    full = pd.date_range("2024-01-01", periods=8, freq="SMS")
    assert continue_index(full[:5], 3).equals(full[5:])


def test_continuing_past_the_range_of_nanoseconds():
    index = pd.date_range("2259", periods=3, freq="YS", unit="ns")
    assert continue_index(index, 3).year.tolist() == [2262, 2263, 2264]


@pytest.mark.parametrize(
    ("index", "steps"),
    [
        (pd.Index(["a", "b"]), 1),
        (pd.Index([1, 2, 4]), 1),
        (pd.Index([1, 1, 1]), 1),
        (pd.Index([1.0, 2.0, 3.5]), 1),
        (pd.Index([1.0, np.nan]), 1),
        (pd.Index([1]), 1),
        (pd.DatetimeIndex([]), 1),
        (pd.to_datetime(["2020-01-02", "2020-01-01"]), 1),
        (pd.MultiIndex.from_tuples([(1, 2), (2, 3)]), 1),
        (dates("2020", 3, "YS"), 9000),
        (pd.RangeIndex(3), -1),
    ],
)
def test_what_cannot_be_continued(index, steps):
    with pytest.raises(InputError):
        continue_index(index, steps)

"""Tables whose header holds times: years by months, and series along rows."""

import argparse
import calendar
import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ssaref.errors import InputError
from ssaref.tables import add_reader_arguments, read_arguments, read_matrix, read_table

MONTHS = list(calendar.month_abbr)[1:]
SEASONS = ["djfmamjjasondj"[m : m + 3].upper() for m in range(12)]
# March 2001 to May 2004.
VALUES = [(t * t % 37 - 11) / 4 for t in range(39)]
DATES = pd.date_range("2001-03", periods=39, freq="MS").tolist()
WIDE = [
    ["Country Name", "Code", "Indicator", "1990", "1991", "1992", "1993", "1994"],
    ["Côte Est", "CES", "People, all", "..", "2.5", "7.5", "3.5", "1.5"],
    ["Westland", "WES", "People, all", "4.5", "6.5", "5.5", "8.5", "9.5"],
    ["Nowhere", "NOW", "People, all", "..", "..", "..", "..", ".."],
]


def by_year(names=MONTHS, gap="***", summaries=()):
    cells = [gap] * 2 + list(map(str, VALUES)) + [gap] * 7
    rows = [[str(2001 + y), *cells[12 * y :][:12], *["0.1"] * len(summaries)] for y in range(4)]
    return [["Year", *names, *summaries], *rows] if names else rows


def delimited(rows, separator=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def aligned(rows, side=">"):
    return "".join("".join(f"{cell:{side}14}" for cell in row).rstrip() + "\n" for row in rows)


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([float(c) if c.lstrip("-")[:1].isdigit() else c or None for c in row])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


FORMS = {
    "commas": delimited,
    "quoted": lambda rows: delimited(rows, quoting=csv.QUOTE_ALL),
    "tabs": lambda rows: delimited(rows, "\t"),
    "semicolons": lambda rows: (
        delimited(rows, ";")
        .replace(".5", ",5")
        .replace(".25", ",25")
        .replace(".75", ",75")
        .replace(".0", ",0")
        .replace(".1", ",1")
    ),
    "markdown": lambda rows: delimited([["", *row, ""] for row in rows], "|").replace(
        "\n", "\n|---|---|\n", 1
    ),
    "right-aligned": aligned,
    "left-aligned": lambda rows: aligned(rows, "<"),
    "upper case": lambda rows: delimited(rows).upper(),
    "lower case": lambda rows: delimited(rows).lower(),
    "crlf": lambda rows: delimited(rows).replace("\n", "\r\n"),
    "cr": lambda rows: aligned(rows).replace("\n", "\r"),
    "utf-16": lambda rows: delimited(rows, "\t").encode("utf-16"),
    "utf-8-sig": lambda rows: delimited(rows).encode("utf-8-sig"),
    "cp1252": lambda rows: delimited(rows).encode("cp1252"),
    "titles": lambda rows: (
        f"Base 1951 to 1980\nSaved,2024-05-01\n\n{delimited(rows)}\nSource: us\n"
    ),
    "xlsx": workbook,
}


def assert_monthly(table):
    assert (table.data.tolist(), table.data.index.tolist()) == (VALUES, DATES)


@pytest.mark.parametrize("form", FORMS)
def test_the_layouts_read_alike_in_every_form(read, form):
    for rows in by_year(summaries=["J-D", "DJF"]), by_year(SEASONS, ""), by_year(None, "---"):
        assert_monthly(read(FORMS[form](rows)))
    for key in "côte est", "ces", 0:
        data = read(FORMS[form](WIDE), row=key).data
        assert data.to_dict() == {1991: 2.5, 1992: 7.5, 1993: 3.5, 1994: 1.5}


@pytest.mark.parametrize(
    "names",
    [
        " ".join(calendar.month_name),
        "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        *(" ".join(map(form.format, range(1, 13))) for form in ("{}", "{:02}", "M{:02}")),
    ],
)
def test_names_of_months(read, names):
    table = read(delimited(by_year(names.split(), summaries=["Annual", "M13"])))
    assert_monthly(table)
    assert table.warnings == ()


@pytest.mark.parametrize("names", ["Q1,Q2,Q3,Q4", "Qtr1,Qtr2,Qtr3,Qtr4", "DJF,MAM,JJA,SON"])
def test_years_by_quarters(read, names):
    data = read(f"year,{names},total\n2001,,5,3,8,16\n2002,1,9,,,10\n").data
    assert data.tolist() == [5, 3, 8, 1, 9]
    assert data.index.tolist() == pd.date_range("2001-04", periods=5, freq="QS").tolist()


@pytest.mark.parametrize("write", [delimited, aligned])
def test_repeated_headers_newest_first_and_a_row_for_each_month(read, write):
    header, *rows = by_year(gap="", summaries=["Annual"])
    assert_monthly(read(write([header, *rows[:2], ["Continued"], header, *rows[2:]])))
    assert_monthly(read(write([header, *rows[::-1]])))
    assert_monthly(read(write([["", *header[1:]], *rows])))
    assert_monthly(read(write(zip(*by_year(), strict=True))))


def test_columns_in_any_order(read):
    columns = list(zip(*by_year(summaries=["Total"]), strict=True))
    for order in columns[::-1], [columns[0], *sorted(columns[1:])]:
        assert_monthly(read(delimited(zip(*order, strict=True))))


def test_a_water_year_is_not_guessed(refusal):
    assert "--column" in refusal(delimited(by_year(MONTHS[9:] + MONTHS[:9])))


def test_a_provisional_value_is_a_value(read):
    assert_monthly(read(delimited(by_year()).replace(",***,***,***,***,***,***,***", "(P)")))


def test_other_rows_show_the_decimal_mark(read):
    text = "land\t2001\t2002\t2003\nA\t708.725\t722.899\t737.357\nB\t1.011.739\t999.000\t5\n"
    assert read(text, row="A").data.tolist() == [708725, 722899, 737357]


def test_words_that_line_up_by_chance(read):
    text = "year Q1 Q2 Q3 Q4\n2001 NA NA 1.5 2.5\n2002 -1.25\n"
    assert read(text, allow_gaps=True).data.tolist() == [1.5, 2.5, -1.25]


def test_a_short_row_that_does_not_line_up(read, refusal):
    header, first, *rows, last = by_year(gap="NA")
    assert_monthly(read(delimited([header, first, *rows, last[:6]], " ")))
    assert "line 2" in refusal(delimited([header, [first[0], *first[3:]], *rows], " "))
    header, *rows, last = by_year(gap="NA", summaries=["Annual"])
    assert "line 5" in refusal(delimited([header, *rows, [*last[:6], "0.1"]], " "))


@pytest.mark.parametrize(("names", "cells"), [("J-D D-N", "1.0  2.0"), ("Annual mean", "1.0")])
def test_spaces_among_the_summaries(read, names, cells):
    header, *rows = aligned(by_year()).splitlines()
    assert_monthly(read("\n".join([f"{header}   {names}", *(f"{row}   {cells}" for row in rows)])))


def test_a_year_of_few_values_and_unknown_markers_is_not_dropped(read, refusal):
    text = delimited(by_year(gap="M")).replace("2001,M,M", "2001,,")
    assert "line 5 ('Jun')" in refusal(text)
    assert_monthly(read(text, missing="M"))
    assert_monthly(read(text.removesuffix(",M\n"), missing="M"))


def test_a_table_with_no_header_and_its_own_marker(read):
    body = "".join(
        f"{row[0]}" + "".join(f"{c:>6}" for c in row[1:]) + "\n" for row in by_year(None, "-99.99")
    )
    table = read(f" 2001 2004\n{body} -99.99\n An index, from 1950 on\n")
    assert_monthly(table)
    assert "read as its months" in table.warnings[0]


@pytest.mark.parametrize(
    "names", [list("abcdefghijkl"), list(map(str, range(1, 14))), [f"Q{q}" for q in range(1, 13)]]
)
def test_other_columns_are_not_taken_for_months(refusal, names):
    rows = by_year(names[:12], "1", names[12:])
    assert "--column" in refusal(delimited(rows))


def test_faults_in_a_table_of_months_are_placed(read, refusal):
    text = delimited(by_year())
    spoilt = text.replace("2002,3.75,", "2002,?3,")
    assert "line 3 ('Jan')" in refusal(spoilt)
    assert "line 3 ('Jan')" in refusal(spoilt, missing="?3")
    assert read(spoilt, missing="?3", allow_gaps=True).data.isna().sum() == 1
    assert "line 3: '2oo2' is not a year" in refusal(text.replace("2002", "2oo2"))
    assert "line 5" in read(text.replace("2004", "2004*")).warnings[0]
    assert "2002-01-01" in refusal(text.replace("2003", "2002"))


def test_the_columns_of_months_can_still_be_had(save):
    path = save(aligned(by_year(gap="NA")))
    assert read_table(path, column="Mar").data.to_dict() == dict(enumerate(VALUES[::12], 2001))
    assert read_matrix(path).shape == (4, 13)
    assert batch(path).columns.tolist() == MONTHS


def batch(path):
    add_reader_arguments(parser := argparse.ArgumentParser())
    return read_arguments(parser.parse_args([str(path)]), all_columns=True).data


def test_choosing_rows(read, refusal, save):
    text = delimited(WIDE)
    assert "--row from 0 'Côte Est', 1 'Westland'" in refusal(text)
    assert read(text, row=["wes", 0]).data.columns.tolist() == ["Westland", "Côte Est"]
    assert batch(save(text)).columns.tolist() == ["Côte Est", "Westland"]
    assert "several rows" in refusal(text, row="People, all")
    assert "1 'Westland'" in refusal(text, row="Westlnd")
    assert "line 4) has no values" in refusal(text, row="Nowhere")
    assert "each once" in refusal(text, row=[1, "WES"])
    assert "one of them" in refusal(text, row=1, column=3)
    assert "column '1992', row 'Westland' (line 3): 'x'" in refusal(text.replace("5.5", "x"), row=1)
    many = delimited([WIDE[0], *([f"{i}th", *WIDE[2][1:]] for i in range(30)), WIDE[1]])
    assert "30 'Côte Est'" in refusal(many, row="Cote Est")


def test_a_header_of_years_is_never_data(read):
    table = read(delimited(WIDE[:3]), column=4)
    assert (table.data.name, table.data.tolist()) == ("1991", [2.5, 6.5])
    assert "--row" in table.warnings[0]
    total = ["Total", "", "", "4.5", "9", "13", "12", "11"]
    assert read(delimited([*WIDE[:3], total]), column=4).data.tolist() == [2.5, 6.5]
    assert read("land,2001,2002,2003\nNorway,2010,1995,2040\n").data.tolist() == [2010, 1995, 2040]


def test_values_that_look_like_years_stay_data(read):
    text = "Oslo,1990,2010\nBergen,2005,1985\nBodø,1970,2020\n"
    assert read("town,a,b\n" + text, column="a").data.tolist() == [1990, 2005, 1970]
    table = read(text, column=1)
    assert table.data.tolist() == [1990, 2005, 1970]
    assert "--header" in table.warnings[0]
    assert read(text, column=1, header=True).data.tolist() == [2005, 1970]
    dated = "date,2001,2002,2003\n2020-01,5,1,1\n2020-02,7,1,1\n"
    assert read(dated, column="2001").data.index.month.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("header", "first", "freq"),
    [
        ("2020M11,2020M12,2021M01,2021M02", "2020-11", "MS"),
        ("202011,202012,202101,202102", "2020-11", "MS"),
        ("Nov 2020,Dec 2020,Jan 2021,Feb 2021", "2020-11", "MS"),
        ("2020-Q3,2020-Q4,2021-Q1,2021-Q2", "2020-07", "QS"),
        ("1/30/20,1/31/20,2/1/20,2/2/20", "2020-01-30", "D"),
    ],
)
def test_headers_of_dates(read, header, first, freq):
    text = f"Province,Country,Lat,{header}\nNorth,Isle,51.5,1,1,1,1\n,Isle,50.5,5,3,8,2\n"
    data = read(text, row="Isle").data
    assert data.to_dict() == dict(
        zip(pd.date_range(first, periods=4, freq=freq), [5, 3, 8, 2], strict=True)
    )
    assert read(text, row="north").data.name == "North, Isle"


@pytest.mark.parametrize(
    "text",
    [
        "unit,geo\\time\t2004 \t2003 \t2002 \t2001 \nPC,NO\t: \t8.5 p\t3 \t5 b\nPC,SE\t1\t1\t1\t1",
        "TIME,2001,,2002,,2003,\nGEO,,,,,,\nNO,5,b,3,,8.5,p\n",
        "Code,2001 [YR2001],2002 [YR2002],2003 [YR2003]\nNO,5,3,8.5\n,,,\nData from us,,,\n",
        "Area code,Area,Y2001,Y2002,Y2003,Total\n162,NO,5,3,8.5,16.5\n",
    ],
)
def test_publishers_headers_of_years(read, text):
    assert read(text, row="no").data.to_dict() == {2001: 5, 2002: 3, 2003: 8.5}


@pytest.mark.parametrize("header", ["", "name,a,b,c\n"])
def test_rows_with_no_times(read, header):
    data = read(header + "x,5,3,8.5\ny,1,7,2.5\n", row="Y").data
    assert (data.name, data.to_dict()) == ("y", {0: 1, 1: 7, 2: 2.5})


@pytest.mark.parametrize(
    ("name", "months", "last"),
    [
        ("year_by_month_giss.csv", 141, -0.11),
        ("year_by_month_ragged.txt", 139, 0.31),
        ("year_by_season_oni.txt", 133, 0.9),
    ],
)
def test_downloads_by_year(shared, name, months, last):
    data = read_table(shared / "data" / "awkward" / name).data
    assert data.index.tolist() == pd.date_range("2000-01", periods=months, freq="MS").tolist()
    assert data.iloc[-1] == last


def test_download_by_row(shared):
    path = shared / "data" / "awkward" / "worldbank_wide.csv"
    with pytest.raises(InputError, match="--row"):
        read_table(path)
    data = read_table(path, row="Land B").data
    assert (data.index.tolist(), data.iloc[0]) == (list(range(1960, 1972)), 708725)
    np.testing.assert_array_equal(read_table(path, column=4).data[:2], [254331, 708725])

"""A doubtful file draws an error or a warning, and the flag that it names settles it."""

import tracemalloc

import numpy as np
import pytest

from ssaref.errors import InputError
from ssaref.tables import read_table
from ssaref.tables._formats import source

NAN = np.nan
GAPS = {"allow_gaps": True}


def dated(*values, separator=",", days=None):
    rows = zip(days or range(1, len(values) + 1), values, strict=True)
    return f"date{separator}v\n" + "".join(f"2024-01-{d:02}{separator}{v}\n" for d, v in rows)


@pytest.mark.parametrize(
    ("text", "words", "options", "values"),
    [
        ("a,b\n1,5\n2,6\n3,4\n", ["0 'a'", "1 'b'", "--column"], {"column": "b"}, [5, 6, 4]),
        (dated(1, "", 3), ["line 3", "--fill-gaps"], GAPS, [1, NAN, 3]),
        (dated(1, "NA", 2, "#N/A", 3), ["line 3", "line 5"], GAPS, [1, NAN, 2, NAN, 3]),
        ("1\nNaN\n3\n", ["line 2"], GAPS, [1, NAN, 3]),
        ('v\n1\n""\n3\n""\n5\n', ["line 3", "line 5"], GAPS, [1, NAN, 3, NAN, 5]),
        ("v\n1\n#N/A\n3\n", ["line 3"], GAPS, [1, NAN, 3]),
        ("2024-01-01 1\n2024-01-02\n2024-01-03 3\n", ["line 2"], GAPS, [1, NAN, 3]),
        (dated(1, "?", 3), ["line 3", "--missing"], {"missing": "?", **GAPS}, [1, NAN, 3]),
        ("v\n1\n\n3\n4\n", ["line 3", "--fill-gaps"], GAPS, [1, NAN, 3, 4]),
        ("v\n1\n\n3\n4\n", ["--skip-empty"], {"skip_empty": True}, [1, 3, 4]),
        (dated(1, 2, 4, days=[1, 2, 4]), ["2024-01-03", "--fill-gaps"], GAPS, [1, 2, NAN, 4]),
        (dated(1, 2, 4, days=[1, 2, 4]), ["--ignore-dates"], {"ignore_dates": True}, [1, 2, 4]),
        (",v\n0,5\n1,7\n3,2\n4,1\n", ["absent", "line 4"], GAPS, [5, 7, NAN, 2, 1]),
        (dated(3, 2, 1, days=[3, 2, 1]), ["line 3", "--sort"], {"sort": True}, [1, 2, 3]),
        *(
            (
                dated(1, 2, 4, 5, days=[1, 2, 2, 3]),
                ["line 4", "line 3"],
                {"repeats": how},
                [1, x, 5],
            )
            for how, x in {"first": 2, "last": 4, "mean": 3, "sum": 6}.items()
        ),
        (
            dated("1,234", 987, separator=";"),
            ["'1,234'", "--decimal"],
            {"decimal": "."},
            [1234, 987],
        ),
        (dated("1.234", "2.345", separator=";"), ["--decimal"], {"decimal": ","}, [1234, 2345]),
        (dated(987, "1.012", separator="\t"), ["--decimal"], {"decimal": ","}, [987, 1012]),
        ("1,5\n7,25\n3,5\n", ["line 1", "--separator"], {"separator": "none"}, [1.5, 7.25, 3.5]),
        ("1,5\n7,25\n3,5\n", ["--separator"], {"decimal": ","}, [1.5, 7.25, 3.5]),
        ("1,5\n7,2\n3,5\n", ["--separator"], {"separator": ",", "column": 1}, [5, 2, 5]),
        ("1 234\n7 250\n3 500\n", ["--separator"], {"separator": "none"}, [1234, 7250, 3500]),
        ("v\n1,5\n2,5\n3,5\n", ["line 2"], {"separator": "none"}, [1.5, 2.5, 3.5]),
        ("Week 1,5\nWeek 2,7\n", ["--separator comma"], {"separator": "comma"}, [5, 7]),
        ("t  v\n1  2 058\n2  1 990\n3  1 200", ["wide"], {"separator": "wide"}, [2058, 1990, 1200]),
        ("13.01.2020\t1.234\n14.01.2020\t2.345\n", ["--decimal"], {"decimal": ","}, [1234, 2345]),
        ("run,time\n1,5\n2,7\n3,3\n4,9\n", ["1 'time'"], {"column": "time"}, [5, 7, 3, 9]),
        ("t,temp,rh\n1,5°,3\n2,6°,9\n3,7°,4\n", ["1 'temp'"], {"column": "rh"}, [3, 9, 4]),
        ("Title\nSales 2024\n1\n2\n", ["line 2", "--header"], {"header": True}, [1, 2]),
        ("v\n1\n2\nabout 5\n", ["line 4", "--skip-footer"], {"skip_footer": 1}, [1, 2]),
        (dated(1, 2) + ",3\n", ["line 4", "--skip-footer"], {"skip_footer": 1}, [1, 2]),
        ('"Title\n' + dated(1, 2), ["line 1", "--skip-lines"], {"skip_lines": 1}, [1, 2]),
    ],
)
def test_the_named_flag_settles_it(read, refusal, text, words, options, values):
    message = refusal(text)
    assert [word for word in words if word not in message] == []
    np.testing.assert_array_equal(read(text, **options).data, values)


@pytest.mark.parametrize(
    "cell",
    ["?0.2", "inf", "1e999", "1_000", "10²", "0x10", "<0", "1.2.3", "#DIV/0!", "1 2", "--1"],
)
@pytest.mark.parametrize("row", [0, 2, 5])
def test_a_spoilt_number_is_named_wherever_it_stands(refusal, cell, row):
    values = ["1.5", "7.5", "3.5", "2.5", "9.5", "4.5"]
    values[row] = cell
    assert f"line {row + 2}" in refusal(dated(*values), **GAPS)
    assert f"line {row + 1}" in refusal("\n".join(values), **GAPS)


@pytest.mark.parametrize(
    ("text", "options", "word"),
    [
        ("", {}, "is empty"),
        ("date,v\n", {}, "no rows of numbers"),
        (bytes(range(256)), {}, "not text"),
        (b"\x1f\x8b\x08", {}, "gzip"),
        (b"\xd0\xcf\x11\xe0", {}, "xlsx or CSV"),
        (b"v\n1\n\xff\n", {"encoding": "utf-8"}, "line 3"),
        ("1\n2\n", {"encoding": "klingon"}, "--encoding"),
        ("1\n2\n", {"separator": "ab"}, "--separator"),
        ("1\n2\n", {"sort": True}, "--date-column"),
        ("year,v\n2001,\n2002,\n2003,\n", {}, "no column of numbers"),
        (",date,v\n0,2024-01-01,a\n1,2024-01-02,b\n", {}, "no column of numbers"),
        (dated(1, 2), {"column": "w"}, "1 'v'"),
        (dated(1, 2), {"column": 2}, "no column '2'"),
        (dated(1, 2), {"column": 0}, "another --column"),
        (dated(1, 2), {"column": [1, "v"]}, "twice"),
        ("v,v\n5,2\n3,9\n", {"column": "v"}, "0, 1"),
        (dated(1, "1,234.5", 3), {}, "line 3"),
        (dated("1.5", "2,5", 3, separator=";"), {}, "line 3"),
        (dated("50%", "0.5", "20%"), {}, "unit"),
        (dated(1, 2, 3).replace("01-03", "13-45"), {}, "line 4"),
        (dated(1, 2, 3).replace("01-01", "02-30"), {}, "line 2"),
        (dated(1, 2, 3).replace("2024-01-03", "2204-01-03"), GAPS, "too many to fill"),
        (dated(1, 2) + dated(3, 4, days=[3, 4]), {}, "line 4"),
        ("1 5 6\n2 7\n3 8 9\n4 1 1\n", {"column": 1}, "line 2"),
        ('t,v,note\n1,5,"a\n2,6,b\n3,7,"c\n4,1,d\n', {}, "line 2"),
        ("t,v\n0,1\n1,5\n2,3\n2.6,1\n4,2\n5,1\n", GAPS, "line 5"),
        ("year\tv\n1950\tabout 1031\n1951\t5\n1952\t7\n1953\t1\n", {}, "line 2"),
        ("t v\n1 5 est\n2 8\n3 9\n4 1\n5 3\n", {}, "line 2"),
        ("v   note\nabout 1.5   ok\n2.5   ok\n3.5   ok\n1.5   ok\n", {}, "line 2"),
        ("v\n1.5 est\n2.5\n3.5\n1\n", {}, "line 2"),
        ("2020-01-01,1,250\n2020-01-02,800\n2020-01-03,1,900\n", {"column": 1}, "'1,250'"),
        ("t,v,note\n1,1,250,\n2,800,\n3,900,a\n", {"column": "v"}, "'1,250'"),
        ("date,v\n20200130,1\n20200131,4\n20200201,2\n20200232,5\n", GAPS, "line 5: '20200232'"),
        ("land,a,b,c,d\nNorway,1.5,5,3,4\n", {}, "--row"),
        (dated(1, "\x1b[31m" + "x" * 5000, 3), {}, r"\x1b[31m"),
    ],
)
def test_refusals(refusal, text, options, word):
    assert word in refusal(text, **options)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (dated(10, -999, 12, 11), "--missing -999"),
        (dated(10, 9999.9, 12, 11), "--missing 9999.9"),
        (dated(1300, -611, -999, 9, -999), "--missing -999"),
        (dated(0, 0, -99.9, 0), "--missing -99.9"),
        (dated(1, 2, -9.99e8, 4), "--missing -999000000"),
        (dated(1013, 1011, 0, 1009, 1015, 1012), "--missing 0"),
        ("v,note\nerr,a\n3,b\n1,c\n", "line 2"),
        ("time,v\n45000.5,1\n45001,7\n", "--date-format excel"),
        (dated(1, 2) + "Total,3\n", "line 4"),
        ("v\n1\n2\n3\nbroken\n", "line 5"),
        ("about 5\n1\n2\n3\n", "line 1"),
        ("0\n1.5\n2.5\n", "--header"),
        ("v\n1\n# 2\n3\n", "line 3"),
        ("date,v\nspring,1\nsummer,2\n", "--date-format"),
        ("date,v\n45000,1\n45001,7\n", "--date-format excel"),
        ("d,v\nJan-49,1\nFeb-49,7\n", "1949-01-01"),
        ("é\n1\n2\n".encode("cp1252"), "--encoding"),
    ],
)
def test_warnings(read, text, word):
    (warning,) = read(text).warnings
    assert word in warning


def test_uneven_times_without_a_name_draw_a_warning(read):
    assert "--date-column 0" in read("0 5\n1 3\n4 8\n9 1\n11 2\n", column=1).warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        dated(99, 50, 80, 12),
        dated(-1, 0, 1, 2),
        dated(0, 3, 0, 8, 1, 2, 0, 14),
        dated(99.9, 97, 99.9, 92, 99.5),
        "Station,12\n" + dated(1, 2).replace(",v", ",Sales 2024"),
    ],
)
def test_ordinary_files_draw_no_warning(read, text):
    assert read(text).warnings == ()


def test_markers_match_by_value(read):
    text = dated("1,5", "-99,990", "-9999", "2,5", separator=";")
    data = read(text, missing=[-99.99, "-9999.0"], **GAPS).data
    np.testing.assert_array_equal(data, [1.5, NAN, NAN, 2.5])


def test_a_marker_matches_after_single_precision(read):
    data = read(dated(1, float(np.float32(-99.99)), 2), missing=-99.99, **GAPS).data
    np.testing.assert_array_equal(data, [1, NAN, 2])


def test_header_flags(read):
    assert read("0\n1.5\n2.5\n", header=True).data.tolist() == [1.5, 2.5]
    assert read("Title\n1.5\n2.5\n", header=False).data.name == "value"


def test_echoed_names_are_safe(read):
    assert read("t,\x1b[2J\u202e" + "v" * 999 + "\n1,5\n2,3\n").summary.count("v") < 70
    assert read("t,\x1b[2J\u202ev\n1,5\n2,3\n").summary.isprintable()


def test_unreadable_paths(tmp_path):
    for path in tmp_path, tmp_path / "absent", "a\0b":
        with pytest.raises(InputError, match="cannot read"):
            read_table(path)


def test_limits(refusal, monkeypatch):
    monkeypatch.setattr(source, "MAX_CELLS", 20)
    for text in "1\n" * 21, "1," * 30, "1 " * 30, "1 2 3\n" * 8:
        assert "over the limit of 20" in refusal(text)
    monkeypatch.setattr(source, "MAX_BYTES", 10)
    assert "MiB" in refusal("1\n" * 6)


@pytest.mark.parametrize("line", ["12.5\n", "12.5,13.5,14.5\n", "12.5 13.5 14.5\n"])
def test_too_many_cells_are_refused_before_they_are_split(save, monkeypatch, line):
    path = save(line * (5_000_000 // len(line)))
    monkeypatch.setattr(source, "MAX_CELLS", 500_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit"):
            read_table(path)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * path.stat().st_size  # The lines alone would take more.


def test_endless_standard_input_is_cut_off(monkeypatch):
    class Endless:
        served = 0

        def read(self, size):
            self.served += size
            return b"1" * size

    stream = Endless()
    stream.buffer = stream
    monkeypatch.setattr("sys.stdin", stream)
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="standard input is over the limit"):
        read_table("-")
    assert stream.served == 1001


def test_damaged_files_never_crash(read):
    rng = np.random.default_rng(0)
    seeds = [dated(1.5, 2, 3, 4), "1958 3 1958.208 315.7\n1958 4 1958.292 317.4\n", "v\n1\n2\n3\n"]
    pieces = [*'\n\n,;\t "#-.:/e09²\0', "NA", "1e308", "12:30", "Jan", "99999999999999999999"]
    outcomes = set()
    for trial in range(400):
        text = list(seeds[trial % 3])
        for place in rng.integers(len(text), size=3):
            text[place] = pieces[rng.integers(len(pieces))]
        try:
            result = read("".join(text), allow_gaps=True)
            outcomes.add(("read", result.summary.isprintable()))
        except InputError as error:
            outcomes.add(("refused", str(error).isprintable()))
    assert outcomes == {("read", True), ("refused", True)}

import argparse
import csv
import os
import stat
import threading

import numpy as np
import pandas as pd
import pytest

from ssaref._runtime.files import check_writable, replacing
from ssaref.errors import InputError
from ssaref.tables import read_table, write_table
from ssaref.tables._flags import add_reader_arguments, read_arguments

FRAME = pd.DataFrame({"v": [0.1, np.nan]}, pd.date_range("2024-01-01", periods=2, name="date"))
TEXT = "date,v\n2024-01-01,0.1\n2024-01-02,\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def test_standard_output(capsys):
    write_table(FRAME, "-")
    assert capsys.readouterr().out == TEXT


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(50),
        pd.date_range(np.datetime64("0850-01-01", "s"), periods=50, unit="s"),
        pd.date_range("2024", periods=50, freq="250ms"),
        pd.date_range("2024", periods=50, freq="h", tz="Asia/Kolkata"),
        pd.timedelta_range(0, periods=50, freq="h"),
    ],
)
def test_round_trip(tmp_path, index):
    values = np.random.default_rng(0).standard_normal(50) * np.logspace(-300, 300, 50)
    write_table(pd.DataFrame({"v": values}, index), tmp_path / "out.csv")
    data = read_table(tmp_path / "out.csv").data
    assert (data.tolist(), data.index.tolist()) == (values.tolist(), index.tolist())


@pytest.mark.parametrize("index", [pd.RangeIndex(30), pd.date_range("2024", periods=30)])
def test_cycles_named_after_their_periods_read_back(tmp_path, index):
    values = np.random.default_rng(0).standard_normal((30, 3))
    frame = pd.DataFrame(values, index, ["trend", "week", "year"])
    write_table(frame, path := tmp_path / "out.csv")
    with pytest.raises(InputError, match="3 columns of numbers"):
        read_table(path)
    for name, column in frame.items():
        assert read_table(path, column=name).data.to_dict() == column.to_dict()


@pytest.mark.parametrize(
    ("label", "written"),
    [
        *((text, "'" + text) for text in ("=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "＝1")),
        ("a;=1", "a;'=1"),
        ("a\r=1", "a\n'=1"),
        ("a-b", "a-b"),
        ("\x1b[2Ja\x00\x07\x7f\x9b", r"\x1b[2Ja\x00\x07\x7f\x9b"),
        ("a\u202eb", r"a\u202eb"),
        ("می\u200cشود\t°C", "می\u200cشود\t°C"),
    ],
)
def test_labels_stay_text(tmp_path, label, written):
    frame = pd.DataFrame({label: [label], "v": [-1.5]}, pd.Index([label], name=label))
    write_table(frame, tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [[written, written, "v"], [written, written, "-1.5"]]


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "plot.png"
    path.write_text("old")

    def fail():
        with replacing(path) as draft:
            draft.write_text("half")
            raise KeyError(draft.suffix)

    with pytest.raises(KeyError, match="png"):
        fail()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_bad_destinations(tmp_path):
    for path, word in (tmp_path, "is a folder"), (tmp_path / "no" / "out", "does not exist"):
        with pytest.raises(InputError, match=word):
            check_writable(path)
        with pytest.raises(InputError, match=word):
            write_table(FRAME, path)
    check_writable(tmp_path / "new.csv")
    assert not list(tmp_path.iterdir())


@posix
def test_links_and_permissions(tmp_path):
    real, link, new, plain = (tmp_path / name for name in ("real", "link", "new", "plain"))
    real.touch()
    real.chmod(0o640)
    link.symlink_to("real")
    write_table(FRAME, link)
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == (TEXT, 0o640)
    write_table(FRAME, new)
    plain.touch()
    assert new.stat().st_mode == plain.stat().st_mode


@posix
def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    write_table(FRAME, pipe)
    reader.join(10)
    assert (received, pipe.is_fifo()) == ([TEXT], True)


@posix
def test_dev_stdout_sent_to_a_file_keeps_what_came_before(capfd):
    os.write(1, b"before\n")
    write_table(FRAME, "/dev/stdout")
    assert capfd.readouterr().out == "before\n" + TEXT


def test_flags(save):
    parser = argparse.ArgumentParser()
    add_reader_arguments(parser)
    path = str(save("year,a,b\n2002,1,-99.99\n2001,-1,4\n2003,5,6\n"))
    flags = "--column b --column 1 --missing -99.99 --missing -1 --sort"
    data = read_arguments(parser.parse_args([path, *flags.split()]), allow_gaps=True).data
    np.testing.assert_array_equal(data, [[4, np.nan], [np.nan, 1], [6, 5]])
    assert "%d.%m.%Y" in parser.format_help()


def test_a_batch_takes_every_column_of_values(save):
    parser = argparse.ArgumentParser()
    add_reader_arguments(parser)
    path = str(save(",year,a,note,b\n0,2001,1,x,9\n1,2002,7,y,4\n2,2003,5,z,6\n"))
    data = read_arguments(parser.parse_args([path]), all_columns=True).data
    assert data.to_dict("list") == {"a": [1, 7, 5], "b": [9, 4, 6]}
    assert data.index.tolist() == [2001, 2002, 2003]

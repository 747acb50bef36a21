"""A file that is damaged, foreign, too large or too new gets a clear error, and takes no memory."""

import hashlib
import io
import json
import os
import pickle
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

import ssaref

X = np.where(np.arange(20) == 3, np.nan, np.sin(np.arange(20)))
SERIES = pd.Series(X, pd.date_range("2024", periods=20, tz="Europe/Paris"))


def npy(array):
    np.lib.format.write_array(stream := io.BytesIO(), np.asanyarray(array))
    return stream.getvalue()


def npy_header(shape, descr="<f8"):
    layout = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), layout)
    return stream.getvalue()


def rewrite(path, header=None, *, seal=True, packing=zipfile.ZIP_STORED, **arrays):
    """Change entries of the header, and members, which None removes. `seal` mends the checksum."""
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    if header:
        old = json.loads(np.load(io.BytesIO(members["header.npy"])).tobytes())
        header = np.frombuffer(json.dumps(old | header).encode(), np.uint8)
        members["header.npy"] = npy(header)
    for name, array in arrays.items():
        members[f"{name}.npy"] = array if isinstance(array, bytes | None) else npy(array)
    members = {name: content for name, content in members.items() if content is not None}
    if seal:  # As the manual defines it.
        names = sorted(members.keys() - {"checksum.npy"})
        pieces = (name.encode() + hashlib.sha256(members[name]).digest() for name in names)
        digest = hashlib.sha256(b"".join(pieces)).digest()
        members["checksum.npy"] = npy(np.frombuffer(digest, np.uint8))
    with zipfile.ZipFile(path, "w", packing) as file:
        for name, content in members.items():
            file.writestr(name, content)


@pytest.fixture
def path(tmp_path):
    """Of 20 points, with L = 5, K = 12 and k = 2."""
    ssaref.decompose(SERIES, 5, 2, gaps="skip").save(tmp_path / "model")
    return tmp_path / "model"


def refused(path, message, error=ssaref.InputError, **settings):
    """Check the error, and return the peak of memory on the way to it."""
    tracemalloc.start()
    try:
        with pytest.raises(error, match=f"^cannot load '.*{path.name}': .*{message}"):
            ssaref.load(path, **settings)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_what_is_no_file(tmp_path):
    refused(tmp_path / "absent", "no such file")
    refused(tmp_path, "it is a folder")
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        refused(tmp_path / "pipe", "it is a pipe")
    for call in (ssaref.load, ssaref.decompose([1, 2, 3]).save):
        with pytest.raises(ssaref.InputError, match="not a file's name"):
            call(io.BytesIO())
        with pytest.raises(ssaref.InputError, match="null"):
            call("a\0b")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda file: None, "it is empty"),
        (lambda file: file.write(b"date,value\n"), "not written by ssaref"),
        (lambda file: np.save(file, X), "not written by ssaref"),
        (lambda file: np.savez(file, sigma=X), "not written by ssaref"),
        (lambda file: np.savez(file, header=X), "not written by ssaref"),
        (lambda file: np.savez(file, header=np.uint8([*b"[1]"])), "not written by ssaref"),
        (lambda file: pickle.dump(ssaref.decompose([1, 2, 3]), file), "looks like a pickle"),
    ],
)
def test_a_foreign_file(path, write, message):
    with path.open("wb") as file:
        write(file)
    refused(path, message)


def test_a_newer_file_is_told_apart_whatever_else_has_changed(path):
    rewrite(path, {"version": 2}, seal=False, checksum=None, U=None)
    refused(path, "version 2 of the format, and this release reads up to 1: upgrade ssaref")


def test_a_file_that_is_cut_short(path):
    whole = path.read_bytes()
    for size in [*range(1, len(whole), 97), len(whole) - 1]:
        path.write_bytes(whole[:size])
        refused(path, "its end is missing")


def test_a_flipped_bit_is_refused_or_changes_nothing(path):
    whole, rng, refusals = path.read_bytes(), np.random.default_rng(0), 0
    for position in rng.integers(len(whole), size=150):
        flipped = bytearray(whole)
        flipped[position] ^= 1 << int(rng.integers(8))
        path.write_bytes(flipped)
        try:
            ssaref.load(path).save(path)
        except ssaref.SSAError:
            refusals += 1
        else:
            assert path.read_bytes() == whole
    assert refusals > 100


@pytest.mark.parametrize("changes", [{"sigma": [2.0, 1.0]}, {"header": {"mean": 1.0}}])
def test_an_edit_that_leaves_a_sound_zip_fails_the_checksum(path, changes):
    rewrite(path, seal=False, **changes)
    refused(path, "it has changed since it was saved")
    rewrite(path)
    assert ssaref.load(path).rank == 2


def labels(tag, *parts):
    return {"header": {"labels": {"index": {"$": tag, "parts": parts}}}}


DATES = {"$": "array", "parts": ["labels_0"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"U": None}, "the member 'U' is missing"),
        ({"places": None}, r"'V' is float64 \(12, 2\), not float64 \(16, 2\)"),
        ({"extra": X}, "'extra' does not belong"),
        ({"U": np.ones((2, 5))}, r"'U' is float64 \(2, 5\), not float64 \(5, 2\)"),
        ({"U": np.ones((5, 2), "f4")}, r"'data' is float64 \(20,\), not float32"),
        ({"U": np.full((5, 2), None)}, "'U' has the dtype object"),
        ({"U": npy_header((10**15, 2))}, "'U' has 0 bytes"),
        ({"labels_0": npy_header((10**15,), "<U0")}, "has the dtype"),
        ({"data": np.arange(20)}, "'data' is int64"),
        ({"data": np.full(20, np.inf)}, "'data' holds infinity"),
        ({"V": np.full((12, 2), np.nan)}, "'V' is not finite"),
        ({"sigma": [1.0, -1.0]}, "'sigma' is negative"),
        ({"sigma": []}, "no components"),
        ({"places": np.zeros(16, bool)}, "a mask is empty"),
        ({"packing": zipfile.ZIP_BZIP2}, "unknown compression"),
        ({"header": {"version": "1"}}, "its version is '1'"),
        ({"header": {"holds": "cake"}}, "'cake' is missing or unknown"),
        ({"header": {"window": [30]}}, "window=30 is too long"),
        ({"header": {"groups": {"a": [2]}}}, "component 2"),
        ({"header": {"mean": float("nan")}}, "its mean is wrong"),
        (labels("pandas.RangeIndex", 0, 19, 1, None), "labels do not fit"),
        (labels("pandas.IntervalIndex", [0] * 20, [1] * 20, "left", []), "unhashable"),
        (labels("tuple", DATES, DATES), "'labels_0' is missing"),
        (labels("os.system", "true"), "'os.system' is missing or unknown"),
        (labels("pandas.offset", "np", 1, False, {}, None), "'np' is missing or unknown"),
        (labels("pandas.Index", DATES, "int64[pyarrow]", None), "is not stored"),
        (labels("dateutil.tzfile", "../zone"), "is no time zone"),
        (labels("pandas.DatetimeIndex", DATES, "dateutil/zone", None, None), "of the wrong type"),
        (labels("zoneinfo", "Mars/Olympus"), "unknown here: upgrade tzdata"),
    ],
)
def test_a_true_checksum_does_not_excuse_wrong_content(path, changes, message):
    rewrite(path, **changes)
    refused(path, message)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recent": None}, "'recent' is missing"),
        ({"recent": np.ones((4, 0))}, r"'recent' is float64 \(4, 0\)"),
        ({"factor": np.ones((5, 4))}, r"'factor' is float64 \(5, 4\)"),
        ({"rows": np.full((1, 5), np.inf)}, "'rows' is not finite"),
        ({"U": np.ones((5, 2), int)}, "'U' is int64"),
        ({"header": {"window": [6]}}, r"'U' is float64 \(5, 2\), not float64 \(6, 2\)"),
        ({"header": {"circular": [True]}}, "no fit has such a basis"),
        ({"header": {"circular": []}}, "'circular' does not fit"),
        ({"header": {"count": 2}}, "count=2 is too small"),
        ({"header": {"weight": 2.0}}, "its weight is wrong"),
        ({"header": {"forgetting": 0.0}}, "its forgetting is wrong"),
    ],
)
def test_a_basis_with_wrong_content(path, changes, message):
    ssaref.fit(X[4:], 5, 2).save(path)
    rewrite(path, **changes)
    refused(path, message)


def test_the_other_byte_order_is_read(path):
    U = ssaref.load(path).U
    rewrite(path, U=U.astype(U.dtype.newbyteorder()))
    np.testing.assert_array_equal(ssaref.load(path).U, U, strict=True)


@pytest.mark.parametrize(
    "changes",
    [
        lambda: {"V": np.zeros((2**20, 2))},
        lambda: {"header": {"more": " " * 2**22}},
        lambda: {"header": {"more": [[]] * 50_000}},
        lambda: labels("pandas.RangeIndex", 0, 10**12, 1, None),
        lambda: {f"{i:0>60000}": b"" for i in range(40)},
    ],
    ids=["array", "text", "items", "range", "directory"],
)
def test_too_much_is_refused_before_it_is_taken(path, changes):
    rewrite(path, packing=zipfile.ZIP_DEFLATED, **changes())
    peak = refused(path, "past memory_limit", ssaref.MemoryLimitError, memory_limit="8MB")
    assert peak < 1e6


def test_sizes_are_compared_before_a_large_member_is_read(path):
    rewrite(path, data=np.zeros(2**19), places=None)
    assert refused(path, "'V' is float64") < 1e6

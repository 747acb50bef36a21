import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import ssaref

SMALL = "--max-length", 12
SUBJECTS = """\
import ssaref
def right(series, window, rank):
    print("chatter")
    return ssaref.decompose(series, window, rank, backend="reference").components()
def centred(series, window, rank):
    return right(series - series.mean(), window, rank)
"""


@pytest.fixture
def subjects(tmp_path):
    (tmp_path / "my_ssa.py").write_text(SUBJECTS)
    sys.modules.pop("my_ssa", None)  # The manual's examples have a module of this name too.
    yield
    sys.modules.pop("my_ssa", None)


@pytest.fixture
def result(tmp_path):
    """A dated series and its four leading triples, in the forms that people save them in."""
    values = np.random.default_rng(0).standard_normal(60).cumsum()
    dates = pd.date_range("2020-01-01", periods=60, name="day")
    pd.DataFrame({"a": values, "b": values[::-1]}, dates).to_csv(tmp_path / "data.csv")
    d = ssaref.decompose(values, 20, 4)
    np.savetxt(tmp_path / "sigma.txt", d.sigma)
    pd.DataFrame(d.U, columns=list("abcd")).to_csv(tmp_path / "u.csv")
    np.save(tmp_path / "vt.npy", d.V.T)
    np.savetxt(tmp_path / "columns.csv", d.components().T, delimiter=",")
    np.save(tmp_path / "rows.npy", d.components())
    np.savetxt(tmp_path / "first.txt", d.components()[0])
    return "certify", "data.csv", "--column", "a", "--window", 20


@pytest.mark.full
def test_a_backend_and_a_part(cli):
    options = "--law", "svd.values", *SMALL, "--dtype", "float32", "--json", "-"
    status, out, _ = cli("backend", "numpy", "--set", "solver=lanczos", *options)
    report = json.loads(out)
    assert (status, report["limits"]["dtype"]) == (0, "float32")
    assert "solver lanczos" in report["subject"]
    status, out, _ = cli("part", "hankelizer", "numpy", "--law", "hankelizer.*", *SMALL)
    assert (status, "PASSED" in out) == (0, True)


def test_a_function_in_the_current_folder_whose_prints_stay_out_of_the_report(cli, subjects):
    options = "--level", "strict", "--seed", 3, "--law", "pipeline.groups", "--json", "-"
    status, out, err = cli("python", "my_ssa:right", *SMALL, *options)
    report = json.loads(out)
    assert (status, report["level"], report["seed"], "chatter" in err) == (0, "strict", 3, True)


def test_a_failure_exits_1_is_written_saved_and_can_be_expected(cli, subjects):
    call = "python", "my_ssa:centred", *SMALL, "--law", "pipeline.groups", "--saved", "cases"
    status, out, _ = cli(*call, "--json", "r.json", "--junit", "r.xml")
    assert (status, "centred" in out) == (1, True)
    assert json.loads(Path("r.json").read_text())["passed"] is False
    assert ElementTree.parse("r.xml").find("testsuite").get("failures") == "1"
    status, out, _ = cli(*call, "--expect-failure", "pipeline.groups=it centres, a=b")
    assert status == 0
    assert "expected failure: it centres, a=b" in out
    assert "replayed" in out


def test_a_command_gets_its_words_as_they_are(cli, program):
    words = ["--level", "a b", "$HOME;", "--", "-x"]
    command = program(greeting="sys.exit(repr(sys.argv[1:]))")
    status, out, _ = cli("command", *SMALL, "--timeout", 60, "--", *command, *words)
    assert (status, repr(words) in out) == (1, True)


def test_vectors(cli):
    status, out, _ = cli("vectors", "export", "new/folder", *SMALL, "--level", "strict")
    vectors = json.loads(Path("new/folder/vectors.json").read_text())["vectors"]
    assert (status, f"{len(vectors)} vectors at level strict" in out) == (0, True)
    Path(f"{vectors[0]['id']}.json").write_text('{"refused": "no"}')
    status, out, _ = cli("vectors", "judge", "new/folder", ".")
    assert (status, f"no answer: {len(vectors) - 1} of" in out) == (1, True)


@pytest.mark.parametrize(
    "files",
    [
        "--components columns.csv",
        "--components rows.npy",
        "--components first.txt",
        "--sigma sigma.txt",
        "--sigma sigma.txt --u u.csv --v vt.npy --components rows.npy --algorithm matrix-free",
    ],
)
def test_certify_reads_a_result_in_any_layout(cli, result, files):
    status, out, err = cli(*result, *files.split(), "--level", "strict")
    assert (status, "PASSED" in out, "2020-02-29" in out, err) == (0, True, True, "")


def test_certify_rejects_the_result_of_other_data(cli, result):
    assert cli(*result[:3], "b", *result[4:], "--components", "rows.npy")[0] == 1


def test_certify_channels_and_an_image(cli, result):
    table = pd.read_csv("data.csv", index_col=0)
    np.save("channels.npy", ssaref.decompose(table.to_numpy(), 20, 2).components().reshape(2, -1))
    assert cli(*result, "--column", "b", "--components", "channels.npy")[0] == 0
    image = table["a"].to_numpy().reshape(6, 10)
    np.savetxt("image.txt", image)
    np.save("parts.npy", ssaref.decompose(image, (3, 4), 2).components()[0])
    assert cli("certify", "image.txt", "--window", "3x4", "--components", "parts.npy")[0] == 0


def test_certify_names_a_gap_in_the_data(cli, result):
    pd.read_csv("data.csv").drop(index=9).to_csv("data.csv", index=False)
    status, _, err = cli(*result, "--components", "rows.npy")
    assert (status, "2020-01-10" in err, "--fill-gaps" in err) == (2, True, False)


def test_laws_and_version(cli):
    assert "operator." in cli("laws")[1]
    status, out, _ = cli("laws", "solver")
    assert (status, "svd.values" in out, "operator." in out) == (0, True, False)
    assert cli("--version")[:2] == (0, f"ssaref-check {ssaref.__version__}\n")


@pytest.mark.parametrize(
    "command",
    [
        "",
        *["backend", "part", "python", "command", "laws", "certify"],
        "vectors export",
        "vectors judge",
    ],
)
def test_help(cli, command):
    status, out, _ = cli(*command.split(), "--help")
    assert (status, out.startswith(f"usage: ssaref-check {command}")) == (0, True)


CERTIFY = "certify data.csv --column a --window"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("", "COMMAND"),
        ("vectors", "ACTION"),
        ("backend nmupy", "did you mean 'numpy'"),
        ("backend numpy --set solver", "SETTING=VALUE"),
        ("backend numpy --set sovler=auto", "did you mean 'solver'"),
        ("backend numpy --level lax", "invalid choice"),
        ("backend numpy --law svd.valeus", "did you mean 'svd.values'"),
        ("backend numpy --max-rank 0", "too small"),
        ("backend numpy --tolerance nan", "invalid"),
        ("backend numpy --json absent/r.json", "does not exist"),
        ("backend numpy --json - --junit -", "taken by --json"),
        ("python absent:f", "cannot import"),
        ("python my_ssa.py", "MODULE:ATTRIBUTE"),
        ("command", "PROGRAM"),
        ("command -- ./absent", "cannot start"),
        ("command --timeout -1 -- ./absent", "above 0"),
        ("vectors judge absent .", "cannot read the vectors"),
        (f"{CERTIFY} 20", "no result"),
        (f"{CERTIFY} half --u u.csv", "ROWSxCOLUMNS"),
        (f"{CERTIFY} 60 --u u.csv", "too long"),
        (f"{CERTIFY} 21 --u u.csv", "must have 21 numbers"),
        (f"{CERTIFY} 20 --u absent.csv", "--u 'absent.csv'"),
        (f"{CERTIFY} 20 --sigma u.csv", "one row or one column"),
        (f"{CERTIFY} 20 --u u.csv --components first.txt", "number of triples"),
        (f"{CERTIFY} 20 --u u.csv --json ./data.csv", "not an earlier report"),
        (f"{CERTIFY} 20 --u - --v -", "one file only"),
    ],
)
def test_a_wrong_call_is_one_line_and_exits_2(cli, result, words, said):
    status, out, err = cli(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert said in err


@pytest.mark.parametrize("flag", ["--json", "--junit"])
def test_a_report_replaces_an_earlier_report_and_no_other_file(cli, subjects, flag, brief):
    call = "python", "my_ssa:right", *SMALL, "--law", "pipeline.form", flag
    assert [cli(*call, "report")[0] for _ in range(2)] == [0, 0]
    Path("link").symlink_to("my_ssa.py")
    for name in "my_ssa.py", "link":
        status, _, err = cli(*call, name)
        assert (status, "not an earlier report" in err) == (2, True)
    assert Path("my_ssa.py").read_text() == SUBJECTS


def test_ctrl_c_still_prints_and_writes_the_report(cli, tmp_path):
    (tmp_path / "stopped.py").write_text("def f(*call):\n    raise KeyboardInterrupt\n")
    status, out, _ = cli("python", "stopped:f", "--json", "report.json")
    assert (status, "it was interrupted" in out) == (130, True)
    assert json.loads(Path("report.json").read_text())["passed"] is False


def test_a_terminal_gets_a_progress_bar(cli, subjects, brief, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Checking:" in cli("python", "my_ssa:right", *SMALL, "--law", "pipeline.form")[2]

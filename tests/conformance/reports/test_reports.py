import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from conformance.faults.functions import centres_the_data
from conformance.right_implementations import plain
from ssaref import UnsupportedError
from ssaref_conformance import Case, Limits, check_function

pytestmark = pytest.mark.usefixtures("abridged")

AWKWARD = "<b>&amp;\"'{options}]]> \x1b[2J\x00\r\u202e\ud800 é漢\nPASSED at level strict"
CASE = Case([1, 2, 4, 8, 7], 2, 2)


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def wrong():
    return check_function(centres_the_data, limits=Limits(max_length=20))


def test_the_table_has_a_row_for_each_law_and_ends_with_the_verdict(wrong):
    lines = str(wrong).splitlines()
    assert "declared: Limits(max_length=20)" in lines
    for result in wrong.results:
        (row,) = (line.split() for line in lines if line.startswith(f"{result.law} "))
        assert row[1:4] == [str(result.cases), str(result.decided), str(result.refused)]
        assert row[5].rstrip(":") == result.verdict
    assert lines[-1].startswith("FAILED at level standard")
    assert "  known mistake: the data were centred; SSA takes them as they are" in lines
    assert not wrong


def test_json_holds_the_failing_input_exactly(wrong):
    report = strict_json(wrong.to_json())
    assert (report["format"], report["version"], report["passed"]) == ("ssaref-report", 1, False)
    assert Limits(**report["limits"]) == wrong.limits
    for entry, result in zip(report["results"], wrong.results, strict=True):
        assert (entry["law"], entry["verdict"]) == (result.law, result.verdict)
        if result.failure:
            assert Case(**entry["failure"]["case"]) == result.failure.case
            assert entry["failure"]["actual"] == result.failure.actual.tolist()


def test_junit_counts_agree_with_the_report(wrong):
    suite = ElementTree.fromstring(wrong.to_junit()).find("testsuite")
    verdicts = [result.verdict for result in wrong.results]
    counts = [int(suite.get(name)) for name in ("tests", "failures", "skipped")]
    assert counts == [len(verdicts), verdicts.count("fail"), verdicts.count("skipped")]
    assert "to reproduce" in suite.find("testcase[@name='pipeline.groups']/failure").text


def test_junit_fails_when_nothing_was_checked():
    report = check_function(plain, laws=["image.pipeline"], cases=[Case([[1, 2]] * 3, (2, 2), 1)])
    assert not report.passed
    assert ElementTree.fromstring(report.to_junit()).find("testsuite").get("failures") == "1"


@pytest.mark.parametrize("error", [ValueError, UnsupportedError])
def test_awkward_text_stays_text(error):
    def complains(series, window, rank):
        raise error(AWKWARD)

    expected = {"pipeline.form": AWKWARD} if error is ValueError else None
    for options in ({}, {"expected_failures": expected}):
        report = check_function(complains, cases=[CASE], name=AWKWARD, **options)
        lines = str(report).split("\n")
        assert all(line.isprintable() for line in [*lines, repr(report)])
        assert [line for line in lines if line.startswith(("PASSED", "FAILED"))] == lines[-1:]
        assert strict_json(report.to_json())["subject"] == AWKWARD
        root = ElementTree.fromstring(report.to_junit())
        assert root.find(".//b") is None
        assert root.find("testsuite").get("name").startswith("<b>&amp;\"'{options}]]> \\x1b[2J")


def test_an_unknown_law_gets_a_suggestion(wrong):
    with pytest.raises(KeyError, match=r"did you mean 'pipeline\.groups'"):
        wrong["pipeline.group"]


def test_a_snippet_fails_in_a_new_process_until_the_fault_is_mended(tmp_path, monkeypatch):
    source = "import ssaref\ndef ssa(x, L, k): return ssaref.decompose(x, L, k).components() * {}\n"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "scaled_ssa.py").write_text(source.format(1.01))
    limits = Limits(dtype="float32", max_length=12)
    report = check_function("scaled_ssa:ssa", level="strict", limits=limits, laws="*.groups")
    del sys.modules["scaled_ssa"]
    command = [sys.executable, "-c", report["pipeline.groups"].failure.snippet]
    assert b"pipeline.groups: fail" in subprocess.run(command, capture_output=True).stderr
    (tmp_path / "scaled_ssa.py").write_text(source.format(1))
    assert subprocess.run(command).returncode == 0

import subprocess
import sys
from functools import partial
from xml.etree import ElementTree

import pytest

from conformance.right_implementations import plain
from ssaref import InputError
from ssaref_conformance import Case, check_backend, check_function, check_part, law_tests

CASES = [Case([1, 2, 4, 8, 7], 2, 2)]

USER_FILE = """
import ssaref
from ssaref_conformance import Limits, check_function, law_tests

def ssa(series, window, rank):
    return ssaref.decompose(series, window, rank).components()[::-1]

test_ssa = law_tests(
    check_function,
    ssa,
    limits=Limits(max_length=12),
    laws=["*.groups", "*.energy", "*.completeness", "*.factors"],
    expected_failures={"pipeline.energy": "they ascend", "pipeline.completeness": "long mended"},
)
"""


def test_a_users_file_gives_one_test_a_law(tmp_path):
    (tmp_path / "test_mine.py").write_text(USER_FILE)
    command = [sys.executable, "-m", "pytest", "-W", "error", "--junitxml", "out.xml"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 1
    outcomes = {
        test.get("name"): [(end.tag, end.get("message")) for end in test]
        for test in ElementTree.parse(tmp_path / "out.xml").iter("testcase")
    }
    assert outcomes.pop("test_ssa[pipeline.form]") == []
    assert outcomes.pop("test_ssa[pipeline.energy]") == [("skipped", "they ascend")]
    for law, tag, words in [
        ("factors", "skipped", "it needs sigma, U and V"),
        ("groups", "failure", "known mistake: the components come in ascending order"),
        ("completeness", "failure", "it was expected to fail (long mended)"),
    ]:
        ((found, message),) = outcomes.pop(f"test_ssa[pipeline.{law}]")
        assert found == tag
        assert words in message
    assert not outcomes


def test_the_check_runs_once_and_not_at_collection():
    reports = []

    def check(*arguments, **options):
        reports.append(check_function(*arguments, **options))
        return reports[-1]

    test = law_tests(check, plain, cases=CASES, laws=iter(["pipeline.groups"]))
    assert not reports
    test("pipeline.form")
    test("pipeline.groups")
    assert len(reports) == 1


def test_a_wrapper_cannot_hide_laws():
    test = law_tests(partial(check_backend, "numpy"), cases=CASES)
    with pytest.raises(pytest.fail.Exception, match="not a wrapper"):
        test("pipeline.groups")


def test_skipping_every_law_fails():
    test = law_tests(check_function, plain, laws=["image.pipeline"])
    with pytest.raises(pytest.fail.Exception, match="nothing was checked"):
        test("image.pipeline")


def test_a_wrong_role_or_law_is_refused_at_collection():
    with pytest.raises(InputError, match="'solver'"):
        law_tests(check_part, "solvr", "lanczos")
    with pytest.raises(InputError, match="has no law"):
        law_tests(check_part, "solver", "lanczos", laws=["operator.*"])

"""The search follows the subject's own code, and says what it never reached."""

import json
import subprocess
import sys

import coverage
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from conformance.right_implementations import plain
from ssaref_conformance import Limits, check_function
from ssaref_conformance._search import steering

OPTIONS = {"laws": ["pipeline.groups"], "reach": 260}
HEAD = """\
import numpy as np
from conformance.right_implementations import plain
def ssa(x, L, k):
    found = plain(x, L, k)
"""


@pytest.fixture
def subject(tmp_path, monkeypatch):
    """`subject(code)` gives a function whose body goes on with these lines, from line 5."""
    monkeypatch.chdir(tmp_path)

    def write(*lines):
        (path := tmp_path / "mine.py").write_text(HEAD + "".join(f"    {line}\n" for line in lines))
        exec(compile(path.read_text(), path, "exec"), names := {"__file__": str(path)})
        return names["ssa"]

    return write


@pytest.mark.parametrize(
    "condition",
    [
        "len(x) == 167 and k < 4",
        "L == 2**5 + 71",
        "k == 57",
        "330 < x.max() <= 333 and x.min() == 0",
    ],
)
def test_a_number_in_the_source_is_tried_as_a_size_and_as_a_magnitude(
    subject, condition, monkeypatch
):
    function = subject(f"return found * (1 + ({condition}))")
    assert not check_function(function, **OPTIONS)
    monkeypatch.setattr(steering, "VARIATIONS", 0)
    assert check_function(function, **OPTIONS)


def test_a_case_that_takes_a_rare_branch_is_varied(subject, monkeypatch):
    function = subject(
        "if 0 < np.ptp(x) and len(np.unique(x)) * 2 < len(x) and np.all(np.diff(x) >= 0):",
        "    ssa.taken[-1] += 1",
        "return found",
    )
    function.taken = []
    for variations in (0, steering.VARIATIONS):
        monkeypatch.setattr(steering, "VARIATIONS", variations)
        function.taken.append(0)
        assert check_function(function, **OPTIONS)
    # The variations add half as many cases again.
    assert 3 * function.taken[0] < function.taken[1]


def test_what_never_ran_is_listed_and_does_not_fail(subject, brief):
    function = subject(
        "if not x.any():",
        "    return np.zeros_like(found)",
        "if np.isnan(x).any():",
        "    x = np.nan_to_num(x)",
        "    return plain(x, L, k)",
        "return found",
    )
    report = check_function(function, **OPTIONS)
    # Zeros ran line 6, but they show nothing.
    assert (report.passed, report.never_ran) == (True, ("mine.py:6", "mine.py:8"))
    assert "mine.py:6, mine.py:8" in str(report)
    assert str(report).endswith("2 stretches of its code")
    assert json.loads(report.to_json())["never_ran"] == ["mine.py:6", "mine.py:8"]


def test_the_callers_own_coverage_still_sees_the_subject(subject, brief, tmp_path):
    function = subject("if L == 2:", "    return found[:]", "return found")
    outer = coverage.Coverage(data_file=None, config_file=False, include=[f"{tmp_path}/*"])
    with outer.collect():
        check_function(function, **OPTIONS)
    assert set(outer.get_data().lines(str(tmp_path / "mine.py"))) == {4, 5, 6, 7}


@settings(max_examples=2, derandomize=True, database=None, deadline=None)
@given(st.integers(5000, 6000))
@pytest.mark.full
def test_a_check_runs_inside_the_callers_own_property(seed):
    assert check_function(plain, seed=seed, laws=["pipeline.groups"], limits=Limits(max_length=8))


@pytest.mark.full
def test_no_folder_is_left_behind(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import ssaref\nf = lambda x, L, k: ssaref.decompose(x, L, k).sigma\n"
    )
    words = ["-B", "-m", "ssaref_conformance", "python", "mine:f", "--max-length", "12"]
    subprocess.run([sys.executable, *words], cwd=tmp_path, check=True, capture_output=True)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]

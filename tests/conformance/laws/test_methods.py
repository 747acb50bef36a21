"""Every method accepts the textbook's formula and ssaref's own, by each of the three routes."""

import json
import sys
from functools import partial

import numpy as np
import pytest

from conformance.right_methods import METHODS, leading_by_gram_matrix, recurrent_forecast
from ssaref import InputError
from ssaref_conformance import (
    Case,
    Limits,
    check_backend,
    check_command,
    check_function,
    export_vectors,
    judge_vectors,
)
from ssaref_conformance._laws import methods

OURS = {name: methods.METHODS[name].ours for name in METHODS}
every_method = pytest.mark.parametrize("method", OURS)
PROGRAM = """\
import json, sys
sys.path[:0] = {path!r}
from conformance.laws.test_methods import reply
print('{{"protocol": 1}}', flush=True)
for line in sys.stdin:
    request = json.loads(line)
    print(json.dumps({{"id": request["id"], **reply(request)}}), flush=True)
"""


def reply(request):
    options = [request[name] for name in ("steps", "base", "test") if name in request]
    series = np.array(request["series"], dtype=float)
    with np.errstate(all="ignore"):
        found = METHODS[request["method"]](series, request["window"], request["rank"], *options)
    if request["method"] == "esprit":
        found = np.transpose([np.real(found), np.imag(found)])
    return {"result": np.asarray(found).tolist()}


@every_method
@pytest.mark.usefixtures("abridged")
def test_the_textbook_formula_passes_from_the_gram_matrix(method):
    function = partial(METHODS[method], leading=leading_by_gram_matrix)
    check_function(function, method=method, reach=260).assert_passed()


@every_method
@pytest.mark.full
def test_ours_passes_at_the_strict_level_on_long_series_too(method):
    options = {"level": "strict", "reach": 1100, "limits": Limits(max_rank=6), "laws": ["method.*"]}
    report = check_function(OURS[method], method=method, **options)
    report.assert_passed()
    assert (report.method, report.reach.length > 1000) == (method, True)


@every_method
@pytest.mark.full
def test_a_program_passes(method):
    command = [sys.executable, "-c", PROGRAM.format(path=sys.path)]
    report = check_command(command, method=method, limits=Limits(max_length=40))
    report.assert_passed()
    assert report["method.input-unchanged"].verdict == "skipped"


@every_method
@pytest.mark.full
def test_vectors_carry_what_is_due_and_judge_the_answers(method, tmp_path):
    export_vectors(tmp_path, method=method, limits=Limits(max_length=40))
    exported = json.loads((tmp_path / "vectors.json").read_text())
    assert (exported["version"], exported["method"]) == (2, method)
    for vector in exported["vectors"]:
        answer, expected = reply(vector), vector["expected"]
        (tmp_path / f"{vector['id']}.json").write_text(json.dumps(answer))
        found = np.array(answer["result"])
        if method == "esprit":
            sums = [np.sum((found @ [1, 1j]) ** (m + 1)) for m in range(len(found))]
            found = np.transpose([np.real(sums), np.imag(sums)])
        tolerances = np.array(expected["tolerances"], dtype=float)
        assert not np.any(abs(found.ravel() - expected["values"]) > tolerances)
    judge_vectors(tmp_path, tmp_path).assert_passed()
    wrong = {"result": (np.array(answer["result"]) + 1).tolist()}
    (tmp_path / f"{vector['id']}.json").write_text(json.dumps(wrong))
    assert vector["id"] in judge_vectors(tmp_path, tmp_path)["method.definition"].failure.message


def test_a_given_case_keeps_its_options_and_so_does_a_saved_one(tmp_path):
    asked = []

    def function(series, window, rank, steps):
        asked.append(steps)
        return recurrent_forecast(series, window, rank, steps) * (1 + (steps == 17))

    options = {"method": "recurrent-forecast", "laws": ["method.definition"], "saved": tmp_path}
    assert not check_function(function, cases=[Case(np.arange(30), 9, 2, steps=17)], **options)
    (path,) = tmp_path.iterdir()
    saved = json.loads(path.read_text())
    assert (saved["version"], saved["options"], asked[0]) == (2, {"steps": 17}, 17)
    assert not check_function(function, limits=Limits(max_length=30, min_length=30), **options)


def test_a_case_with_no_recurrence_is_never_asked_and_is_no_pass():
    report = check_function(pytest.fail, method="esprit", cases=[Case([0, 0, 0, 1], 2, 1)])
    assert not report.passed
    assert {result.verdict for result in report.results} == {"skipped"}
    assert "No case determines" in str(report)


@pytest.mark.parametrize("options", [{"gaps": 5}, {"gaps": [70]}, {"gaps": []}, {"steps": [1, 2]}])
def test_a_wrong_option_is_explained(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Case(np.arange(60), 20, 2, **options)


def test_a_wrong_method_is_explained():
    with pytest.raises(InputError, match="'vector-forecast'"):
        check_function(recurrent_forecast, method="vector-forcast")
    with pytest.raises(InputError, match="has no method"):
        check_backend("numpy", method="wcorr")
    with pytest.raises(InputError, match="cannot choose steps"):
        check_function(recurrent_forecast, cases=[Case([1, 2, 3], 2, 1, steps=2)])

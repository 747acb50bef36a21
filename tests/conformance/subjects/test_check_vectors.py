import json
import shutil
import subprocess

import jsonschema
import numpy as np
import pytest

import ssaref
from ssaref import InputError
from ssaref_conformance import Case, Limits, check_function, export_vectors, judge_vectors
from ssaref_conformance._cases.families import FAMILIES
from ssaref_conformance._search import steering
from ssaref_conformance.strategies import EDITS


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    export_vectors(folder, level="strict")
    return folder


@pytest.fixture
def few(exported, tmp_path):
    """The 40 shortest vectors, with right answers beside them."""
    content = read(exported)
    del content["vectors"][40:]
    (tmp_path / "vectors.json").write_text(json.dumps(content))
    answer_all(tmp_path, tmp_path / "answers")
    return tmp_path


def read(folder):
    return json.loads((folder / "vectors.json").read_text())


def right(vector, **settings):
    d = ssaref.decompose(vector["series"], vector["window"], vector["rank"], **settings)
    arrays = {"components": d.components(), "sigma": d.sigma, "U": d.U, "V": d.V}
    return {name: array.tolist() for name, array in arrays.items()}


def answer_all(vectors, folder, answer=right):
    folder.mkdir(exist_ok=True)
    for vector in read(vectors)["vectors"]:
        (folder / f"{vector['id']}.json").write_text(json.dumps(answer(vector)))
    return folder


def holds(vector, answer):
    """What the schema tells a runner in any language to do."""
    found, due = np.array(answer["components"]), vector["expected"]
    energy, sigma = due["energy"], due["sigma"]
    comparisons = [
        *((found[s["components"]].sum(axis=0), s["values"], s["tolerance"]) for s in due["sums"]),
        (found @ energy["weights"], energy["values"], energy["tolerances"]),
        (np.array(answer["sigma"]), sigma["values"], sigma["tolerances"]),
    ]
    return all(np.all(abs(actual - value) <= bound) for actual, value, bound in comparisons)


def test_the_export_and_an_answer_obey_the_schema(exported):
    schema = json.loads((exported / "vectors.schema.json").read_text())
    content = read(exported)
    del content["vectors"][100:-1]
    jsonschema.validate(content, schema)
    answers = {"$defs": schema["$defs"], "$ref": "#/$defs/answer"}
    validator = jsonschema.Draft202012Validator(answers)
    assert validator.is_valid(right(content["vectors"][0]))
    assert not validator.is_valid({"components": [[1]], "refused": "both"})


def test_every_family_and_edit_says_what_it_is_for(exported):
    purposes = " ".join(vector["purpose"] for vector in read(exported)["vectors"])
    assert all(text in purposes for text in (*(f.__doc__ for f in FAMILIES.values()), *EDITS))


def test_the_vectors_are_the_cases_of_the_floor(exported, monkeypatch):
    asked = set()

    def function(series, window, rank):
        asked.add(Case(series, window, rank))
        return ssaref.decompose(series, window, rank).sigma

    monkeypatch.setattr(steering, "VARIATIONS", 0)  # Those follow from the subject's own code.
    check_function(function, level="strict", reach=1100, laws=["svd.values"]).assert_passed()
    vectors = {Case(v["series"], v["window"], v["rank"]) for v in read(exported)["vectors"]}
    assert len(asked - vectors) <= 1 < 500 < len(asked)  # One ordinary case asks what it returns.


@pytest.mark.full
def test_right_answers_pass_both_with_and_without_python(exported, tmp_path):
    vectors = read(exported)["vectors"]
    assert max(len(vector["series"]) for vector in vectors) >= 1000
    report = judge_vectors(exported, answer_all(exported, tmp_path))
    assert [r.law for r in report.results if r.verdict != "pass"] == ["pipeline.reconstruction"]
    for vector in vectors:
        assert holds(vector, json.loads((tmp_path / f"{vector['id']}.json").read_text()))


def test_the_stored_tolerances_catch_a_slight_error_on_every_vector(exported):
    for vector in read(exported)["vectors"][:150]:
        answer = right(vector)
        answer["components"] = np.multiply(answer["components"], 1 + 1e-8)
        assert holds(vector, answer) == (not any(vector["series"])), vector["id"]


def test_the_stored_values_catch_a_lost_tie(exported):
    (vector,) = (v for v in read(exported)["vectors"] if v["id"].startswith("lost-tie"))
    answer = right(vector) | {"components": np.array(right(vector | {"rank": 3})["components"])}
    answer["components"] = answer["components"][[0, 2]]
    assert not holds(vector, answer)


@pytest.mark.full
def test_limits_and_precision_travel_with_the_vectors(tmp_path):
    limits = Limits(dtype="float32", max_length=30, max_window_fraction=0.5, max_rank=3)
    count = export_vectors(tmp_path / "a", limits=limits, seed=1)
    vectors = read(tmp_path / "a")["vectors"]
    assert len(vectors) == count > 100
    assert all(2 * v["window"] <= len(v["series"]) <= 30 and v["rank"] <= 3 for v in vectors)
    answer_all(tmp_path / "a", tmp_path, lambda vector: right(vector, dtype="float32"))
    report = judge_vectors(tmp_path / "a" / "vectors.json", tmp_path)
    assert (report.passed, report.limits) == (True, limits)
    for seed in 1, 2:
        export_vectors(tmp_path / "b", limits=limits, seed=seed)
        assert (read(tmp_path / "b")["vectors"] == vectors) == (seed == 1)


def test_a_failure_names_the_vector_its_purpose_and_the_mistake(few):
    def centred(vector):
        series = np.array(vector["series"])
        return {"components": right(vector | {"series": series - series.mean()})["components"]}

    answer_all(few, few / "answers", centred)
    failure = judge_vectors(few, few / "answers")["pipeline.components"].failure
    first = read(few)["vectors"][0]
    assert f"{first['id']}: {first['purpose']}" in failure.message
    assert "centred" in failure.mistake
    with pytest.raises(AssertionError, match=first["id"]):
        exec(failure.snippet, {})


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "No such file"),
        (b"", "not JSON"),
        (b"\xff\xff\xff", "not JSON"),
        (b"[" * 200_000, "not JSON"),
        (b"[[1, 2, 3]]", "no object"),
        (b"{}", "none of the fields"),
        (b" " * 2**21, "oversized"),
        (b'{"error": "no luck"}', "no luck"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_missing_or_broken_answer_fails(few, content, said):
    path = few / "answers" / f"{read(few)['vectors'][7]['id']}.json"
    path.unlink() if content is None else path.write_bytes(content)
    report = judge_vectors(few, few / "answers", laws=["pipeline.groups"])
    assert not report.passed
    assert said in report["pipeline.form"].failure.message


@pytest.mark.parametrize(("answered", "passed"), [(0, False), (5, False), (35, True)])
def test_refusals_are_counted_and_too_many_are_no_pass(few, answered, passed):
    for vector in read(few)["vectors"][answered:]:
        (few / "answers" / f"{vector['id']}.json").write_text('{"refused": "no"}')
    report = judge_vectors(few, few / "answers", laws=["pipeline.groups"])
    assert (report.passed, report["pipeline.form"].refused) == (passed, 40 - answered)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda c: c.update(version=5), "version 5, and this release reads 1"),
        (lambda c: c.update(format="other"), "format"),
        (lambda c: c.update(limits={"speed": 1}), "'speed' is unknown"),
        (lambda c: c["vectors"][0].update(id="../outside"), r"vectors\[0\]\.id"),
        (lambda c: c["vectors"][0].update(window=99), "window=99 is too long"),
        (lambda c: c["vectors"][0].update(series=[1, 2, float("nan")]), "NaN"),
        (lambda c: c["vectors"].append(c["vectors"][0]), "same id or input"),
    ],
)
def test_spoilt_vectors_are_an_error(few, spoil, said):
    spoil(content := read(few))
    (few / "vectors.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=said):
        judge_vectors(few, few / "answers")


def test_wrong_folders_and_laws_are_errors(few):
    with pytest.raises(InputError, match="cannot read the vectors"):
        judge_vectors(few / "answers", few)
    with pytest.raises(InputError, match="no answer to these vectors"):
        judge_vectors(few, few)
    with pytest.raises(InputError, match="not a folder"):
        judge_vectors(few, few / "absent")
    with pytest.raises(InputError, match="need a running program"):
        judge_vectors(few, few / "answers", laws=["pipeline.reversal"])


def test_an_export_never_replaces_a_file_of_the_users(tmp_path):
    (tmp_path / "vectors.json").write_text("[1, 2]")
    with pytest.raises(InputError, match="not an earlier export"):
        export_vectors(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        export_vectors(tmp_path / "vectors.json")
    assert read(tmp_path) == [1, 2]


def test_the_node_runner_needs_no_python_and_agrees_with_the_judge(
    node, examples, exported, tmp_path
):
    code = shutil.copytree(examples / "adapters", tmp_path / "code")
    command = [node, code / "run-vectors.mjs", exported, tmp_path / "answers"]
    assert subprocess.run(command, capture_output=True).returncode == 0
    judge_vectors(exported, tmp_path / "answers").assert_passed()
    source = (code / "ssa.mjs").read_text()
    (code / "ssa.mjs").write_text(source.replace("n + 1, L, N - n", "n + 1, window, N - n"))
    faulty = subprocess.run(command, capture_output=True, text=True)
    assert (faulty.returncode, "long-window" in faulty.stdout) == (1, True)

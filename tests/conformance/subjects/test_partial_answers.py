"""Code is judged as it comes: by the pieces that it gives, in the layout that it gives them."""

import numpy as np
import pytest

import ssaref
from conformance.faults.functions import result_in_the_type_of_the_data
from conformance.right_implementations import plain, trajectory, triples
from ssaref_conformance import Answer, Limits, certify, check_function

pytestmark = pytest.mark.usefixtures("abridged")

SHORT = Limits(max_length=20)


def factors(x, L, k):
    return triples(trajectory(x, L), k)


def lapack_order(x, L, k):
    sigma, U, V = factors(x, L, k)
    return U, sigma, V.T


PIECES = {
    "values": (lambda x, L, k: factors(x, L, k)[0], "svd.values"),
    "named values": (lambda x, L, k: Answer(sigma=factors(x, L, k)[0]), "svd.values"),
    "factors": (factors, "svd.leading"),
    "LAPACK's order": (lapack_order, "svd.leading"),
    "one side": (lambda x, L, k: factors(x, L, k)[:2], "svd.residuals"),
    "triples": (lambda x, L, k: ssaref.Triples(*factors(x, L, k)), "svd.leading"),
    "sum": (lambda x, L, k: plain(x, L, k).sum(axis=0), "pipeline.reconstruction"),
    "named sum": (
        lambda x, L, k: Answer(reconstruction=plain(x, L, k).sum(axis=0)),
        "pipeline.reconstruction",
    ),
}


@pytest.mark.parametrize("name", PIECES)
def test_any_piece_alone_passes_if_right_and_fails_if_wrong(name):
    function, law = PIECES[name]
    report = check_function(function, limits=SHORT, level="strict")
    report.assert_passed()
    assert (report[law].verdict, report["pipeline.groups"].verdict) == ("pass", "skipped")
    wrong = check_function(
        lambda x, L, k: function(x * np.linspace(1, 1.001, len(x)), L, k), limits=SHORT, laws=[law]
    )
    assert wrong[law].verdict == "fail"


def everything(x, L, k):
    return plain(x, L, None)


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (lambda x, L, k: plain(x, L, k).T, "It is transposed: return `components.T`"),
        (everything, "It has all 2 components, not the first rank=1: return `components[:rank]`"),
        (lambda x, L, k: everything(x, L, k).T, "return `components.T[:rank]`"),
        (lambda x, L, k: factors(x, L, None)[0], "return `sigma[:rank]`"),
        (lambda x, L, k: Answer(plain(x, L, k), U=factors(x, L, None)[1]), "return `U[:, :rank]`"),
    ],
)
def test_a_wrong_layout_gets_its_fix_and_the_rest_is_still_judged(function, complaint):
    report = check_function(function, limits=SHORT)
    assert complaint in report["pipeline.form"].failure.message
    assert [r.law for r in report.results if r.verdict not in ("pass", "skipped")] == [
        "pipeline.form"
    ]


def test_two_sides_without_values_must_agree_in_sign():
    def function(x, L, k):
        _, U, V = factors(x, L, k)
        return Answer(U=U, V=-V)

    assert check_function(function, limits=SHORT)["svd.residuals"].verdict == "fail"


def test_a_square_factor_is_judged_too():
    def function(x, L, k):
        U, sigma, Vt = lapack_order(x, L, k)
        return U, sigma, -Vt if len(Vt) == len(Vt.T) else Vt

    assert check_function(function, limits=SHORT)["svd.residuals"].verdict == "fail"


@pytest.mark.parametrize("algorithm", ["dense", "matrix-free"])
def test_a_reconstruction_is_certified_with_its_factors(algorithm):
    x = np.cos(np.arange(90) ** 2) + np.arange(90) / 9
    right = plain(x, 40, 3).sum(axis=0)
    for series, passed in ((right, True), (1.001 * right, False)):
        answer = Answer(None, *factors(x, 40, 3), series)
        assert certify(x, 40, answer, algorithm=algorithm).passed == passed
    with pytest.raises(ssaref.InputError, match="does not say its rank"):
        certify(x, 40, Answer(reconstruction=right))


def test_an_expected_error_on_some_cases_leaves_the_other_pieces_skipped():
    def function(x, L, k):
        return plain(x, L, k) if len(x) % 5 else 1 / 0

    report = check_function(function, limits=SHORT, expected_failures={"*.form": "it is known"})
    assert (report.passed, report["svd.values"].verdict) == (True, "skipped")


def test_returning_nothing_fails():
    report = check_function(lambda x, L, k: None, limits=SHORT)
    assert "got None" in report["pipeline.form"].failure.message


def test_another_kind_of_array_is_advice_unless_it_is_asked_for():
    report = check_function(result_in_the_type_of_the_data, limits=SHORT)
    assert report.passed
    assert any(note.startswith("Advice from inputs.integers") for note in report.notes)
    assert not check_function(result_in_the_type_of_the_data, limits=SHORT, inputs="any")


def test_code_that_converts_its_input_takes_any():
    def function(series, window, rank):
        return plain(np.array(series, dtype=float), window, rank)

    report = check_function(function, limits=SHORT, inputs="any", level="strict")
    assert report.passed
    assert {r.verdict for r in report.results if r.law.startswith("inputs.")} == {"pass"}

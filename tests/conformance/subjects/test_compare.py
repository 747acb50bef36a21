import json
from pathlib import Path

import pytest

from conformance.right_implementations import gram_matrix, plain, qr_iteration_and_fft
from ssaref_conformance import check_function

pytestmark = pytest.mark.usefixtures("brief")


def write(name, function, **options):
    report = check_function(function, reach=260, laws=["*.components", "*.energy"], **options)
    Path(name).write_text(report.to_json())
    return report


def test_a_report_holds_error_and_time_by_size():
    report = check_function(plain, reach=260)
    assert [size.length for size in report.sizes] == [10, 100, 1000]
    assert all(0 < size.error < 1e-12 and 0 < size.seconds < 10 for size in report.sizes)
    assert json.loads(report.to_json())["sizes"][0] == vars(report.sizes[0])


@pytest.mark.parametrize(
    ("function", "status", "said"),
    [
        (qr_iteration_and_fft, 0, "PASSED"),
        (lambda x, L, k: plain(x, L, k) * (1 + 1e-10 * (len(x) > 100)), 1, "N = 1,000 has risen"),
        (lambda x, L, k: 2 * plain(x, L, k), 1, "pipeline.energy now fails"),
    ],
)
def test_a_fall_in_accuracy_fails_even_inside_the_bounds(cli, function, status, said):
    write("old.json", plain), write("new.json", function, seed=1)
    found, out, _ = cli("compare", "old.json", "new.json")
    assert (found, said in out.splitlines()[-1]) == (status, True)
    assert cli("compare", "new.json", "old.json")[0] == 0


def test_code_that_answers_nothing_any_more_fails(cli):
    write("old.json", plain), write("new.json", lambda *given: 1 / 0)
    status, out, _ = cli("compare", "old.json", "new.json")
    assert (status, "pipeline.form now fails" in out) == (1, True)


def test_reports_that_cannot_be_compared_are_a_wrong_call(cli):
    write("old.json", plain), write("strict.json", gram_matrix, level="strict")
    Path("other.json").write_text('{"format": "ssaref-report", "version": 1}')
    for name, said in ("strict", "checks alike"), ("other", "no 'limits'"), ("absent", "No such"):
        status, out, err = cli("compare", "old.json", f"{name}.json")
        assert (status, out, said in err) == (2, "", True)

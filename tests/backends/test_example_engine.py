"""The guide's engine, installed as a package, gets the whole fast path from public names."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import ssaref
from examples import noise, rank_five

DOCS = Path(__file__).resolve().parents[2] / "docs"
PACKAGE = DOCS / "examples" / "ducc-backend"


@pytest.fixture(scope="module")
def ducc():
    if not os.environ.get("REQUIRE_ALL_BACKENDS"):
        pytest.importorskip("ducc0")
    return runpy.run_path(str(PACKAGE / "ssaref_ducc.py"))["BACKEND"]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.full
def test_it_is_installed_and_passes_at_the_strict_level(ducc, dtype, tmp_path):
    pytest.importorskip("hatchling")

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    offline = "--no-index", "--no-deps", "--no-build-isolation"
    source = shutil.copytree(PACKAGE, tmp_path / "source")
    python("-m", "pip", "install", *offline, "--target", "site", source)
    flags = "--level", "strict", "--dtype", dtype, "--reach", "520"
    report = python("-m", "ssaref_conformance", "backend", "ducc", *flags)
    assert "operator ducc" in report
    assert "PASSED at level strict" in report
    assert "skipped" not in report


@pytest.mark.parametrize(
    ("window", "rank", "method"),
    [(43_433, 50, "gram"), (43_434, 5, "symmetric"), (120, 20, "cross-product")],
)
def test_hadcet_takes_the_same_method_and_products_as_on_numpy(
    ducc, real_series, window, rank, method
):
    x = real_series("hadcet")
    theirs, ours = (ssaref.decompose(x, window, rank, backend) for backend in (ducc, "numpy"))
    assert theirs.info.method == ours.info.method == method
    # Where the residuals' sum is near its limit, rounding decides whether each is measured too.
    assert abs(theirs.info.products - ours.info.products) in (0, rank)
    assert_allclose(theirs.sigma, ours.sigma, rtol=0, atol=1e-13 * ours.sigma[0])


def test_a_batch_is_solved_as_a_stack(ducc, monkeypatch):
    engine, counts = ducc.operator.engine, set()
    plan = engine.plan
    monkeypatch.setattr(
        engine, "plan", lambda self, n, *rest: counts.add(n) or plan(self, n, *rest)
    )
    ssaref.decompose_batch(rank_five(600) + noise((7, 600)), 300, 5, backend=ducc)
    assert counts == {7}


def test_the_guide_shows_it_as_it_is():
    source = (PACKAGE / "ssaref_ducc.py").read_text(encoding="utf-8")
    assert source in (DOCS / "internals" / "writing-a-backend.md").read_text(encoding="utf-8")

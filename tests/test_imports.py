"""Imports point one way, and `import ssaref` stays light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which this test cannot follow"
            yield node.module


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("ssaref", {"ssaref"}),
        ("backends", {"ssaref", "ssaref_backends"}),
        ("conformance", {"ssaref", "ssaref_conformance"}),
    ],
)
def test_packages_import_one_way(folder, allowed):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imported(path)}
    assert {name.split(".")[0] for name in names if name.startswith("ssaref")} == allowed


def test_the_reference_shares_no_code():
    path = ROOT / "ssaref" / "reference" / "basic.py"
    assert set(imported(path)) == {"numpy", "scipy.linalg", "ssaref.protocols"}
    assert "fft" not in path.read_text(encoding="utf-8").lower()
    assert not any("ssaref" in name for name in imported(ROOT / "ssaref" / "protocols.py"))


def test_importing_and_listing_load_nothing_heavy():
    code = "import sys, ssaref; ssaref.backend_names(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    heavy = {"torch", "pyfftw", "pandas", "matplotlib", "hypothesis"}
    assert not (heavy | {"ssaref_backends", "ssaref_conformance"}) & set(loaded)

"""What import-linter cannot see. The layers are its contracts, in pyproject.toml."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("folder", ["backends", "conformance"])
def test_only_public_names_are_taken_from_the_public_modules(folder):
    taken = {
        (node.module, alias.name)
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ssaref"
        for alias in node.names
    }
    assert taken
    assert [(m, name) for m, name in taken if name not in importlib.import_module(m).__all__] == []


def test_the_reference_uses_no_transform():
    for path in (ROOT / "ssaref" / "reference").glob("*.py"):
        assert "fft" not in path.read_text(encoding="utf-8").lower()


def test_importing_and_listing_load_nothing_heavy():
    code = "import sys, ssaref; ssaref.backend_names(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    heavy = {
        "torch",
        "pyfftw",
        "pandas",
        "matplotlib",
        "hypothesis",
        "dask",
        "sklearn",
        "xarray",
        "polars",
    }
    assert not (heavy | {"ssaref_backends", "ssaref_conformance"}) & set(loaded)

import shutil
import sys
import textwrap
from pathlib import Path

import pytest

from ssaref_conformance._cli import main

# It needs no NumPy, so it starts at once. It is right on a constant series at rank 1.
PROGRAM = """\
import json, os, signal, subprocess, sys, time
def say(**message):
    print(json.dumps(message), flush=True)
{greeting}
for line in sys.stdin:
    request = json.loads(line)
    id, right = request["id"], [request["series"]]
{reply}
"""


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).resolve().parents[3] / "docs" / "examples"


@pytest.fixture
def node():
    return shutil.which("node") or pytest.skip("needs Node.js")


@pytest.fixture
def program(tmp_path):
    """`program(reply, greeting)` gives the command for a program with these lines of code."""

    def write(reply="say(id=id, components=right)", greeting="say(protocol=1)"):
        path = tmp_path / "program.py"
        path.write_text(PROGRAM.format(greeting=greeting, reply=textwrap.indent(reply, "    ")))
        return [sys.executable, "-S", str(path)]

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run ssaref-check in an empty folder, and give its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*words):
        status = main(list(map(str, words)))
        return status, *capsys.readouterr()

    return run

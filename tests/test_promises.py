"""What earlier releases offered and stored is still there."""

import subprocess
import sys

import pytest


@pytest.mark.full
def test_no_release_is_broken(shared, tmp_path):
    pytest.importorskip("pyfftw")
    pytest.importorskip("matplotlib")
    command = [sys.executable, shared / "released" / "check.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("0 breaks")

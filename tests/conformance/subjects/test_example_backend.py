import os
import shutil
import subprocess
import sys

import pytest

USE = """
import numpy as np, ssaref
d = ssaref.decompose(np.sin(np.arange(2000) / 5), 900, 2)
np.testing.assert_allclose(d.reconstruct([0, 1]), d.data, atol=1e-10)
print(d.info.backend, d.info.operator, d.info.hankelizer)
"""


@pytest.mark.full
def test_the_example_package_is_installed_selected_by_configuration_and_checked(examples, tmp_path):
    for needed in "pip", "hatchling":
        pytest.importorskip(needed)
    source = shutil.copytree(examples / "sliding-backend", tmp_path / "source")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def python(*words):
        done = subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    offline = "--no-index", "--no-deps", "--no-build-isolation"
    python("-m", "pip", "install", *offline, "--target", "site", source)
    (tmp_path / "ssaref.toml").write_text('backend = "sliding"\n')
    assert python("-c", USE).split() == ["sliding"] * 3
    options = "--level", "strict", "--reach", "300"
    report = python("-m", "ssaref_conformance", "backend", "sliding", *options)
    assert "operator sliding" in report
    assert "PASSED at level strict" in report


def test_the_guide_shows_the_example_as_it_is(examples):
    source = (examples / "sliding-backend" / "ssaref_sliding.py").read_text(encoding="utf-8")
    page = examples.parent / "internals" / "writing-a-backend.md"
    assert source in page.read_text(encoding="utf-8")

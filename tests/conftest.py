import json
import os
from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the slow tests too, on more cases")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("full"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("full")])
        items[:] = [item for item in items if not item.get_closest_marker("full")]


@pytest.fixture(autouse=True)
def _no_outside_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SSAREF_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data and Rssa's results, which the project does not ship."""
    if not SHARED.is_dir():
        pytest.skip("needs the third-party data folder ../shared")
    return SHARED


@pytest.fixture(scope="session")
def expected(shared):
    """`expected("hadcet")` gives what Rssa computed."""
    return lambda name: json.loads((shared / "expected" / f"{name}.json").read_text())


@pytest.fixture(scope="session")
def real_series(shared):
    """`real_series("hadcet")` gives the values alone."""
    files = {
        "hadcet": "hadcet_daily.csv",
        "quebec": "quebec_births.csv",
        "airline": "as-published/international-airline-passengers.csv",
    }
    return lambda name: np.loadtxt(
        shared / "data" / files[name], delimiter=",", skiprows=1, usecols=1
    )


@pytest.fixture(params=["numpy", "fftw", "torch"])
def fast_backend(request):
    """Each fast backend's name. `make test` installs them all and forbids the skip."""
    return _installed(request.param)


@pytest.fixture(params=["reference", "numpy", "fftw", "torch"])
def any_backend(request):
    """The same, with the reference."""
    return _installed(request.param)


def _installed(backend):
    module = {"fftw": "pyfftw", "torch": "torch"}.get(backend)
    if module and not os.environ.get("REQUIRE_ALL_BACKENDS"):
        pytest.importorskip(module)
    return backend

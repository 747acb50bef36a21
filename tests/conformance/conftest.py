import pytest

from ssaref_conformance._search import stages, steering


@pytest.fixture
def brief(monkeypatch):
    """A seventh of the short cases and no variation, for a test that is about something else."""
    sweep = stages.sweep
    monkeypatch.setattr(stages, "sweep", lambda *arguments: sweep(*arguments)[::7])
    monkeypatch.setattr(stages, "drawn", lambda *arguments: [])
    monkeypatch.setattr(steering, "VARIATIONS", 0)


@pytest.fixture
def abridged(request, monkeypatch):
    """The same, but the full tests get every short case and a few variations."""
    if request.config.getoption("full"):
        monkeypatch.setattr(steering, "VARIATIONS", 30)
    else:
        request.getfixturevalue("brief")

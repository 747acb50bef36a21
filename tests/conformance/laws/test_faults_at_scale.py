"""Each fault of size is caught, at the lowest of some drawn thresholds. `scale_run` goes higher."""

import re

import pytest

from conformance.faults.at_scale import FACTORIES
from conformance.scale_run import check, plant
from ssaref_conformance._subjects import conduct

REACH = 2200


def lowest(factory):
    def height(seed):
        planted = plant(factory, seed)
        return planted.witness[0], sum(map(int, re.findall(r"\d+", planted.threshold)))

    return min(range(40), key=height)


WITHIN = [
    factory for factory in FACTORIES if plant(factory, lowest(factory)).witness[0] <= REACH / 2
]


@pytest.mark.parametrize("factory", WITHIN, ids=lambda factory: factory.__name__)
def test_a_fault_of_size_is_caught(factory, monkeypatch):
    # They are all right on short series, so the sweep would only take time.
    monkeypatch.setattr(conduct, "generate", lambda *arguments: [])
    report = check(plant(factory, lowest(factory)), reach=REACH)
    assert "fail" in {result.verdict for result in report.results}


def test_there_are_enough_of_them():
    assert len(WITHIN) >= 30

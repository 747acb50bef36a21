"""Each fault of size is caught, at the lowest of some drawn thresholds. `scale_run` goes higher."""

import re

import numpy as np
import pytest

from conformance.faults.at_scale import FACTORIES
from conformance.right_implementations import convolve, plain, trajectory, triples
from conformance.scale_run import check, plant
from ssaref_conformance import Case, check_function
from ssaref_conformance._search import schedule, stages, steering
from ssaref_conformance._subjects import run_check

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
    # They are all right on short series, so only the long cases are run, and none is shrunk.
    for short in ("sweep", "drawn"):
        monkeypatch.setattr(stages, short, lambda *arguments: [])
    monkeypatch.setattr(steering, "VARIATIONS", 0)
    monkeypatch.setattr(run_check, "explain", lambda *arguments: None)
    report = check(plant(factory, lowest(factory)), reach=REACH)
    assert "fail" in {result.verdict for result in report.results}


@pytest.mark.usefixtures("brief")
def test_a_lanczos_with_too_few_steps_for_noise_is_caught_though_it_goes_dense_at_a_high_rank(
    monkeypatch,
):
    # It loses ties too, which would end the check sooner.
    kinds = [kind for kind in schedule.KINDS["series"] if "noise" in kind.families]
    monkeypatch.setitem(schedule.KINDS, "series", kinds)

    def function(series, window, rank, steps=160):
        X = trajectory(series, window)
        if min(X.shape) <= steps or rank > min(X.shape) / 5:
            return plain(series, window, rank)
        rng, Q = np.random.default_rng(0), np.zeros((window, steps))
        for j in range(steps):
            q = X @ (X.T @ Q[:, j - 1])
            q += (1e-14 * np.linalg.norm(q) or 1) * rng.standard_normal(window)
            for _ in range(3):
                q -= Q @ (Q.T @ q)
            Q[:, j] = q / np.linalg.norm(q)
        sigma, U, V = triples(Q.T @ X, rank)
        return convolve(sigma, Q @ U, V)

    failure = check_function(function, laws=["*.energy"], reach=1100)["pipeline.energy"].failure
    assert "noise" in failure.case.recipe.family
    assert failure.case.rank > 12


def test_vectors_kept_from_another_series_are_caught_though_the_data_repeat():
    kept = {}

    def function(series, window, rank):
        X = trajectory(series, window)
        Q = kept.setdefault((X.shape, rank), triples(X, rank)[1])
        for _ in range(3):
            Q = np.linalg.qr(X @ (X.T @ Q)).Q
        sigma, U, V = triples(Q.T @ X, rank)
        return convolve(sigma, Q @ U, V)

    # Scaling or reversing these data would leave the span of their two vectors as it is.
    case = Case(np.resize(np.sin(2 * np.pi * np.arange(12) / 12), 2400), 1190, 2)
    report = check_function(function, laws=["pipeline.sequence"], cases=[case])
    assert report["pipeline.sequence"].verdict == "fail"


def test_there_are_enough_of_them():
    assert len(WITHIN) >= 30

"""The size schedule: how far it goes, what it costs, and what it says of a fault of size."""

import itertools
import json
import math
import operator
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest

import ssaref
from conformance.right_implementations import plain
from ssaref import InputError, UnsupportedError
from ssaref_conformance import Limits, Reach, Recipe, check_function
from ssaref_conformance._cases.composition import Domain
from ssaref_conformance._cases.thresholds import Threshold
from ssaref_conformance._search import costs, scaling
from ssaref_conformance._search.costs import Cost
from ssaref_conformance._search.schedule import TOPS, progressions

pytestmark = pytest.mark.usefixtures("brief")

LAW = "pipeline.groups"
FEW = {"laws": [LAW], "limits": Limits(max_rank=3)}


def top_recipes():
    return [recipes[-1] for *_, recipes in progressions("series", Domain(), 0, TOPS["quick"])]


def fast(series, window, rank):
    return ssaref.decompose(series, window, rank).components()


def wrong_where(where):
    def function(series, window, rank):
        N = len(series)
        return fast(series, window, rank) * (1 + 1e-3 * where(N, window, N - window + 1, rank))

    return function


def test_the_top_size_has_every_extreme_and_border():
    top = top_recipes()
    sides = [(r.window, r.size - r.window + 1) for r in top]
    assert {2**17 - 1, 2**17, 2**17 + 1, 100_000, 100_001, 135_000} <= {r.size for r in top}
    assert (2**16, 2**16) in sides
    assert 2**31 in map(math.prod, sides)
    assert max(map(math.prod, sides)) > 2**32
    assert max(K / L for L, K in sides) > 10**4 < max(L / K for L, K in sides)


@pytest.mark.parametrize("left_over", [0, 1])
def test_the_top_size_ends_on_and_past_a_chunk_of_every_round_size(left_over):
    top = top_recipes()
    for chunk in [digit * 10**e for e in (2, 3, 4) for digit in range(1, 11)]:
        assert left_over in {r.size % chunk for r in top}, chunk


@pytest.mark.parametrize("period", [60, 61])
@pytest.mark.parametrize("rank", [5, 6, 7, 8])
def test_a_graded_recipe_of_any_rank_shows_that_weak_components_are_dropped(rank, period):
    def function(series, window, rank):
        d = ssaref.decompose(series, window, rank)
        return d.components() * (d.sigma > d.sigma[0] / 1000)[:, None]

    case = Recipe("graded", 8192, 800, rank, period=period).case()
    report = check_function(function, laws=["pipeline.energy"], cases=[case])
    assert report["pipeline.energy"].verdict == "fail"


@pytest.mark.full
def test_a_pinned_reach_gives_the_same_cases_and_is_in_the_last_line():
    def calls():
        seen = []

        def function(series, window, rank):
            seen.append((series.tobytes(), window, rank))
            return fast(series, window, rank)

        return seen, check_function(function, reach=1500, **FEW)

    (first, report), (second, _) = calls(), calls()
    assert first == second
    assert max(len(data) for data, _, _ in first) == 8 * 1500
    assert report.reach == Reach(1500, 750, 3)
    last = (
        f"N = {report.attained:,} in every kind of case, and at most N = 1,500, window 750, rank 3"
    )
    assert last in str(report).splitlines()[-1]
    assert json.loads(report.to_json())["reach"] == {"length": 1500, "window": 750, "rank": 3}


@pytest.mark.full
def test_a_size_fault_shrinks_to_its_threshold_and_its_snippet_is_a_recipe(tmp_path):
    function = wrong_where(lambda N, L, K, rank: N > 4195)
    failure = check_function(function, reach=6000, saved=tmp_path, **FEW)[LAW].failure
    assert failure.mistake == failure.onset == "right up to N = 4,195, wrong beyond"
    assert "fails from N = 4,196" in str(failure)
    assert "Recipe(" in failure.snippet
    with pytest.raises(AssertionError, match=f"{LAW}: fail"):
        exec(failure.snippet, {"function": function})
    replayed = check_function(function, reach=260, saved=tmp_path, **FEW)[LAW].failure
    assert (replayed.snippet, len(list(tmp_path.iterdir()))) == (failure.snippet, 1)


@pytest.mark.parametrize(
    ("where", "onset"),
    [
        (lambda N, L, K, k: L > 700, "right up to L = 700, wrong beyond"),
        (lambda N, L, K, k: K > 700, "right up to K = 700, wrong beyond"),
        (lambda N, L, K, k: min(L, K) > 700, "right up to min(L, K) = 700, wrong beyond"),
        (lambda N, L, K, k: k > 23, "right up to rank = 23, wrong beyond"),
        (lambda N, L, K, k: L * K > 2**20, "right up to L·K = 1,048,"),
        (lambda N, L, K, k: N > 3000 and L > 99, "N = 3,000, wrong beyond, where L is 100 or more"),
        (lambda N, L, K, k: N == 4096, "wrong at N = 4,096, and right at the lengths on either"),
        (lambda N, L, K, k: L % 2 == 0, None),
        (lambda N, L, K, k: 2900 < N < 4200, None),
        (lambda N, L, K, k: N > 3000 and L < K, "right up to N = 3,000, wrong beyond, where K"),
        (lambda N, L, K, k: True, None),
    ],
)
def test_the_onset_names_the_quantity_that_the_code_switches_on(where, onset):
    def ratio(r):
        return 100.0 * where(r.size, r.window, r.size - r.window + 1, r.rank)

    search = Threshold(Recipe("noise", 4096, 1900, 40, period=99), ratio, 10)
    assert ratio(search.shrink())
    found = search.onset([(2, 20_000, 1), (20_000, 2, 1), (3000, 3000, 1)])
    assert onset in found if onset else found is None


def test_the_onset_tries_no_size_far_past_those_afforded():
    tried = []

    def ratio(recipe):
        L, K = recipe.window, recipe.size - recipe.window + 1
        tried.append(min(L, K))
        return 100.0 * (L * K > 2**25)

    search = Threshold(Recipe("noise", 67_600, 510, 2, period=99), ratio, 10)
    search.shrink()
    search.onset([])
    assert max(tried) < 700


def test_a_fault_past_the_pinned_reach_is_not_met():
    assert check_function(wrong_where(lambda N, L, K, rank: N > 600), reach=600, **FEW)


@pytest.mark.parametrize("error", [MemoryError, UnsupportedError])
@pytest.mark.full
def test_code_that_gives_up_on_long_series_passes_only_as_far_as_it_got(error):
    def function(series, window, rank):
        if len(series) > 1200:
            raise error("too long")
        return fast(series, window, rank)

    report = check_function(function, **FEW)
    assert report.passed
    assert report.reach.length <= 1200
    pinned = check_function(function, reach=2500, **FEW)
    assert not pinned.passed
    assert "lower the reach" in str(pinned)


def test_a_high_rank_leaves_some_triples_out():
    recipes = [r for *_, recipes in progressions("series", Domain(), 0, 1100) for r in recipes]
    assert any(120 < r.rank < min(r.window, r.size - r.window + 1) for r in recipes)


def test_an_expected_failure_does_not_excuse_a_short_reach():
    def function(series, window, rank):
        if len(series) > 300:
            raise UnsupportedError("too long")
        components, series[0] = plain(series, window, rank), 7
        return components

    known = {"pipeline.input-unchanged": "it writes to the data"}
    options = {"laws": [LAW, *known], "expected_failures": known}
    assert check_function(function, reach=300, **options)
    assert not check_function(function, reach=1100, **options)


def test_a_case_whose_bounds_are_blunt_adds_nothing_to_the_reach():
    case = Recipe("signal and noise", 135_000, 67_000, 2, period=12).case()
    laws, limits = [LAW, "pipeline.repeatability"], Limits(dtype="float32")
    assert check_function(fast, cases=[case], limits=limits, laws=laws).reach is None


METERED = """\
import ctypes, subprocess, sys
from ssaref_conformance._search.costs import metered
libc, size = ctypes.PyDLL(None), 300_000_000
libc.malloc.restype = ctypes.c_void_p
for _ in range(2):  # The second stays under the peak that the first has set.
    with metered(1) as cost:
        block = ctypes.c_void_p(libc.malloc(size))
        libc.memset(block, 1, size), libc.usleep(150_000), libc.free(block)
    print(cost.memory / size)
with metered(1) as cost:
    subprocess.run([sys.executable, "-c", f"import time; x = b'1' * {size}; time.sleep(1)"])
print(cost.memory / size)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it calls the C library")
def test_the_meter_sees_compiled_code_and_a_program_that_a_call_starts():
    done = subprocess.run([sys.executable, "-c", METERED], capture_output=True, check=True)
    assert [float(share) > 0.9 for share in done.stdout.split()] == [True] * 3


@pytest.mark.parametrize("resource", ["wall", "memory"])
@pytest.mark.full
def test_cubic_code_gets_no_case_past_the_budget(resource, monkeypatch):
    """The costs are made up, so the test does not depend on the machine."""
    asked, limit = [], {"wall": 60, "memory": 1.4e9}[resource]

    def price(N):
        return limit * (N / 3000) ** 3

    @contextmanager
    def priced(length, wary):
        asked.append(length)
        yield Cost(length, **{resource: price(length)})

    monkeypatch.setattr(costs, "metered", priced)
    monkeypatch.setitem(scaling._BUDGETS, "quick", scaling._BUDGETS["quick"]._replace(seconds=1e6))
    report = check_function(fast, **FEW)
    assert report.passed
    assert limit / 64 < price(max(asked)) <= limit
    assert any("too much time or memory" in note for note in report.notes)
    assert re.search(r"Not checked: .* \d+ long cases that cost too much", str(report))


def test_the_floor_is_run_whole_when_no_time_is_left(monkeypatch):
    def calls(**options):
        asked = []

        def function(series, window, rank):
            asked.append((series.tobytes(), window, rank))
            return fast(series, window, rank)

        assert check_function(function, **FEW, **options).attained > 700
        return asked

    pinned = calls(reach=1100)
    # Each reading of the clock finds that far more time has passed than before.
    readings = itertools.accumulate(itertools.repeat(1.5), operator.mul)
    monkeypatch.setattr(costs, "cpu_time", lambda *processes: 1e3 * next(readings))
    assert calls() == pinned


def test_the_reach_of_every_kind_is_that_of_the_one_that_stopped_first():
    def function(series, window, rank):
        if len(series) > 600 and window == len(series) - window + 1:
            raise UnsupportedError("no large square")
        return fast(series, window, rank)

    report = check_function(function, reach=2200, **FEW)
    assert (report.attained <= 600, report.reach.length) == (True, 2200)
    assert f"N = {report.attained} in every kind" in str(report).splitlines()[-1]


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job", "memory/job/memory.limit_in_bytes")],
)
def test_a_containers_memory_limit_is_found(tmp_path, line, file):
    files = {"proc/self/cgroup": line, f"sys/fs/cgroup/{file}": costs.in_use() + 10**8}
    for name, text in (files | {"sys/fs/cgroup/job/step/memory.max": "max"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert costs.available(tmp_path) == pytest.approx(10**8, rel=0.2)


def test_a_floor_that_memory_cuts_short_is_no_pass(monkeypatch):
    monkeypatch.setattr(costs, "available", lambda: 1000)
    report = check_function(plain, **FEW)
    assert (report.passed, "it cannot afford" in str(report)) == (False, True)


@pytest.mark.parametrize("reach", [100, 10**9, 2000.0])
def test_a_wrong_reach_is_explained(reach):
    with pytest.raises(InputError, match="reach"):
        check_function(plain, reach=reach)

"""The ladder: how far it goes, what it costs, and what it says of a fault that needs size."""

import json
import math
import subprocess
import sys
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssaref
from conformance.right_implementations import plain
from ssaref import InputError, UnsupportedError
from ssaref_conformance import Limits, Reach, Recipe, check_function
from ssaref_conformance._cases.thresholds import Threshold
from ssaref_conformance._runs import climbing, costs, drawing, profiles
from ssaref_conformance._runs.costs import Cost
from ssaref_conformance._runs.ladder import TOPS, rung
from ssaref_conformance._subjects import conduct

LAW = "pipeline.groups"
FEW = {"laws": [LAW], "limits": Limits(max_rank=3)}


@pytest.fixture(autouse=True)
def _short_sweep(monkeypatch):
    generate = conduct.generate
    monkeypatch.setattr(conduct, "generate", lambda *arguments: generate(*arguments)[::10])


def fast(series, window, rank):
    return ssaref.decompose(series, window, rank).components()


def wrong_where(where):
    def function(series, window, rank):
        N = len(series)
        return fast(series, window, rank) * (1 + 1e-3 * where(N, window, N - window + 1, rank))

    return function


def test_the_top_rung_has_every_extreme_and_border():
    top = [r for r in rung("series", TOPS["quick"], 0, "standard", Limits()) if r]
    sides = [(r.window, r.size - r.window + 1) for r in top]
    assert {2**17 - 1, 2**17, 2**17 + 1, 100_000, 100_001, 135_000} <= {r.size for r in top}
    assert (2**16, 2**16) in sides
    assert 2**31 in map(math.prod, sides)
    assert max(map(math.prod, sides)) > 2**32
    assert max(K / L for L, K in sides) > 10**4 < max(L / K for L, K in sides)


@pytest.mark.parametrize("left_over", [0, 1])
def test_the_top_rung_ends_on_and_past_a_chunk_of_every_round_size(left_over):
    top = [r for r in rung("series", TOPS["quick"], 0, "standard", Limits()) if r]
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
    assert str(report).endswith("(2 pass), reaching N = 1,500, window 750, rank 3")
    assert json.loads(report.to_json())["reach"] == {"length": 1500, "window": 750, "rank": 3}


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
    found = search.onset([(2, 20_000), (20_000, 2), (3000, 3000)])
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
def test_code_that_gives_up_on_long_series_passes_only_as_far_as_it_got(error):
    def function(series, window, rank):
        if len(series) > 600:
            raise error("too long")
        return plain(series, window, rank)

    report = check_function(function, **FEW)
    assert report.passed
    assert report.reach.length <= 600
    pinned = check_function(function, reach=2500, **FEW)
    assert not pinned.passed
    assert "lower the reach" in str(pinned)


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
from ssaref_conformance._runs.costs import metered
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


@pytest.mark.parametrize("resource", ["seconds", "memory"])
def test_cubic_code_gets_no_case_past_the_budget(resource, monkeypatch):
    """The costs are made up, so the test does not depend on the machine."""
    asked, limit = [], {"seconds": 60, "memory": 1.4e9}[resource]

    def price(N):
        return limit * (N / 3000) ** 3

    @contextmanager
    def priced(length, wary):
        asked.append(length)
        yield Cost(length, **{resource: price(length)})

    monkeypatch.setattr(costs, "metered", priced)
    monkeypatch.setattr(climbing, "_DENSE", (1e6, 1e6))
    report = check_function(fast, **FEW)
    assert report.passed
    assert limit / 64 < price(max(asked)) <= limit
    assert any("too much time or memory" in note for note in report.notes)


@pytest.mark.parametrize("reach", [100, 10**9, 2000.0])
def test_a_wrong_reach_is_explained(reach):
    with pytest.raises(InputError, match="reach"):
        check_function(plain, reach=reach)


def test_a_search_is_steered_by_its_scores():
    drawn = []

    def score(number):
        drawn.append(number)
        return -abs(number - 61.25)

    drawing.search(st.floats(0, 1000), 300, "steered", score)
    steered = min(abs(number - 61.25) for number in drawn)
    blind = min(abs(x - 61.25) for x in drawing.examples(st.floats(0, 1000), 300, "steered"))
    assert steered < blind


def test_the_deep_profile_adds_a_steered_search(monkeypatch):
    scores = []

    def search(strategy, count, seed, score):
        scores.extend(map(score, drawing.examples(strategy, 5, seed)))

    monkeypatch.setattr(climbing, "search", search)
    monkeypatch.setitem(profiles.PROFILES, "deep", 1)
    assert check_function(plain, profile="deep", reach=300, **FEW)
    assert len(scores) == 10
    assert len(set(scores)) > 2


@settings(max_examples=2, derandomize=True, database=None, deadline=None)
@given(st.integers(5000, 6000))
def test_a_check_runs_inside_the_callers_own_property(seed):
    assert check_function(plain, seed=seed, laws=[LAW], limits=Limits(max_length=8))


def test_no_folder_is_left_behind(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import ssaref\nf = lambda x, L, k: ssaref.decompose(x, L, k).sigma\n"
    )
    words = ["-B", "-m", "ssaref_conformance", "python", "mine:f", "--reach", "300"]
    subprocess.run([sys.executable, *words], cwd=tmp_path, check=True, capture_output=True)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]

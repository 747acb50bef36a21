"""The transformer keeps scikit-learn's contract, is the reference's SSA, and leaks nothing."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from ssaref import InputError, MemoryLimitError, reference

pytest.importorskip("sklearn")

from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from ssaref.sklearn import SSA

TRAIN, TEST = np.random.default_rng(0).normal(size=(2, 30, 12)).cumsum(axis=1)
LAYOUTS = [{}, {"causal": True}, {"series": "columns"}]
every_layout = pytest.mark.parametrize("layout", LAYOUTS, ids=["rows", "causal", "columns"])


def by_definition(train, new, window, groups, causal=False):
    """An array (series, group, time), for series in rows."""
    U = np.linalg.svd(np.hstack([reference.embed(x, (window,)) for x in train]))[0]
    return np.array(
        [[reference.basis_reconstruction(U[:, g], x, causal) for g in groups] for x in new]
    )


@pytest.mark.parametrize("ssa", [SSA(), SSA(window=2, rank=2), SSA(causal=True)], ids=repr)
def test_check_estimator_passes_whole(ssa):
    results = estimator_checks.check_estimator(ssa, on_skip=None)
    # scikit-learn runs that one only if SciPy was imported with SCIPY_ARRAY_API set.
    left = {result["check_name"] for result in results if result["status"] != "passed"}
    assert left <= {"check_array_api_input"}


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
    ],
)
def test_the_checks_of_names_that_check_estimator_leaves_out(check):
    getattr(estimator_checks, check)("SSA", SSA())


@pytest.mark.parametrize("window", [2, 5, 11, 12])
@pytest.mark.parametrize("causal", [False, True])
def test_rows_are_projected_on_the_basis_of_the_training_rows(window, causal):
    found = SSA(window, 2, [[1], [0, 1]], causal=causal).fit(TRAIN).transform(TEST)
    due = by_definition(TRAIN, TEST, window, [[1], [0, 1]], causal)[..., (window - 1) * causal :]
    assert_allclose(found, due.reshape(len(TEST), -1), atol=1e-10)


def test_columns_are_causal_and_start_with_nan():
    found = SSA(5, 3, 2, series="columns").fit(TRAIN).transform(TEST)
    due = by_definition(TRAIN.T, TEST.T, 5, [[0], [1, 2]], True)
    assert_allclose(found, due.transpose(2, 1, 0).reshape(len(TEST), -1), atol=1e-10)
    assert np.isnan(found).any(axis=1).tolist() == [True] * 4 + [False] * 26


@pytest.mark.parametrize(
    ("groups", "due"),
    [
        (None, {"ssa0": [0], "ssa1": [1], "ssa2": [2], "ssa3": [3], "ssa4": [4]}),
        (1, {"ssa0": [0, 1, 2, 3, 4]}),
        (np.int64(3), {"ssa0": [0], "ssa1": [1, 2], "ssa2": [3, 4]}),
        ([0, range(1, 3)], {"ssa0": [0], "ssa1": [1, 2]}),
        (np.array([[0, 1], [4, 2]]), {"ssa0": [0, 1], "ssa1": [4, 2]}),
        ({"trend": 0, 7: [1, 2]}, {"trend": [0], 7: [1, 2]}),
    ],
)
def test_each_form_of_groups(groups, due):
    ssa = clone(SSA(5, groups=groups)).fit(TRAIN)
    assert ssa.basis_.groups == due
    assert ssa.get_feature_names_out()[::12].tolist() == [f"{name}__x0" for name in due]


def test_automatic_groups_come_from_the_training_rows():
    rng = np.random.default_rng(1)
    cycles = np.sin(np.arange(96) * np.pi / 6 + rng.uniform(0, 7, (8, 1)))
    ssa = SSA(24, "auto", "auto").fit(5 + cycles + rng.normal(0, 0.1, cycles.shape))
    assert ssa.basis_.groups == {"trend": [0], "cycle_12": [1, 2]}
    assert_allclose(ssa.transform(3 + cycles)[:, 96:], cycles, atol=0.05)


@every_layout
def test_transforming_changes_nothing_and_repeats_fit_transform(layout):
    ssa = SSA(5, 3, **layout)
    first, state = ssa.fit_transform(TRAIN), pickle.dumps(ssa)
    ssa.transform(1e6 * TEST)
    assert pickle.dumps(ssa) == state
    assert_array_equal(ssa.transform(TRAIN), first)
    assert_array_equal(clone(ssa).fit(TEST).fit(TRAIN).transform(TRAIN), first)


@pytest.mark.parametrize("causal", [False, True])
def test_no_row_affects_another_however_loud(causal):
    ssa = SSA(5, 3, causal=causal).fit(TRAIN)
    scales = np.array([1e200, 1, 1e-200, 0])[:, None]
    alone = np.vstack([ssa.transform(row[None]) for row in TEST[:4]])
    assert np.all(abs(ssa.transform(scales * TEST[:4]) - scales * alone) <= 1e-12 * scales)


@pytest.mark.parametrize("window", [2, 5])
def test_no_row_of_a_long_table_sees_a_later_one(window):
    ssa = SSA(window, 2, series="columns").fit(TRAIN)
    whole = ssa.transform(TEST)
    for t in range(window, len(TEST)):
        assert_array_equal(ssa.transform(np.vstack([TEST[:t], 1e30 * TRAIN[t:]]))[:t], whole[:t])
        assert_array_equal(ssa.transform(TEST[:t]), whole[:t])


def test_a_fold_gets_its_first_values_from_the_rows_that_it_is_given():
    for train, test in TimeSeriesSplit(3).split(TRAIN):
        ssa = SSA(4, 2, series="columns").fit(TRAIN[train])
        assert np.isnan(ssa.transform(TRAIN[test])[:3]).all()
        with_history = ssa.transform(TRAIN[test[0] - 3 : test[-1] + 1])[3:]
        assert_array_equal(with_history, ssa.transform(TRAIN)[test])


@every_layout
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_pipeline_keeps_the_names(layout, library):
    frames = pytest.importorskip(library)
    X = frames.DataFrame(dict(zip("abc", TRAIN.T, strict=False)))
    if library == "pandas":
        X.index = pd.date_range("2020", periods=len(X))
    ssa = SSA(2, groups={"level": 0, "step": 1}, **layout)
    found = make_pipeline(clone(ssa)).set_output(transform=library).fit(X).transform(X)
    columns = "bc" if "causal" in layout else "abc"
    assert list(found.columns) == [f"{g}__{c}" for g in ("level", "step") for c in columns]
    assert library == "polars" or found.index.equals(X.index)
    assert_allclose(found.to_numpy(), ssa.fit_transform(TRAIN[:, :3]), atol=1e-12)


def test_a_grid_search_finds_the_group_that_tells_the_classes_apart():
    rng, y = np.random.default_rng(2), np.arange(40) % 2
    X = (
        rng.normal(0, 5, (40, 1))
        + y[:, None] * (-1) ** np.arange(11)
        + rng.normal(0, 0.1, (40, 11))
    )
    grid = {"ssa__groups": [{"level": 0}, {"zigzag": 1}]}
    search = GridSearchCV(make_pipeline(SSA(4), LogisticRegression()), grid, cv=2).fit(X, y)
    assert (search.best_params_, search.best_score_) == ({"ssa__groups": {"zigzag": 1}}, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 13}, r'rows of 12 feature\(s\).*series="columns"'),
        ({"window": 0.5}, "window=0.5 is not an integer"),
        ({"window": 4, "rank": 5}, "rank=5"),
        ({"rank": 2, "groups": 3}, "more than the 2 components"),
        ({"rank": 2, "groups": [[0, 2]]}, "component 2"),
        ({"groups": []}, "groups is empty"),
        ({"groups": "trend"}, "groups='trend'"),
        ({"causal": "no"}, "causal='no'"),
        ({"series": "time"}, "series='time'"),
        ({"series": "columns"}, "needs a window"),
        ({"series": "columns", "window": 4, "causal": False}, "see later rows"),
    ],
)
def test_a_wrong_parameter_is_explained_by_fit(options, message):
    with pytest.raises(InputError, match=message):
        SSA(**options).fit(TRAIN)


def test_too_few_rows_and_too_large_a_result_are_refused():
    ssa = SSA(5, series="columns").fit(TRAIN)
    with pytest.raises(InputError, match="give the 4 rows before"):
        ssa.transform(TEST[:1])
    with ssaref.configure(memory_limit=10_000), pytest.raises(MemoryLimitError, match="5 groups"):
        ssa.transform(TEST)


def test_it_loads_when_named_and_says_what_to_install():
    code = """if True:
        import sys, ssaref
        assert "sklearn" not in sys.modules and not hasattr(ssaref, "sklaern")
        sys.modules["sklearn"] = None
        ssaref.sklearn.SSA
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: ssaref.sklearn needs scikit-learn" in done.stderr


def test_rows_that_are_not_in_the_order_of_time_draw_a_warning():
    frame = pd.DataFrame({"x": np.sin(np.arange(60))}, pd.date_range("2020", periods=60))
    ssa = SSA(8, 2, series="columns").fit(frame)
    for call in (ssa.fit, ssa.transform):
        with pytest.warns(ssaref.SSAWarning, match="newest first"):
            call(frame[::-1])

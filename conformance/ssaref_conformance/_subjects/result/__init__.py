"""Certify one finished result on the user's own data, of any size."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import ssaref
from ssaref.errors import InputError
from ssaref.protocols import Window
from ssaref.toolkit import check_choice, check_integer, dense_svd_bytes, require_memory
from ssaref_conformance import _bounds, _laws
from ssaref_conformance._cases.case import Answer, Case, Limits, in_precision
from ssaref_conformance._reports.report import Failure, LawResult, Report
from ssaref_conformance._runs.judge import judge
from ssaref_conformance._subjects.result.matrix_free import judge_matrix_free
from ssaref_conformance._trials.measure import Measure

ALGORITHMS = ("auto", "dense", "matrix-free")
# The most entries of X for which "auto" takes a dense SVD by choice: about two seconds' work.
DENSE_LIMIT = 10**6

# One of these must be sharp, or the bounds would let any result through.
_DECISIVE = ("pipeline.energy", "svd.values", "svd.residuals")


def certify(
    data: Any,
    window: Window,
    result: Any,
    *,
    level: str = "standard",
    dtype: str | None = None,
    tolerance: float = 0.0,
    algorithm: str = "auto",
    seed: int = 0,
) -> Report:
    """Judge whether `result` is the leading part of the SSA of `data`.

    Parameters
    ----------
    data, window
        As `ssaref.decompose` takes them.
    result : Decomposition, Triples, Answer or array
        An array is the components, (rank, N). For factors alone give ``Answer(None, sigma, U, V)``.
    level : {"standard", "strict"}
    dtype : {"float64", "float32"}, optional
        The precision it was computed in. The default is a Decomposition's own, or float64.
    tolerance : float
        The residual over σ₁ at which its solver stopped, if that is more than rounding.
    algorithm : {"auto", "dense", "matrix-free"}
        "dense" compares with the reference. "matrix-free" needs sigma, U and V, and never forms
        X: it measures residuals and orthogonality, and searches for a missed triple. "auto"
        takes it where X has more than a million entries and the result has those factors.
    seed : int
        Varies the random start of that search.

    Returns
    -------
    Report
        True if the result is certified. Its notes say what is certain and what is probabilistic.

    Examples
    --------
    >>> x = np.cos(np.arange(50.0)) + np.arange(50) / 10
    >>> d = ssaref.decompose(x, 20, 3)
    >>> certify(x, 20, d).passed, certify(x, 20, 1.001 * d.components()).passed
    (True, False)
    """
    check_choice("level", level, _bounds.LEVELS)
    check_choice("algorithm", algorithm, ALGORITHMS)
    seed = check_integer("seed", seed, 0)
    if dtype is None:
        dtype = result.info.dtype if isinstance(result, ssaref.Decomposition) else "float64"
    limits, answer = Limits(dtype=dtype, tolerance=tolerance), _as_answer(result)
    case = Case(data, window, 1)
    case = in_precision(Case(case.data, case.sides, _rank(answer, case)), limits.dtype)

    if _goes_dense(case, answer, algorithm):
        found = judge(case.data, case.sides, case.rank, answer, level, limits)
        notes = ["Compared with the dense reference: every statement is deterministic."]
    else:
        found, notes = judge_matrix_free(case, answer, level, limits, seed)
    results = tuple(_results(case, found.measures, found.mistake))
    if "pipeline.form" not in (r.law for r in results if r.failure):
        notes += _reach(case, answer, level, limits)
    size = " x ".join(map(str, case.data.shape))
    subject = f"result for {size} points, window {case.window}, rank {case.rank}"
    return Report(subject, level, results, limits, cases=1, notes=tuple(notes))


def assert_certified(data: Any, window: Window, result: Any, **options: Any) -> None:
    """Raise `AssertionError`, with the whole report, unless `certify` passes `result`.

    Parameters
    ----------
    data, window, result, **options
        As for `certify`.
    """
    __tracebackhide__ = True
    certify(data, window, result, **options).assert_passed()


def _as_answer(result: Any) -> Answer:
    if isinstance(result, ssaref.Decomposition):
        return Answer(result.components(), result.sigma, result.U, result.V)
    if isinstance(result, ssaref.Triples):
        return Answer(None, result.sigma, result.U, result.V)
    return result if isinstance(result, Answer) else Answer(result)


def _rank(answer: Answer, case: Case) -> int:
    """How many triples the result claims. The laws hold every other array to this number."""
    L, K = case.matrix_shape
    due = {"sigma": ("k",), "U": (L, "k"), "V": (K, "k"), "components": ("k", *case.data.shape)}
    for name, pattern in due.items():
        if (value := getattr(answer, name)) is None:
            continue
        try:
            shape = np.shape(value)
        except ValueError:
            shape = ()
        if len(shape) == len(pattern):
            rank = shape[pattern.index("k")]
            if 1 <= rank <= min(L, K):
                return int(rank)
        got = f"has shape {shape}" if shape else "is not an array"
        raise InputError(
            f"the result's {name} {got}, where ({', '.join(map(str, pattern))}) is due with k from "
            f"1 to {min(L, K)}: check its axes and the window, and give factors as an Answer"
        )
    if answer.reconstruction is not None:
        raise InputError("a reconstruction alone does not say its rank: give sigma beside it")
    raise InputError("the result is empty: give components, or sigma, U and V, or all four")


def _goes_dense(case: Case, answer: Answer, algorithm: str) -> bool:
    L, K = case.matrix_shape
    needed = dense_svd_bytes(L, K, 8)
    absent = [name for name in ("sigma", "U", "V") if getattr(answer, name) is None]
    if algorithm == "matrix-free":
        if absent:
            raise InputError(f"the matrix-free algorithm needs {', '.join(absent)} too: give them")
        return False
    large = L * K > DENSE_LIMIT or needed > ssaref.get_settings().memory_limit
    if algorithm == "auto" and large and not absent:
        return False
    remedy = "give sigma, U and V" if absent else "choose the matrix-free algorithm"
    require_memory(needed, f"the dense SVD of a {L} x {K} matrix", remedy)
    return True


def _results(
    case: Case, measures: Mapping[str, Measure], mistake: str | None
) -> Iterator[LawResult]:
    statements = {law.name: law.statement for law in _laws.select("function", None)}
    decisive = [law for law in _DECISIVE if law in measures]
    blunt = case.data.any() and not any(measures[law].decided for law in decisive)
    for law, m in measures.items():
        counts = 1, int(m.decided or m.ratio > 1), 0
        if math.isnan(m.ratio):
            yield LawResult(law, statements[law], "undecided", 1, note=m.what)
        elif m.ratio > 1:
            failure = Failure(case, m.what, m.ratio, m.expected, m.actual, mistake)
            yield LawResult(law, statements[law], "fail", *counts, m.ratio, failure=failure)
        elif blunt and law in decisive:
            note = "in this precision the bound is too wide to tell right from wrong"
            yield LawResult(law, statements[law], "undecided", *counts, m.ratio, note)
        else:
            yield LawResult(law, statements[law], "pass", *counts, m.ratio)


def _reach(case: Case, answer: Answer, level: str, limits: Limits) -> Iterator[str]:
    """How fine an error could have been seen, and which triples were not looked at."""
    (L, K), eps = case.matrix_shape, float(np.finfo(limits.dtype).eps)
    (least,) = _bounds.backward_error(np.ones(1), L, K, eps, level, limits.tolerance, case.rank)
    yield f"The bounds allow an error of {least:.2g} times the largest singular value, or more."
    if answer.sigma is None or (answer.U is None and answer.V is None):
        return
    sigma = abs(np.asarray(answer.sigma, dtype=float))
    floor = _bounds.noise_floor(float(sigma.max()), L, K, eps, level)
    if count := int(np.sum(sigma <= floor)):
        yield (
            f"{count} of the {case.rank} values are at most {floor:.3g}, the noise floor of this "
            "level, so their vectors were not judged. The strict level judges them all."
        )

"""Certify one finished result on the user's own data, of any size."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import ssaref
from ssaref.errors import InputError
from ssaref.protocols import Window
from ssaref.toolkit import check_choice, check_integer, dense_svd_bytes, require_memory
from ssaref_conformance import _bounds, _laws
from ssaref_conformance._cases.case import Answer, Case, answer_of, in_precision, pieces, varied
from ssaref_conformance._cases.composition import Domain
from ssaref_conformance._cases.limits import Limits
from ssaref_conformance._judging.context import Context, Subject
from ssaref_conformance._judging.measure import Measure, holds
from ssaref_conformance._judging.oracle import Oracle
from ssaref_conformance._judging.outputs import Fault, due_shapes, shape_of, triples_of
from ssaref_conformance._laws import svd
from ssaref_conformance._reports.report import LawResult, Report
from ssaref_conformance._reports.verdict import failing
from ssaref_conformance._search.mistakes import reproduced
from ssaref_conformance._subjects.result import dense
from ssaref_conformance._subjects.result.matrix_free import judge_matrix_free

ALGORITHMS = ("auto", "dense", "matrix-free")
# The most entries of X for which "auto" takes a dense SVD by choice: about two seconds' work.
DENSE_LIMIT = 10**6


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
    case = in_precision(varied(case, rank=_rank(answer, case)), limits.dtype)

    t, is_dense = (
        Context(Subject(), case, Domain(level, limits), True),
        _goes_dense(case, answer, algorithm),
    )
    with np.errstate(all="ignore"):
        try:
            t = t.read(answer)
        except Fault as fault:
            results, notes = (
                [*_results(case, {"pipeline.form": holds(False, str(fault))})],
                list[str](),
            )
        else:
            results, notes = _judge(t, is_dense, seed)
    size = " x ".join(map(str, case.data.shape))
    subject = f"result for {size} points, window {case.window}, rank {case.rank}"
    return Report(subject, level, tuple(results), limits, cases=1, notes=tuple(notes))


def assert_certified(data: Any, window: Window, result: Any, **options: Any) -> None:
    """Raise `AssertionError`, with the whole report, unless `certify` passes `result`.

    Parameters
    ----------
    data, window, result, **options
        As for `certify`.
    """
    __tracebackhide__ = True
    certify(data, window, result, **options).assert_passed()


def _judge(t: Context, is_dense: bool, seed: int) -> tuple[list[LawResult], list[str]]:
    if is_dense:
        t.oracle.certified = None
        measures = dense.measures(t)
        mistake = next(iter(reproduced(t, "function") or ()), None)
        notes = ["Compared with the dense reference: every statement is deterministic."]
    else:
        measures, mistake, notes = judge_matrix_free(t, seed)
    results = list(_results(t.case, measures, mistake))
    if all(result.verdict == "pass" for result in results) and (doubt := _unresolved(t, is_dense)):
        results[-1] = replace(results[-1], verdict="undecided", note=doubt)
    return results, [*notes, *_reach(t)]


def _unresolved(t: Context, is_dense: bool) -> str | None:
    """Why a result that is within the level's bounds is still not shown to be right."""
    if not is_dense and t.sigma[-1] >= max(_bounds.RESOLVED * t.delta[-1], t.noise_floor):
        return None
    oracle = t.oracle if is_dense else Oracle(t.case, patient=True)
    words = "the bounds are too wide for its weakest components"
    if not oracle.known:
        return f"{words}: ask for fewer, or try the strict level"
    if (found := dense.resolved(t, oracle)) and found.failed:
        return f"{words}, and {found.what} is far off beside their size"
    return None


def _as_answer(result: Any) -> Answer:
    if isinstance(result, ssaref.Decomposition):
        return answer_of(result)
    if isinstance(result, ssaref.Triples):
        return triples_of(result)
    return result if isinstance(result, Answer) else Answer(result)


def _rank(answer: Answer, case: Case) -> int:
    """How many triples the result claims. The laws hold every other array to this number."""
    most, given = min(case.matrix_shape), pieces(answer)
    for name, pattern in due_shapes(case, "k").items():
        if name not in given:
            continue
        if "k" not in pattern:
            raise InputError("a reconstruction alone does not say its rank: give sigma beside it")
        shape = shape_of(given[name])
        if len(shape) == len(pattern) and 1 <= (rank := shape[pattern.index("k")]) <= most:
            return int(rank)
        got = f"has shape {shape}" if shape else "is not an array"
        raise InputError(
            f"the result's {name} {got}, where ({', '.join(map(str, pattern))}) is due with k from "
            f"1 to {most}: check its axes and the window, and give factors as an Answer"
        )
    raise InputError("the result is empty: give components, or sigma, U and V, or all four")


def _goes_dense(case: Case, answer: Answer, algorithm: str) -> bool:
    L, K = case.matrix_shape
    what = f"certifying {case.rank} triples of {case.data.size} points"
    arrays = 5 if answer.components is None else 10
    require_memory(8 * (arrays * case.rank + 30) * case.data.size, what, "certify fewer")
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
    case: Case, measures: Mapping[str, Measure], mistake: str | None = None
) -> Iterator[LawResult]:
    statements = {law.name: law.statement for law in _laws.select("function", None)}
    for law, m in measures.items():
        result = LawResult(law, statements[law], "pass", 1, int(m.decided or m.failed), 0, m.ratio)
        if math.isnan(m.ratio):
            result = replace(result, verdict="undecided", worst_ratio=0.0, note=m.what)
        yield failing(result, case, m, mistake=mistake) if m.failed else result


def _reach(t: Context) -> Iterator[str]:
    """How fine an error could have been seen, and which triples were hardly looked at."""
    yield (
        f"The bounds allow an error of {t.least_error:.2g} times the largest singular value, "
        "or more."
    )
    if t.answer.keys() & {"U", "V"} and (count := t.rank - svd.judged(t)):
        yield (
            f"{count} of the {t.rank} values are at most {t.noise_floor * t.unit:.3g}, the "
            "noise floor of this level, so their vectors were judged only roughly, or not at all "
            "if the value is zero to rounding. The strict level judges them all."
        )

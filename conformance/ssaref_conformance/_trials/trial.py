"""One subject on one case: the calls into foreign code, and the bounds that apply to them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssaref import reference
from ssaref.errors import SSAError, UnsupportedError
from ssaref.protocols import Array, Hankelizer, OperatorFactory, TruncatedSVD
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer, Case, Limits, within
from ssaref_conformance._trials.oracle import oracle_for


class SubjectLostError(SSAError):
    """Raise it from a checked function to say that the code behind it is dead or hung.

    The check fails at once with the current case. Nothing is shrunk and no other case is tried.
    """


class Fault(Exception):
    """The subject raised an error, or returned something that cannot be measured."""


class NoAnswer(Fault):
    """A fault in the call that many laws share. Only the law on its form reports it."""


@dataclass(frozen=True, kw_only=True)
class Subject:
    """What is judged: a function, one part, or all of these for a backend."""

    function: Callable[[Array, Any, int], Any] | None = None
    operator: OperatorFactory | None = None
    solver: TruncatedSVD | None = None
    hankelizer: Hankelizer | None = None


def call(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call foreign code, so that its errors are never taken for the suite's own."""
    try:
        return function(*arguments, **keywords)
    except (UnsupportedError, SubjectLostError, Fault):
        raise
    except (Exception, SystemExit) as error:
        raise Fault(f"raised {type(error).__name__}: {error!s:.2000}") from error


def read(name: str, value: Any, shape: tuple[int, ...], dtype: str | None = None) -> Array:
    """Copy an output to float64. With `dtype`, it must be a NumPy array of that type."""
    if dtype and not (isinstance(value, np.ndarray) and value.dtype == dtype):
        got = f"{type(value).__name__} of {getattr(value, 'dtype', 'no dtype')}"
        raise Fault(f"{name}: got {got}, where a NumPy array of {dtype} is due")
    try:
        array = np.asarray(value)
    except Exception as error:
        raise Fault(f"{name}: not an array of numbers ({error})") from error
    if array.dtype.kind not in "fiu":
        raise Fault(f"{name}: got {type(value).__name__} of {array.dtype}, not real numbers")
    if array.shape != shape:
        turned = ", so it may be transposed" if array.shape == shape[::-1] else ""
        raise Fault(f"{name}: got shape {array.shape}, where {shape} is due{turned}")
    if np.ma.is_masked(value) or not np.isfinite(array).all():
        raise Fault(f"{name}: got NaN, infinity or a masked value")
    return array.astype(np.float64)


def frozen(array: Array) -> Array:
    """A read-only copy, as the pipeline hands to parts."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


class Trial:
    """What the laws share on one case. Results and bounds are in the oracle's units."""

    def __init__(self, subject: Subject, case: Case, level: str, limits: Limits) -> None:
        self.subject, self.case, self.level, self.limits = subject, case, level, limits
        self.oracle = oracle_for(case)
        self.unit = self.oracle.unit
        self.L, self.K = case.matrix_shape
        self.dtype = limits.dtype
        self.eps = float(np.finfo(self.dtype).eps)
        self.eta = _bounds.rounding(self.L, self.K, self.eps)
        self._outcomes: dict[str, Answer | Exception] = {}

    def data(self) -> Array:
        """A fresh copy in the working precision."""
        return self.case.data.astype(self.dtype)

    def rng(self) -> np.random.Generator:
        """Further inputs follow from the case, so that the case alone reproduces a failure."""
        return np.random.default_rng([self.L, self.K, self.case.rank])

    def related(self, case: Case) -> "Trial":
        """The same subject on another case."""
        return Trial(self.subject, case, self.level, self.limits)

    def admits(self, case: Case) -> bool:
        """Whether the subject may be held to another case, at this level and in its limits."""
        low, high = _bounds.magnitudes(self.level, self.dtype)
        peak = float(abs(case.data).max())
        return within(case, self.limits) and (not peak or low <= round(math.log10(peak), 3) <= high)

    @cached_property
    def X(self) -> Array:
        return self.oracle.matrix()

    @cached_property
    def delta(self) -> Array:
        """The backward error allowed at each singular value."""
        return self.backward_error(self.oracle.sigma)

    def backward_error(self, sigma: Array) -> Array:
        """The same for another spectrum, in a matrix of this size."""
        precision = self.eps, self.level, self.limits.tolerance, self.case.rank
        return _bounds.backward_error(sigma, self.L, self.K, *precision)

    @cached_property
    def truncation(self) -> Array:
        """The 2-norm bound for the sum of the first j triples, from j = 0."""
        return np.append(0, _bounds.truncation_error(self.oracle.sigma, self.delta))

    @cached_property
    def pointwise(self) -> Array:
        """The bound at each point for the sum of the first j components, from j = 0 to the rank."""
        terms = np.arange(self.case.rank + 1.0)
        share = _bounds.averaging(terms, self.oracle.weights)
        bound: Array = (share.T * self.truncation[: len(terms)]).T
        return bound

    def run(self, case: Case, data: Array | None = None) -> Answer:
        """Call the function, and return what it gave untouched."""
        assert self.subject.function is not None
        data = case.data.astype(self.dtype) if data is None else data
        given = call(self.subject.function, data, case.window, case.rank)
        return given if isinstance(given, Answer) else Answer(given)

    def read(self, given: Answer, case: Case, dtype: str | None = None) -> Answer:
        """Check an answer's form, and copy it into the oracle's units."""
        (L, K), k = case.matrix_shape, case.rank
        due = {"components": (k, *case.data.shape), "sigma": (k,), "U": (L, k), "V": (K, k)}
        arrays: dict[str, Any] = {"components": None}
        for name, shape in due.items():
            if (value := getattr(given, name)) is not None:
                unit = 1 if name in ("U", "V") else self.unit
                arrays[name] = read(name, value, shape, dtype) / unit
        return Answer(**arrays)

    def ask(self, case: Case, data: Array | None = None) -> Answer:
        """The function's checked answer to this case or a related one."""
        answer = self.read(self.run(case, data), case)
        if answer.components is None:
            raise Fault("components: got None")
        return answer

    def solve(self, operator: Any = None) -> Any:
        """Call the solver on the reference's operator, so that a failure is the solver's own."""
        assert self.subject.solver is not None
        operator = operator or reference.DenseOperator(self.data(), self.case.sides)
        return call(self.subject.solver, operator, self.case.rank)

    def read_triples(self, found: Any) -> Answer:
        factors = [getattr(found, name, None) for name in ("sigma", "U", "V")]
        if any(factor is None for factor in factors):
            raise Fault(f"got {type(found).__name__}, where ssaref.Triples is due")
        return self.read(Answer(None, *factors), self.case, self.dtype)

    @property
    def answer(self) -> Answer:
        """The function's answer to this case, asked for once."""
        return self._once("answer", lambda: self.ask(self.case))

    @property
    def triples(self) -> Answer:
        """The solver's triples if there is a solver, and else the function's factors."""
        if self.subject.solver is None:
            return self.answer
        return self._once("triples", lambda: self.read_triples(self.solve()))

    def give(self, answer: Answer) -> None:
        """Judge a finished answer in place of calling a function."""
        self._once("answer", lambda: self.read(answer, self.case))

    def _once(self, name: str, compute: Callable[[], Answer]) -> Answer:
        if name not in self._outcomes:
            try:
                self._outcomes[name] = compute()
            except UnsupportedError as refusal:
                self._outcomes[name] = refusal
            except Fault as fault:
                self._outcomes[name] = NoAnswer(str(fault))
        outcome = self._outcomes[name]
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

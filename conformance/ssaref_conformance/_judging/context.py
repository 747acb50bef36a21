"""The test context: one subject on one case, its calls, and the bounds that apply to them."""

import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ssaref import reference
from ssaref.errors import SSAError, UnsupportedError
from ssaref.protocols import Array, Hankelizer, OperatorFactory, TruncatedSVD
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer, Case, Limits, in_precision, within
from ssaref_conformance._cases.options import Fields, draw_options
from ssaref_conformance._judging.oracle import Oracle, UnknownTruth, oracle_for
from ssaref_conformance._judging.outputs import Fault, read_answer, recognise

T = TypeVar("T")


class SubjectLostError(SSAError):
    """Raise it from a checked function to say that the code behind it is dead or hung.

    The check fails at once with the current case. Nothing is shrunk and no other case is tried.
    """


class NoAnswer(Fault):
    """A fault in the call that the laws on a `context` share. The law on its form reports it."""

    def __init__(self, message: str, context: "Context") -> None:
        super().__init__(message)
        self.context = context


class OutOfMemory(Fault):
    """The subject raised MemoryError. On a long case, that only shows what it cannot afford."""


@dataclass
class CallLog:
    """How many calls a subject has had, the seconds that they took, and the case of the latest."""

    calls: int = 0
    seconds: float = 0.0
    case: Case | None = None


@dataclass(frozen=True, kw_only=True)
class Subject:
    """What is judged: a function, one part, or all of these for a backend.

    Attributes
    ----------
    method : object, optional
        What the function computes, if it is not the decomposition.
    patience : float
        The seconds after which a call is given up for lost.
    remote : bool
        It is sent copies, so it shares no memory with us.
    code : tuple
        The Python objects whose branches are followed.
    log : CallLog
    memo : dict
        What a law has learnt of the subject as a whole.
    """

    function: Callable[..., Any] | None = None
    operator: OperatorFactory | None = None
    solver: TruncatedSVD | None = None
    hankelizer: Hankelizer | None = None
    method: Any = None
    patience: float = math.inf
    remote: bool = False
    code: tuple[Any, ...] = ()
    log: CallLog = field(default_factory=CallLog)
    memo: Fields = field(default_factory=dict)


def frozen(array: Array) -> Array:
    """A read-only copy, as the pipeline hands to parts."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


class _Implicit:
    """The oracle's products as a `TrajectoryOperator`, for a matrix too large to hold."""

    def __init__(self, oracle: Oracle, dtype: str) -> None:
        self._X, self._unit = oracle.products, oracle.unit
        self.shape, self.dtype = self._X.shape, np.dtype(dtype)

    def matvec(self, v: Array) -> Array:
        return ((self._X @ np.asarray(v, float)) * self._unit).astype(self.dtype)

    def rmatvec(self, u: Array) -> Array:
        return ((self._X.T @ np.asarray(u, float)) * self._unit).astype(self.dtype)


class Context:
    """What the laws share on one case. Results and bounds are in the oracle's units.

    Attributes
    ----------
    N, L, K, rank, sides
        The case's sizes. N counts all of its points.
    x : array
        Its data in the oracle's units.
    sent : array
        The array in which the function gets the data for `answer`.
    complaints : list of str
        What had to be mended in the layout of that answer.
    patient : bool
        The case is the caller's own, so it is judged however long that takes.
    """

    def __init__(
        self, subject: Subject, case: Case, level: str, limits: Limits, patient: bool = False
    ) -> None:
        self.subject, self.case, self.level, self.limits = subject, case, level, limits
        self.patient, self.oracle = patient, oracle_for(case, patient)
        self.unit, self.x, self.method = self.oracle.unit, self.oracle.data, subject.method
        (self.L, self.K), self.N = case.matrix_shape, case.data.size
        self.rank, self.sides = case.rank, case.sides
        self.dtype = limits.dtype
        self.eps = float(np.finfo(self.dtype).eps)
        self.eta = _bounds.rounding(self.L, self.K, self.eps)
        self.sent = self.data()
        self.complaints: list[str] = []
        self._outcomes: Fields = {}

    def call(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Call foreign code, so that its errors are never taken for the suite's own."""
        log, start = self.subject.log, time.perf_counter()
        log.calls, log.case = log.calls + 1, self.case
        try:
            return function(*arguments, **keywords)
        except (UnsupportedError, SubjectLostError, Fault):
            raise
        except (Exception, SystemExit) as error:
            kind = OutOfMemory if isinstance(error, MemoryError) else Fault
            raise kind(f"raised {type(error).__name__}: {error!s:.2000}") from error
        finally:
            log.seconds += time.perf_counter() - start

    def data(self) -> Array:
        """A fresh copy in the working precision, with NaN in the gaps of a method that has any."""
        data = self.case.data.astype(self.dtype)
        data[self.gaps] = np.nan
        return data

    @cached_property
    def gaps(self) -> np.ndarray:
        """Which points along axis 0 are missing."""
        gaps = np.zeros(len(self.x), bool)
        gaps[list(self.options.get("gaps", ()))] = True
        return gaps

    @cached_property
    def options(self) -> Fields:
        """The case's options. A method that takes the case as it is gets any others drawn."""
        names = self.method.options if self.method and not self.method.ask else ()
        return (
            draw_options(random.Random(self.N).randint, names, self.N, self.L) | self.case.options
        )

    @property
    def sigma(self) -> Array:
        return self.oracle.sigma

    @cached_property
    def expectation(self) -> Any:
        """What the method's definition gives, or None if the case does not determine it."""
        try:
            return self.method.expect(self)
        except UnknownTruth:
            return None

    def option(self, name: str, default: Any) -> Any:
        """What the case gives for an option, or else the value that follows from its sizes."""
        return self.options.get(name, default)

    def rng(self) -> np.random.Generator:
        """Further inputs follow from the case, so that the case alone reproduces a failure."""
        return np.random.default_rng([self.L, self.K, self.rank])

    def related(self, case: Case, sent: Array | None = None) -> "Context":
        """The same subject on another case, whose rounded data it may get in a given array."""
        case = in_precision(case, self.dtype)
        other = Context(self.subject, case, self.level, self.limits, self.patient)
        if sent is not None:
            other.sent = sent
        return other

    def admits(self, case: Case) -> bool:
        """Whether the subject may be held to another case, at this level and in its limits."""
        low, high = _bounds.magnitudes(self.level, self.dtype)
        peak = float(abs(case.data).max())
        return within(case, self.limits) and (not peak or low <= round(math.log10(peak), 3) <= high)

    @cached_property
    def X(self) -> Any:
        return self.oracle.matrix()

    @cached_property
    def delta(self) -> Array:
        """The backward error allowed at each singular value."""
        return self.backward_error(self.sigma)

    def backward_error(self, sigma: Array) -> Array:
        """The same for another spectrum, in a matrix of this size."""
        precision = self.eps, self.level, self.limits.tolerance, self.rank
        return _bounds.backward_error(sigma, self.L, self.K, *precision)

    @property
    def noise_floor(self) -> float:
        """The value at or under which a triple's vectors are not judged."""
        return _bounds.noise_floor(self.sigma[0], self.L, self.K, self.eps, self.level)

    @cached_property
    def truncation(self) -> Array:
        """The 2-norm bound for the sum of the first j triples, from j = 0."""
        return np.append(0, _bounds.truncation_error(self.sigma, self.delta))

    @cached_property
    def pointwise(self) -> Array:
        """The bound at each point for the sum of the first j components, from j = 0 to the rank."""
        terms = np.arange(self.rank + 1.0)
        share = _bounds.averaging(terms, self.oracle.weights)
        bound: Array = (share.T * self.truncation[: len(terms)]).T
        return bound

    def ask(self, case: Case) -> Answer:
        """The function's checked answer to a related case, in the units of this one."""
        return read_answer(self.related(case).returned, case, self.unit)[0]

    def solve(self) -> Any:
        """Call the solver on the reference's operator, so that a failure is the solver's own."""
        assert self.subject.solver is not None
        operator: Any = (
            _Implicit(self.oracle, self.dtype)
            if self.oracle.large
            else reference.DenseOperator(self.data(), self.sides)
        )
        return self.call(self.subject.solver, operator, self.rank)

    def read_triples(self, found: Any) -> Answer:
        factors = [getattr(found, name, None) for name in ("sigma", "U", "V")]
        if any(factor is None for factor in factors):
            raise Fault(f"got {type(found).__name__}, where ssaref.Triples is due")
        return self._whole(Answer(None, *factors), self.dtype)

    def _whole(self, given: Answer, dtype: str | None = None) -> Answer:
        answer, complaints = read_answer(given, self.case, self.unit, dtype)
        if complaints:
            raise Fault("; ".join(complaints))
        return answer

    @property
    def returned(self) -> Answer:
        """What the function returned for this case, untouched, and asked for once."""
        function, case = self.subject.function, self.case
        assert function is not None
        arguments = self.sent, case.window, case.rank
        return self.once("returned", lambda: recognise(self.call(function, *arguments), case))

    @property
    def answer(self) -> Answer:
        """A checked copy of that."""

        def mend() -> Answer:
            answer, self.complaints = read_answer(self.returned, self.case, self.unit)
            return answer

        return self.once("answer", mend)

    @property
    def solution(self) -> Any:
        """What the solver returned for this case, untouched, and asked for once."""
        return self.once("solution", self.solve)

    @property
    def triples(self) -> Answer:
        """The solver's triples if there is a solver, and else the function's factors."""
        if self.subject.solver is None:
            return self.answer
        return self.once("triples", lambda: self.read_triples(self.solution))

    def give(self, answer: Answer) -> None:
        """Judge a finished answer in place of calling a function."""
        self.once("answer", lambda: self._whole(answer))

    def once(self, name: str, compute: Callable[[], T]) -> T:
        """Make a call that several laws share, and keep its result or its error."""
        if name not in self._outcomes:
            try:
                self._outcomes[name] = compute(), None
            except (UnsupportedError, OutOfMemory, NoAnswer) as error:
                self._outcomes[name] = None, error
            except Fault as fault:
                self._outcomes[name] = None, NoAnswer(str(fault), self)
        result: T
        result, raised = self._outcomes[name]
        if raised:
            raise raised
        return result

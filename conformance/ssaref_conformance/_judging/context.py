"""The test context: one subject on one case, its calls, and the bounds that apply to them."""

import math
import random
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from ssaref import reference
from ssaref.errors import SSAError, UnsupportedError
from ssaref.protocols import Array, Hankelizer, OperatorFactory, TruncatedSVD
from ssaref.toolkit import cached_property
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer, Case, in_precision, varied
from ssaref_conformance._cases.composition import Domain
from ssaref_conformance._cases.limits import fit_sizes
from ssaref_conformance._cases.options import Fields, draw_options
from ssaref_conformance._judging.measure import Inapplicable
from ssaref_conformance._judging.oracle import oracle_for
from ssaref_conformance._judging.outputs import Fault, Pieces, read_answer, recognise, triples_of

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
    """How many calls a subject has had, the seconds that they took, and the latest context."""

    calls: int = 0
    seconds: float = 0.0
    latest: "Context" = field(init=False, repr=False)


@dataclass(kw_only=True)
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
    usual : set of str, optional
        The pieces of its answer to an ordinary case, once it has been asked.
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
    usual: set[str] | None = None


def frozen(array: Array) -> Array:
    """A read-only copy, as the pipeline hands to parts."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


@dataclass(eq=False)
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
    patient : bool
        The case is the caller's own, so it is judged however long that takes.
    solving : bool
        The answer is the solver's, on the reference's operator.
    """

    subject: Subject
    case: Case
    domain: Domain
    patient: bool = False
    solving: bool = False

    def __post_init__(self) -> None:
        self.level, self.limits = self.domain.level, self.domain.limits
        case, self.method, self.dtype = self.case, self.subject.method, self.limits.dtype
        self.oracle = oracle = oracle_for(case, self.patient)
        self.unit, self.x = oracle.unit, oracle.data
        (self.L, self.K), self.N = case.matrix_shape, case.data.size
        self.rank, self.sides = case.rank, case.sides
        self.eps = float(np.finfo(self.dtype).eps)
        self.eta = _bounds.rounding(self.L, self.K, self.eps)
        self.precision = _bounds.Precision(self.eps, self.level, self.limits.tolerance, case.rank)
        self.sent = self.data()
        self._outcomes: Fields = {}

    def call(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        """Call foreign code, so that its errors are never taken for the suite's own."""
        log, start = self.subject.log, time.perf_counter()
        log.calls, log.latest = log.calls + 1, self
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
        with suppress(Inapplicable):
            return self.method.expect(self)

    def option(self, name: str, default: Any) -> Any:
        """What the case gives for an option, or else the value that follows from its sizes."""
        return self.options.get(name, default)

    def rng(self) -> np.random.Generator:
        """Further inputs follow from the case, so that the case alone reproduces a failure."""
        return np.random.default_rng([self.L, self.K, self.rank])

    def related(self, case: Case) -> "Context":
        """The same subject on another case."""
        return replace(self, case=in_precision(case, self.dtype))

    def varied(self, **changes: Any) -> "Context":
        """The same subject, with other `data`, `window`, `rank` or options."""
        return self.related(varied(self.case, **self.options | changes))

    def ordinary(self, number: int = 0) -> "Context | None":
        """The same subject on one of many small cases with nothing special about them."""
        limits = self.limits
        least = max(
            23, limits.min_length, 2 * limits.min_window / (limits.max_window_fraction or 1)
        )
        N = min(int(least) + number % 16, limits.max_length or 10**9)
        sizes = fit_sizes((N,), (max(2, N // 3 - number // 16 % 8),), 3, limits)
        return self.related(Case(np.cos(np.arange(N) ** 2 + number), *sizes)) if sizes else None

    @property
    def admitted(self) -> bool:
        return self.domain.admits(self.case)

    @cached_property
    def X(self) -> Any:
        return self.oracle.matrix()

    @cached_property
    def delta(self) -> Array:
        """The backward error allowed at each singular value."""
        return self.backward_error(self.sigma)

    def backward_error(self, sigma: Array) -> Array:
        """The same for another spectrum, in a matrix of this size."""
        return _bounds.backward_error(sigma, self.L, self.K, self.precision)

    @property
    def least_error(self) -> float:
        """The backward error allowed at σ₁, as a share of it."""
        return float(self.backward_error(np.ones(1))[0])

    @cached_property
    def noise_floor(self) -> float:
        """The value at or under which a triple's vectors are not judged."""
        return _bounds.noise_floor(self.sigma[0], self.eta, self.level)

    @cached_property
    def truncation(self) -> Array:
        """The 2-norm bound for the sum of the first j triples, from j = 0."""
        return np.append(0, _bounds.truncation_error(self.sigma, self.delta))

    @cached_property
    def pointwise(self) -> Array:
        """The bound at each point for the sum of the first j components, from j = 0 to the rank."""
        terms = np.arange(self.rank + 1)
        return _bounds.averaging(terms, self.truncation[terms], self.oracle.weights)

    def ask(self, **changes: Any) -> Pieces:
        """The function's answer to a varied case, in the units of this one."""
        other = self.varied(**changes)
        return read_answer(other.returned, other.case, self.unit)

    def dense(self) -> reference.DenseOperator:
        """The reference's operator for a solver, so that a failure is the solver's own."""
        return reference.DenseOperator(self.data(), self.sides)

    def _operator(self) -> Any:
        """The same, or for a matrix that is too large to hold, the oracle's products."""
        if not self.oracle.large:
            return self.dense()
        X, dtype = self.X, np.dtype(self.dtype)

        def product(A: Any, v: Array) -> Any:
            return (A @ np.asarray(v, float) * self.unit).astype(dtype)

        products = {"matvec": partial(product, X), "rmatvec": partial(product, X.T)}
        return SimpleNamespace(shape=X.shape, dtype=dtype, **products)

    def read(self, given: Answer, dtype: str | None = None) -> "Context":
        """The same case, holding a checked copy of an answer whose layout needs no mending."""
        if (found := read_answer(given, self.case, self.unit, dtype)).complaint:
            raise Fault(found.complaint)
        return self.holding(found)

    @property
    def returned(self) -> Answer:
        """What the subject returned for this case, untouched, and asked for once."""

        def ask() -> Answer:
            if self.solving:
                return triples_of(self.call(self.subject.solver, self._operator(), self.rank))
            found = self.call(self.subject.function, self.sent, self.case.window, self.rank)
            return recognise(found, self.case)

        return self.once("returned", ask)

    @property
    def answer(self) -> Pieces:
        """A checked copy of that. A solver's must be in the working precision."""
        dtype = self.dtype if self.solving else None
        return self.once("answer", lambda: read_answer(self.returned, self.case, self.unit, dtype))

    def of(self, part: str) -> "Context":
        """What the laws on one part share."""
        if part != "solver" or self.solving:
            return self
        return self.once("solver", lambda: self.again(solving=True))

    def again(self, sent: Array | None = None, **changes: Any) -> "Context":
        """The same case with no call made yet. The function gets the data in `sent`, if given."""
        other = replace(self, **changes)
        other.oracle, other.sent = self.oracle, other.sent if sent is None else sent
        return other

    def holding(self, answer: Pieces, **changes: Any) -> "Context":
        """The same case, with a finished answer in place of a call."""
        (other := self.again(**changes)).once("answer", lambda: answer)
        return other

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

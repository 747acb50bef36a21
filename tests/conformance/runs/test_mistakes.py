"""A known mistake is named only where making it would have changed the result."""

import numpy as np

from conformance.faults.operators import Operator
from ssaref_conformance import Case, check_part

LAW = "operator.repeatability"


class SumsBothWaysInTurn(Operator):
    """Right but for rounding. On constant data it rounds as a reversed vector would."""

    step = 1

    def matvec(self, v):
        self.step = -self.step
        return np.ascontiguousarray(self.X[:, :: self.step]) @ v[:: self.step].copy()


def test_a_difference_of_rounding_names_no_mistake():
    cases = [Case(np.full(N, 0.1), 2, 1) for N in range(4, 40)]
    reports = [check_part("operator", SumsBothWaysInTurn, laws=[LAW], cases=[c]) for c in cases]
    assert {report[LAW].failure.mistake for report in reports if not report.passed} == {None}

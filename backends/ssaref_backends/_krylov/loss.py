"""The estimate that tells partial reorthogonalisation when to act (paper, section 3.2.2)."""

import math

import numpy as np

from ssaref.protocols import Array
from ssaref_backends._krylov.orthogonalize import Number

_ROUGHEST = 1e-6


class LossEstimate:
    """Simon's recurrence for the inner products between Lanczos vectors.

    The products ω[t, s] = w[t]·w[s] obey the same recurrence as the vectors, driven by rounding.
    With two `sides`, only every second pair of vectors lies in one space. The members of a stack
    each have an estimate, and are all cleaned when one needs it. It starts at a time when the
    vectors up to w[t] are orthonormal.

    If the products have a relative error ε, inner products under √ε keep the tridiagonal matrix as
    exact as the products are. ε is eps or more, and that bound is the `threshold`.
    """

    def __init__(self, t: int, sides: int, form: tuple[int, ...], eps: float, error: float) -> None:
        self._sides, self._eps = sides, max(eps, min(error, _ROUGHEST))
        self.threshold = math.sqrt(self._eps) / 4
        # omega[0][1 + s] is w[s]'s product with the newest vector; omega[1] is a step older.
        self.omega = list(np.zeros((2, form[0] + 2, form[1])))
        for age, omega in enumerate(self.omega):
            omega[1 + (t - age) % sides : 1 + t - age : sides] = eps
            omega[1 + t - age] = t >= age
        self._pending = 0

    def advance(self, t: int, alpha: Array, beta: Array, norms: Number, noise: Number) -> int:
        """Take in w[t+1], of length `norms`. Return how many leading vectors to remove from it.

        `noise` is the rounding in one product. The last axis counts the members.
        """
        (now, new), first = self.omega, (t + 1) % self._sides
        self.omega = [new, now]
        # It replaces the estimate for w[t-1], in the places of its own side.
        s = slice(first, t + 1, self._sides)
        own = new[1:][s]
        own *= -beta[t]
        own += beta[1:][s] * now[2:][s]
        own += beta[s] * now[s]
        if self._sides == 1:
            own += (alpha[s] - alpha[t]) * now[1:][s]
        own[-(3 - self._sides) :] = 0  # The step itself has removed the latest vectors.
        own += np.copysign(2 * noise, own)
        own /= norms + 1e-300
        new[t + 2] = 1

        # The vector after a cleaned one inherits the old loss, so it is cleaned as well.
        lead, self._pending = min(self._pending, len(own)), 0
        lost = np.nonzero(np.abs(own[lead:]) >= self.threshold)[0]
        if len(lost):
            # The loss is towards converged vectors, and the earliest converge first. Any count
            # that takes in the last lost vector is safe; twice that read the basis least often.
            lead = min(2 * (lead + int(lost[-1]) + 1), len(own))
            self._pending = lead + 1
        own[:lead] = self._eps
        return lead

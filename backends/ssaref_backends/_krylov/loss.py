"""The estimate that tells partial reorthogonalisation when to act (paper, section 3.2.2)."""

import math

import numpy as np

from ssaref.protocols import Array


class LossEstimate:
    """Simon's recurrence for the inner products between Lanczos vectors.

    Number the vectors u₁, v₁, u₂, ... as w₀, w₁, w₂, ... Then e[t] w[t+1] = A w[t] - e[t-1] w[t-1],
    and the products ω[t, s] = w[t]·w[s] obey the same recurrence, driven by rounding. Keeping them
    under √eps keeps the bidiagonal matrix exact to rounding. The members of a stack each have an
    estimate, and are all cleaned when one needs it.
    """

    def __init__(self, members: int, capacity: int, eps: float) -> None:
        self._eps = eps
        self.threshold = math.sqrt(eps) / 4
        # omega[1 + s] is w[s]'s product with the newest vector of its side; omega[0] pads.
        self._omega = np.zeros((capacity + 2, members))
        self.reset(0)

    def reset(self, t: int) -> None:
        """The vectors up to w[t] have been made orthonormal."""
        self._omega[1 : t + 2] = self._eps
        self._omega[max(t, 1) : t + 2] = 1
        self._pending = 0

    def advance(self, t: int, e: Array, norms: Array, sizes: Array) -> int:
        """Take in w[t+1], of length `norms`. Return how many leading vectors to remove from it.

        ``e[1 + s]`` is e[s], and `sizes` estimates ‖A‖. The last axis counts the members.
        """
        first, count, omega = (t + 1) % 2, (t + 1) // 2, self._omega
        omega[t + 2] = 1
        if not count:
            return 0
        own = omega[1 + first : t + 1 : 2]
        new = e[1 + first : t + 1 : 2] * omega[2 + first : t + 2 : 2]
        new += e[first:t:2] * omega[first:t:2]
        new -= e[t] * own
        new += np.copysign(2 * self._eps * sizes, new)
        np.divide(new, norms + 1e-300, out=own)

        # The vector after a cleaned one inherits the old loss, so it is cleaned as well.
        lead, self._pending = min(self._pending, count), 0
        lost = np.nonzero(np.abs(own[lead:]) >= self.threshold)[0]
        if len(lost):
            # The loss is towards converged vectors, and the earliest converge first. Any count
            # that takes in the last lost vector is safe; twice that read the basis least often.
            lead = min(2 * (lead + int(lost[-1]) + 1), count)
            self._pending = lead + 1
        if lead:
            own[:lead] = self._eps
        return lead

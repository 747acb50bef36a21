"""The solvers "arpack" and "propack": SciPy's `svds`, with its traps handled.

`svds` promises no order, skips tied copies, and raises on low rank. So it sees a scaled operator,
its answer is only taken as a subspace, and it runs again on what is left until a probe finds
nothing more. The remaining limit is accuracy: residuals are held to √eps·σ₁, not to a few eps·σ₁.
"""

import math
import os
import threading
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, svds

from ssaref import get_settings
from ssaref.errors import ConvergenceError
from ssaref.protocols import Array, TrajectoryOperator, Triples
from ssaref.toolkit import require_memory
from ssaref_backends._dense import lapack
from ssaref_backends._krylov.probe import search_above, threshold
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.rayleigh_ritz import misfits, rayleigh_ritz

_PROBE_STEPS = 40  # A longer probe would cost as much as asking `svds` for one more triple.
_ONE_AT_A_TIME = threading.RLock()  # The Fortran builds keep their state in globals.
if hasattr(os, "register_at_fork"):  # The thread that holds it does not live on in a child.
    os.register_at_fork(after_in_child=lambda: globals().update(_ONE_AT_A_TIME=threading.RLock()))


@dataclass(frozen=True)
class Svds:
    """A `TruncatedSVD` over one of the solvers of `scipy.sparse.linalg.svds`."""

    name: Literal["arpack", "propack"]

    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        if rank >= min(operator.shape) - 1:  # ARPACK cannot go there, and nothing is saved.
            return replace(lapack(operator, rank), method=f"lapack, for {self.name} at full rank")
        with solving(operator, rank) as products:
            return self._solve(products, rank)

    def _solve(self, products: Products, rank: int) -> Triples:
        engine, L = products.engine, products.sizes[0]
        accuracy = max(math.sqrt(engine.eps), products.tolerance)
        found, count, floor, bar, above = np.empty((0, L), engine.dtype), rank, 0.0, 0.0, -1
        solver, method, room = self, str(self.name), 20
        for _ in range(2 * rank + 10):
            more = solver._leading(products, found, count, floor, room)
            basis = scipy.linalg.qr(np.vstack([found, more]).T, mode="economic")[0].T
            sigma, U, V = rayleigh_ritz(products, engine.put(basis))
            misfit = misfits(products, sigma, U, V)
            residuals = np.sqrt(engine.dots(misfit, misfit))
            good = np.flatnonzero(residuals <= accuracy * sigma[0])
            if len(good) <= len(found):
                if count == 1 and solver.name == "propack":  # It stops at an exact breakdown.
                    solver, method = arpack, "propack, then arpack"
                # Both fail when asked for more than one Krylov space holds, and ARPACK on a
                # cluster that its basis cannot hold.
                count, room = count // 2, min(2 * room, 320)
            # A challenger that converged below the bar settles what the probe leaves open. It
            # cannot overrule the probe: after a breakdown, PROPACK's vector need not be a leader.
            unbeaten = len(good) > rank and np.sum(sigma > bar) <= above
            good = good[:rank]
            found, floor = engine.get(U)[good], products.tolerance * float(sigma[0])
            count = max(1, min(count, rank - len(found)))
            if len(found) == rank:
                level = threshold(sigma[None, good], products.tolerance)
                clear, undecided = search_above(
                    products, level, sigma[None, good], U[good][None], _PROBE_STEPS
                )
                if clear[0] or (undecided[0] and unbeaten):
                    return products.triples(sigma[good], U[good], V[good], residuals[good], method)
                bar, above = float(level[0]), int(np.sum(sigma[good] > level[0]))
        raise ConvergenceError(
            f"SciPy's {self.name} found {len(found)} of {rank} triples and could not confirm "
            'them as the largest: raise krylov_dimension, or use the solver "lanczos"'
        )

    def _leading(
        self, products: Products, found: Array, count: int, floor: float, room: int
    ) -> Array:
        """Leading left vectors of A less the rows `found`; random rows if `svds` has none."""
        engine, (L, K) = products.engine, products.sizes
        raised: list[BaseException] = []

        def apply(side: int, vector: Array) -> Array:
            return engine.get(products.apply(side, engine.put(vector.reshape(1, -1)))[0])

        def deflate(u: Array) -> Array:
            return u - (found @ u) @ found

        def callback(side: int, vector: Array) -> Array:
            """PROPACK can lose an exception, so keep it, and answer zeros until `svds` gives up."""
            try:
                if not raised:
                    vector = vector.ravel()
                    return (deflate(apply(1, vector)) if side else apply(0, deflate(vector))) / size
            except BaseException as error:
                raised.append(error)
            return np.zeros(products.sizes[1 - side], engine.dtype)

        rows = engine.get(products.random_rows(count, L))
        start = deflate(deflate(rows[0]))
        size = float(np.linalg.norm(apply(0, start / np.linalg.norm(start))))
        if size <= floor:
            return rows  # Nothing but rounding is left, and any vector is a singular one.
        operator: LinearOperator[Any] = LinearOperator(
            (L, K), matvec=partial(callback, 1), rmatvec=partial(callback, 0), dtype=engine.dtype
        )
        options = self._options(products, count, room)
        try:
            with _ONE_AT_A_TIME:
                products.advance(0)  # Stop here if abandoned meanwhile: PROPACK is slow to give up.
                U = svds(operator, count, v0=start, solver=self.name, rng=0, **options)[0]
        except (ArpackError, np.linalg.LinAlgError, ValueError):
            return rows
        except SystemError as error:  # How Ctrl-C arrives from SciPy's own part of the callback.
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None
        finally:
            if raised:
                raise raised[0] from raised[0].__cause__
        return np.asarray(U.T) if np.isfinite(U).all() else rows

    def _options(self, products: Products, count: int, room: int) -> dict[str, Any]:
        (L, K), settings = products.sizes, get_settings()
        steps = max(1, int(products.limit - products.count) // 2)
        pair = (L + K) * products.engine.dtype.itemsize
        if self.name == "arpack":
            d = min(max(settings.krylov_dimension or room, 2 * count + 1), L - 1)
            options = {"ncv": d, "maxiter": 1 + steps // (4 * (d - count))}  # Leaves some to retry.
        else:
            # PROPACK does not restart, and its default of 10 steps a triple is too few for noise.
            fits = settings.memory_limit // (2 * pair)
            d = min(settings.krylov_dimension or min(10 * count + 500, fits), steps, L + 1)
            options = {"maxiter": (d := max(d, count + 1))}
        needed = (d + 3 * count) * pair + 64 * d**2
        require_memory(needed, f"{self.name} with {d} vectors", "lower the rank")
        tol = math.sqrt(settings.tolerance or 0)  # `svds` squares it.
        return {**options, "tol": tol, "return_singular_vectors": "u"}


arpack = Svds("arpack")
propack = Svds("propack")

"""The reference as a backend: each of its parts, behind the memory limit."""

from dataclasses import dataclass

from ssaref import reference
from ssaref.protocols import Array, Backend, Shape, TrajectoryOperator, Triples
from ssaref.toolkit import dense_svd_bytes, matrix_shape, require_memory

_REMEDY = 'use the backend "auto" or "numpy" with its own solver'


class _Operator(reference.DenseOperator):
    def __init__(self, data: Array, window: Shape) -> None:
        # Sized with the SVD that follows, so that a refusal comes before the matrix is built.
        L, K = matrix_shape(data.shape, window)
        needed = dense_svd_bytes(L, K, data.itemsize)
        require_memory(needed, f"the dense reference on a {L} x {K} matrix", _REMEDY)
        super().__init__(data, window)


def lapack(operator: TrajectoryOperator, rank: int) -> Triples:
    """The solver named "lapack"."""
    L, K = operator.shape
    needed = dense_svd_bytes(L, K, operator.dtype.itemsize)
    require_memory(needed, f"a dense SVD of a {L} x {K} matrix", _REMEDY)
    return reference.lapack_svd(operator, rank)


@dataclass(frozen=True)
class _Hankelizer:
    max_ndim = 2

    def __call__(self, sigma: Array, U: Array, V: Array, shape: Shape, window: Shape) -> Array:
        L, K = len(U), len(V)
        require_memory(L * K * U.itemsize, f"direct averaging of a {L} x {K} matrix", _REMEDY)
        return reference.direct_hankelizer(sigma, U, V, shape, window)


BACKEND = Backend(operator=_Operator, solver="lapack", hankelizer=_Hankelizer())

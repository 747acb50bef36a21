"""Basic SSA: section 2 of Korobeynikov (2010)."""

import numpy as np
import scipy.linalg

from ssaref.protocols import Array, Shape, TrajectoryOperator, Triples


def embed(data: Array, window: Shape) -> Array:
    """Step 1: the L x K trajectory matrix, ``X[i, j] = data[i + j]``.

    Parameters
    ----------
    data : array
        A series or a 2-D array.
    window : tuple of int
        Its length along each axis of the data.
    """
    if data.ndim == 2:
        return _embed_image(data, window)
    (N,), (L,) = data.shape, window
    K = N - L + 1
    return np.array([data[i : i + K] for i in range(L)])


class DenseOperator:
    """The `TrajectoryOperator` that holds its matrix.

    Parameters
    ----------
    data : array
        A series or a 2-D array.
    window : tuple of int
        Its length along each axis of the data.
    """

    max_ndim = 2

    def __init__(self, data: Array, window: Shape) -> None:
        self._X = embed(data, window)
        self.shape = (self._X.shape[0], self._X.shape[1])
        self.dtype = self._X.dtype

    def matvec(self, v: Array) -> Array:
        """Return X v, of shape (L,) or (L, m).

        Parameters
        ----------
        v : array of shape (K,) or (K, m)
            A vector, or a block of columns.
        """
        return self._X @ v

    def rmatvec(self, u: Array) -> Array:
        """Return Xᵀ u, of shape (K,) or (K, m).

        Parameters
        ----------
        u : array of shape (L,) or (L, m)
            A vector, or a block of columns.
        """
        return self._X.T @ u


def lapack_svd(operator: TrajectoryOperator, rank: int) -> Triples:
    """Step 2: LAPACK's full SVD of the matrix, cut to `rank` triples.

    Parameters
    ----------
    operator : TrajectoryOperator
        It gives the matrix by a product with the identity.
    rank : int
        How many triples to keep.
    """
    L, K = operator.shape
    identity = np.eye(min(L, K), dtype=operator.dtype)
    X = operator.rmatvec(identity).T if L <= K else operator.matvec(identity)
    # NumPy lets other threads run meanwhile, but only SciPy works in single precision.
    svd = np.linalg.svd if X.dtype == np.float64 else scipy.linalg.svd
    try:
        U, sigma, Vt = svd(np.asarray_chkfinite(X), full_matrices=False)
    except scipy.linalg.LinAlgError:  # Divide and conquer fails on rare matrices; QR does not.
        U, sigma, Vt = scipy.linalg.svd(X, full_matrices=False, lapack_driver="gesvd")
    sigma, U, V = sigma[:rank].copy(), U[:, :rank].copy(), Vt[:rank].copy().T
    residuals = np.linalg.norm((X @ V - U * sigma) / (sigma[0] or 1), axis=0)
    return Triples(sigma, U, V, residuals, method="lapack", products=min(L, K))


def direct_hankelizer(sigma: Array, U: Array, V: Array, shape: Shape, window: Shape) -> Array:
    """Steps 3 and 4: sum the group's elementary matrices σᵢ uᵢ vᵢᵀ, then average.

    Parameters
    ----------
    sigma, U, V : arrays of shapes (k,), (L, k) and (K, k)
        The group's triples.
    shape, window : tuple of int
        The lengths of the data, and of the window, along each axis.
    """
    return average((U * sigma) @ V.T, shape, window)


def average(Y: Array, shape: Shape, window: Shape) -> Array:
    """Step 4: the series whose point n is the mean of the entries ``Y[i, j]`` with i + j = n.

    Parameters
    ----------
    Y : array of shape (L, K)
        Any matrix.
    shape, window : tuple of int
        The lengths of the data, and of the window, along each axis.
    """
    if len(shape) == 2:
        return _average_image(Y, shape, window)
    L, K = Y.shape
    sums, counts = np.zeros(shape), np.zeros(shape)
    for i in range(L):
        sums[i : i + K] += Y[i]
        counts[i : i + K] += 1
    return (sums / counts).astype(Y.dtype)


def reconstruction(data: Array, window: Shape, group: list[int]) -> Array:
    """All four steps: embed, decompose, group and average."""
    triples = lapack_svd(DenseOperator(data, window), max(group) + 1)
    factors = triples.sigma[group], triples.U[:, group], triples.V[:, group]
    return direct_hankelizer(*factors, data.shape, window)


# 2D-SSA is the same with i, j and n as pairs. Multichannel SSA is its window (L, 1).


def _patches(shape: Shape, window: Shape) -> list[tuple[slice, slice]]:
    """For each point of the window, the patch that it covers as the window slides."""
    K1, K2 = shape[0] - window[0] + 1, shape[1] - window[1] + 1
    return [(slice(i1, i1 + K1), slice(i2, i2 + K2)) for i1, i2 in np.ndindex(window)]


def _embed_image(image: Array, window: Shape) -> Array:
    return np.array([image[patch].ravel() for patch in _patches(image.shape, window)])


def _average_image(Y: Array, shape: Shape, window: Shape) -> Array:
    sums, counts = np.zeros(shape), np.zeros(shape)
    for row, patch in zip(Y, _patches(shape, window), strict=True):
        sums[patch] += row.reshape(sums[patch].shape)
        counts[patch] += 1
    return (sums / counts).astype(Y.dtype)

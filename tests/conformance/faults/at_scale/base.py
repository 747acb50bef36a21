"""The right, matrix-free SSA into which the faults are planted, whole and in parts."""

import numpy as np

from conformance.fast_implementations import (
    EPS,
    Hankel,
    dense,
    diagonal_sums,
    lanczos,
    orthonormal,
    ritz,
    weights,
)
from ssaref import Triples
from ssaref_conformance import Answer


def seeded():
    return np.random.default_rng(0)


def is_small(shape, rank):
    return min(shape) <= 2 * rank + 16 or shape[0] * shape[1] <= 20_000


def triples(x, L, rank):
    X = Hankel(x, min(L, len(x) - L + 1))
    if is_small(X.shape, rank):
        sigma, U, V = dense(x, X.shape[0], rank)
    else:
        sigma, U, V = lanczos(X, rank, seeded(), 1e-12)
    return (sigma, U, V) if X.shape[0] == L else (sigma, V, U)


def average(sigma, U, V):
    return diagonal_sums(sigma, U, V) / weights(len(U), len(V))


def answer(sigma, U, V):
    return Answer(average(sigma, U, V), sigma, U, V)


def ssa(x, L, rank):
    return average(*triples(x, L, rank))


def project(x, U):
    """Return the components of x along the given orthonormal left vectors."""
    return average(1.0, U, Hankel(x, len(U)).rmatvec(U))


def power_iteration(X, Q, rank, steps):
    """Return triples after a fixed number of steps from the block Q, converged or not."""
    for _ in range(steps):
        Q = X.matvec(orthonormal(X.rmatvec(orthonormal(Q))))
    return ritz(X, orthonormal(Q), rank)


class Operator:
    """The trajectory operator, which works in float64 on data scaled to about 1."""

    def __init__(self, data, window):
        self.dtype = data.dtype
        self.exponent = np.frexp(np.abs(data).max())[1]
        self.hankel = Hankel(np.ldexp(data.astype(float), -self.exponent), window[0])
        self.shape = self.hankel.shape

    def product(self, v):
        return self.hankel.matvec(v)

    def matvec(self, v):
        return np.ldexp(self.product(v.astype(float)), self.exponent).astype(self.dtype)

    rmatvec = matvec


class Wide:
    """Any operator or its transpose, whichever is wide, with products in float64."""

    def __init__(self, operator):
        self.shape, self.dtype = tuple(sorted(operator.shape)), operator.dtype
        self.order = 1 if self.shape == tuple(operator.shape) else -1
        self.products = (operator.matvec, operator.rmatvec)[:: self.order]

    def matvec(self, v):
        return self.products[0](v.astype(self.dtype)).astype(float)

    def rmatvec(self, u):
        return self.products[1](u.astype(self.dtype)).astype(float)

    def triples(self, sigma, U, V):
        """Return triples of the wide matrix as those of the operator."""
        return Triples(*(a.astype(self.dtype) for a in (sigma, *(U, V)[:: self.order])))


def solve(operator, rank):
    X = Wide(operator)
    if is_small(X.shape, rank):
        return X.triples(*ritz(X, np.eye(X.shape[0]), rank))
    tolerance = max(512 * EPS, 16 * float(np.finfo(X.dtype).eps))
    return X.triples(*lanczos(X, rank, seeded(), tolerance))


def group_sums(sigma, U, V):
    return diagonal_sums(*(a.astype(float) for a in (sigma, U, V))).sum(axis=0)


def hankelize(sigma, U, V, shape, window):
    return (group_sums(sigma, U, V) / weights(len(U), len(V))).astype(U.dtype)

"""A known mistake is named only where making it would have changed the result."""

import numpy as np
import pytest

from conformance.faults.operators import Operator
from conformance.right_implementations import convolve, plain, trajectory, triples
from ssaref_conformance import Case, Limits, check_function, check_part
from ssaref_conformance._search.mistakes import SINGLE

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


def fft_one_point_short(series, window, rank):
    N, (sigma, U, V) = len(series), triples(trajectory(series, window), rank)
    sums = np.fft.irfft(np.fft.rfft(U.T, N - 1) * np.fft.rfft(V.T, N - 1), N - 1)
    counts = np.convolve(np.ones(len(U)), np.ones(len(V)))
    return sigma[:, None] * sums[:, np.arange(N) % (N - 1)] / counts


def toeplitz_shortcut(series, window, rank):
    lags = [series[j:] @ series[: len(series) - j] / (len(series) - j) for j in range(window)]
    C = np.array(lags)[abs(np.subtract.outer(*[np.arange(window)] * 2))]
    U = np.linalg.eigh(C)[1][:, ::-1][:, :rank]
    return convolve(np.ones(rank), U, trajectory(series, window).T @ U)


def off_by_a_float32_epsilon(series, window, rank):
    return plain(series, window, rank) * (1 + 3e-7)


def keeps_seven_digits(series, window, rank):
    return np.vectorize(lambda x: float(f"{x:.6e}"))(plain(series, window, rank))


def rounds_its_input(series, window, rank):
    return plain(series.astype(np.float32).astype(float), window, rank)


def causes(function, **options):
    report = check_function(function, **options)
    assert not report.passed
    return {result.failure.mistake for result in report.results if result.failure}


@pytest.mark.parametrize("level", ["standard", "strict"])
@pytest.mark.parametrize(
    "function",
    [fft_one_point_short, toeplitz_shortcut, off_by_a_float32_epsilon, keeps_seven_digits],
)
def test_an_error_of_the_size_of_a_known_one_is_not_named_as_that(function, level):
    def scaled(series, window, rank):
        peak = 2.0 ** np.frexp(abs(series).max())[1] if level == "strict" else 1
        return function(series / peak, window, rank) * peak

    subject = scaled if function is toeplitz_shortcut else function
    assert causes(subject, level=level, limits=Limits(max_length=30)) == {None}


def test_data_that_are_rounded_on_the_way_in_are_single_precision():
    assert causes(rounds_its_input, laws=["pipeline.groups"]) == {SINGLE}


@pytest.mark.parametrize("least", [1e-20, 1e-250])
def test_a_threshold_far_from_the_range_of_squares_is_not_blamed_on_them(least):
    def absolute_cut_off(series, window, rank):
        return plain(series, window, rank) * (abs(series).max() > least)

    assert causes(absolute_cut_off, level="strict", laws=["pipeline.groups"]) == {None}

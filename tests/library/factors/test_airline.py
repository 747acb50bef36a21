"""The airline series against Rssa, at a window on each side of N / 2."""

import pytest
from numpy.testing import assert_allclose

import ssaref


@pytest.mark.parametrize("solver", [None, "lanczos"])
@pytest.mark.parametrize("which", [0, 1])
def test_wcorr_and_both_forecasts(real_series, expected, which, any_backend, solver):
    case = expected("airline")[which]
    d = ssaref.decompose(real_series("airline"), case["window"], case["rank"], any_backend, solver)
    assert_allclose(d.wcorr(), case["wcorr"], rtol=0, atol=1e-7)
    for method in ("recurrent", "vector"):
        forecast = d.forecast(case["signal_group"], 24, method)
        assert_allclose(forecast, case[f"forecast_{method}"], rtol=0, atol=1e-7)

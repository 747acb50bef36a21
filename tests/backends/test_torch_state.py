"""Whatever state a program has put torch in, the results are the same and the state is kept."""

from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise, rank_five
from tensors import DEVICE, host, tensor, torch

X = rank_five(600) + noise(600)


def everything(x, dtype):
    """Each array that a tensor's results hold."""
    with ssaref.configure(dtype=dtype):
        d = ssaref.decompose(x, 300, 5, solver="lanczos")
        h = ssaref.hmatrix(x[:200], 80, 80, 40, [0, 1])
        bands = [ssaref.bootstrap(x, 300, 0, 8), ssaref.bootstrap_forecast(x, 300, 0, 5)]
        error = ssaref.reconstruction_error(x, 300, 0, 1, 8)
        gappy = x.clone()
        gappy[50] = np.nan
        return [
            *(d.data, d.sigma, d.U, d.V, d.contributions, d.periods, d.components(), d.wcorr()),
            *(d.reconstruct([0, 1]), d.residual(), d.forecast(0, 5), d.forecast(0, 5, "vector")),
            *(ssaref.decompose(x, 40, 5, solver=s).U for s in ("cross-product", "arpack")),
            *(h.data, h.detection(), error.bias, error.variance, error.mse),
            *(part for b in bands for part in (b.estimate, b.lower, b.upper, b.variance)),
            *(ssaref.fill_gaps(y, 40, 3) for y in (gappy, x, 0 * gappy)),
            *(each.U for each in ssaref.decompose_batch(torch.stack([x] * 4), 300, 2)),
        ]


@contextmanager
def setting(put, value, usual):
    put(value)
    try:
        yield
    finally:
        put(usual)


STATES = {
    "meta": lambda: setting(torch.set_default_device, "meta", None),
    "half by default": lambda: setting(torch.set_default_dtype, torch.float16, torch.float32),
    "autocast to bfloat16": lambda: torch.autocast(DEVICE, torch.bfloat16),
    "autocast to float16": lambda: torch.autocast(DEVICE, torch.float16),
    "inference": torch.inference_mode,
}


def state():
    flags = torch.is_autocast_enabled(DEVICE), torch.is_inference_mode_enabled()
    return torch.get_default_device(), torch.is_grad_enabled(), torch.get_num_threads(), *flags


@pytest.fixture(scope="module", params=["float64", "float32"])
def usual(request):
    return request.param, everything(tensor(X), request.param)


def test_a_device_gets_the_working_precision_alone(usual):
    dtype, results = usual
    assert [result.dtype for result in results] == [getattr(torch, dtype)] * len(results)
    assert {result.device.type for result in results} == {DEVICE}


@pytest.mark.parametrize("name", STATES)
def test_the_state_changes_no_result(name, usual):
    x, (dtype, expected) = tensor(X), usual
    with STATES[name]():
        before = state()
        found = everything(x, dtype)
        assert state() == before
    for result, due in zip(found, expected, strict=True):
        assert_array_equal(host(result), host(due))


def test_an_operator_outlives_the_mode_it_was_made_in():
    with torch.inference_mode():
        operator = ssaref.get_parts(backend="torch").operator(X, (300,))
    assert_allclose(operator.rmatvec(np.ones(300))[0], X[:300].sum())


def test_leave_to_round_products_is_not_taken(monkeypatch):
    """The rounding is imitated, since most processors ignore the setting."""
    product = torch.Tensor.__matmul__

    def rounded(a, b):
        return product(a.bfloat16().float(), b) if a.dtype == torch.float32 else product(a, b)

    monkeypatch.setattr(torch.Tensor, "__matmul__", rounded)
    with setting(torch.set_float32_matmul_precision, "medium", "highest"):
        d = ssaref.decompose(X, 300, 5, "torch", "lanczos", dtype="float32", device=DEVICE)
        assert torch.get_float32_matmul_precision() == "medium"
    assert_allclose(d.U.T @ d.U, np.eye(5), atol=1e-5)


@pytest.mark.parametrize("number", [0, "0", np.int64(0)])
def test_a_device_can_be_given_by_its_number(number, monkeypatch):
    asked, device = [], torch.device
    monkeypatch.setattr(torch, "device", lambda name: asked.append(name) or device("cpu"))
    assert_allclose(ssaref.decompose([1, 1, 1], device=number).sigma[0], 2)
    assert set(asked) == {0}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda x: x.to_sparse(), "to_dense"),
        (lambda x: x.to_sparse_csr(), "to_dense"),
        (lambda x: [row.to_sparse() for row in x], "to_dense"),
        (lambda x: x.to("meta"), "holds no values"),
    ],
)
@pytest.mark.parametrize("function", [ssaref.decompose, ssaref.decompose_batch, ssaref.fill_gaps])
def test_a_tensor_without_plain_values_is_refused_with_the_way_out(make, advice, function):
    with pytest.raises(ssaref.InputError, match=advice):
        function(make(torch.ones(6, 5)), 2)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_nested_tensor_is_a_batch_and_no_series():
    nested = torch.nested.nested_tensor([torch.ones(3), 2 * torch.ones(3)])
    assert_allclose([d.sigma[0] for d in ssaref.decompose_batch(nested)], [2, 4])
    with pytest.raises(ssaref.InputError, match="unbind"):
        ssaref.decompose(nested, 2)


@pytest.mark.parametrize("shape", [(24,), (8, 3)])
@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_a_list_of_tensors_that_need_gradients_is_read(shape, dtype):
    values = np.arange(24.0).reshape(shape)
    listed = list(torch.tensor(values, dtype=dtype, requires_grad=True))
    assert_array_equal(ssaref.decompose(listed, 4).data, values)


def test_a_tensor_inside_a_transform_is_refused():
    with pytest.raises(ssaref.InputError, match="give a plain one"):
        torch.vmap(lambda x: ssaref.decompose(x).sigma)(torch.ones(2, 5))

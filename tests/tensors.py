"""Where the tests of torch put their tensors: on a GPU if there is one."""

from functools import partial

import pytest

torch = pytest.importorskip("torch")

DEVICE = "cuda" if torch.cuda.is_available() else "cpu"
tensor = partial(torch.tensor, device=DEVICE)


def host(values):
    return values.detach().cpu().numpy()

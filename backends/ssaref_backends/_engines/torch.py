"""The backend "torch": transforms and the solver's vectors live on one torch device."""

import os
from typing import Any

import numpy as np

from ssaref import get_settings
from ssaref.errors import ConfigurationError
from ssaref.protocols import Array, Backend, Shape
from ssaref_backends._circulant.hankelizer import FFTHankelizer
from ssaref_backends._circulant.operator import FFTOperatorFactory
from ssaref_backends._engines.base import Engine, Native, Plan, pad

try:
    import torch
except ImportError as error:
    raise ImportError(f"{error}; install it with `pip install torch`") from error

if hasattr(os, "register_at_fork"):
    # OpenMP's threads do not survive a fork, and a child that asks for them waits for ever.
    os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))


class TorchEngine(Engine):
    """Tensors on the configured device."""

    xp = torch

    def __init__(self, dtype: np.dtype[Any]) -> None:
        super().__init__(dtype)
        self.threads = 1  # torch spreads each operation over its own threads.
        self._dtype: torch.dtype = getattr(torch, dtype.name)
        name = get_settings().device or "cpu"
        try:
            self._device = torch.device(name)
            torch.zeros(1, dtype=self._dtype, device=self._device).cpu()
        except (RuntimeError, AssertionError, TypeError, ImportError) as error:
            raise ConfigurationError(
                f"torch cannot work in {dtype} on device={name!r} ({str(error).splitlines()[0]}): "
                'choose another device, or dtype="float32" on "mps"'
            ) from None

    def plan(self, count: int, size: Shape, *, alone: bool) -> Plan:
        return _TorchPlan(self.empty(count, *size))

    def empty(self, *shape: int) -> Native:
        if self._device.type == "cpu":  # NumPy asks for huge pages, which fill faster.
            return torch.from_numpy(np.empty(shape, self.dtype))
        return torch.empty(shape, dtype=self._dtype, device=self._device)

    def put(self, values: Array) -> Native:
        # A copy, since torch takes no negative strides, foreign byte order or read-only memory.
        return torch.from_numpy(np.array(values, dtype=self.dtype, order="C")).to(self._device)

    def get(self, values: Native) -> Array:
        return np.asarray(values.cpu().numpy())

    def flip(self, rows: Native) -> Native:
        return rows.flip(tuple(range(1, rows.ndim)))

    def dots(self, a: Native, b: Native) -> Array:
        # torch.sum adds pairwise; its norm and dot lose digits on long float32 vectors.
        return self.get((a * b).sum(-1)).astype(np.float64)


class _TorchPlan:
    def __init__(self, buffer: Native) -> None:
        self._buffer = buffer
        self._size, self._axes = tuple(buffer.shape[1:]), tuple(range(1, buffer.ndim))

    def forward(self, rows: Native) -> Native:
        pad(rows, self._buffer)
        return torch.fft.rfftn(self._buffer, dim=self._axes)

    def inverse(self, spectra: Native) -> Native:
        return torch.fft.irfftn(spectra, s=self._size, dim=self._axes, norm="forward")


BACKEND = Backend(operator=FFTOperatorFactory(TorchEngine), hankelizer=FFTHankelizer(TorchEngine))

"""SSA as a layer of a torch model: a group's reconstruction, with gradients."""

from collections.abc import Iterable
from dataclasses import replace

from ssaref import get_settings
from ssaref.errors import InputError, UnsupportedError
from ssaref.toolkit import check_embedding, check_group, check_integer, pinned

try:
    import torch
except ImportError as error:
    raise ImportError(
        f"ssaref_backends.nn needs torch ({error}): install it with `pip install torch`"
    ) from error

from ssaref_backends.nn._autograd import reconstruct_rows
from ssaref_backends.nn._task import Task

__all__ = ["Reconstruction", "reconstruct"]


def reconstruct(tensor: torch.Tensor, window: int, group: int | Iterable[int]) -> torch.Tensor:
    """Reconstruct a group of components of each series in a tensor, on the tensor's device.

    Each series gets the values of ``ssaref.decompose(series, window).reconstruct(group)``, and
    gradients flow back to it. The work is in the precision of the ``dtype`` setting. The backward
    pass keeps the settings of the forward pass.

    Parameters
    ----------
    tensor : torch.Tensor of shape (..., N)
        Real series along the last axis. Each is decomposed on its own.
    window : int
        The window length L, from 2 to N - 1.
    group : int or list of int
        The components, counted from 0.

    Returns
    -------
    torch.Tensor of shape (..., N)
        It has the dtype of `tensor`, or float64 if that holds integers.

    Raises
    ------
    ssaref.InputError
        If the group holds one of two equal singular values and not the other. Where both are zero,
        as for a constant series, this is an error only if the tensor needs a gradient.
    ssaref.ConvergenceError
        If an iteration of either pass does not reach the ``tolerance`` setting.
    """
    _check_tensor(tensor)
    *batch, N = tensor.shape
    (L,), _ = check_embedding((N,), window, 1)
    L = min(L, N - L + 1)  # Xᵀ has the same components.
    components = _check_group(group, L)
    if not tensor.is_floating_point():
        tensor = tensor.double()
    if not tensor.numel():
        return tensor.clone()
    settings = replace(get_settings(), device=str(tensor.device))
    differentiable = tensor.requires_grad and torch.is_grad_enabled()
    task = Task(tuple(batch), (L, N - L + 1), components, differentiable, settings)
    with pinned(settings):
        return reconstruct_rows(tensor, task)


class Reconstruction(torch.nn.Module):
    """`reconstruct` as a module. It has no parameters, and takes series of any length.

    Parameters
    ----------
    window, group
        As for `reconstruct`.
    """

    def __init__(self, window: int, group: int | Iterable[int]) -> None:
        super().__init__()
        self.window = check_integer("window", window, 2)
        self.group = _check_group(group, self.window)

    def forward(self, tensor: torch.Tensor) -> torch.Tensor:
        """Return the group's reconstruction of each series.

        Parameters
        ----------
        tensor : torch.Tensor of shape (..., N)
            Real series along the last axis.
        """
        return reconstruct(tensor, self.window, self.group)

    def extra_repr(self) -> str:
        """Return the arguments, as torch prints them."""
        return f"window={self.window}, group={self.group}"


def _check_tensor(tensor: object) -> None:
    if not isinstance(tensor, torch.Tensor):
        raise InputError(
            f"the data are a {type(tensor).__name__}, not a tensor: convert them with "
            "torch.as_tensor, or use ssaref.decompose"
        )
    if tensor.is_complex():
        raise UnsupportedError(f"the tensor is {tensor.dtype}: only real series have gradients")
    if tensor.is_nested or tensor.is_meta or tensor.is_quantized or tensor.layout != torch.strided:
        raise InputError("the tensor is sparse, nested, quantized or on 'meta': give a dense one")
    if not tensor.ndim:
        raise InputError("the tensor is a single number: give series along its last axis")


def _check_group(group: int | Iterable[int], count: int) -> list[int]:
    if not (components := check_group(group, count, "does not exist at this window")):
        raise InputError("the group is empty: list one or more components, such as [0, 1]")
    return sorted(components)

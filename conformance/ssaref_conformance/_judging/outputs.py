"""From whatever the code under test returned to float64 arrays of known shapes."""

from typing import Any

import numpy as np

from ssaref import reference
from ssaref.protocols import Array, Shape, Triples
from ssaref_conformance._cases.case import Answer, Case, pieces

# How the name of a known mistake starts, if others define SSA so on purpose.
CONVENTION = "another convention, and no fault of arithmetic: "
PADDING = "add zeros for the others"


class Fault(Exception):
    """The subject raised an error, or returned something that cannot be measured."""


def numbers(name: str, value: Any, dtype: str | None = None, kinds: str = "fiu") -> np.ndarray:
    """An output as an array. With `dtype`, it must be a NumPy array of that type."""
    if dtype and not (isinstance(value, np.ndarray) and value.dtype == dtype):
        got = f"{type(value).__name__} of {getattr(value, 'dtype', 'no dtype')}"
        raise Fault(f"{name}: got {got}, where a NumPy array of {dtype} is due")
    try:
        array = np.asarray(value)
    except Exception as error:
        raise Fault(f"{name}: not an array of numbers ({error})") from error
    if array.dtype.kind not in kinds:
        raise Fault(f"{name}: got {type(value).__name__} of {array.dtype}, not real numbers")
    return np.where(np.ma.getmask(value), np.nan, array) if np.ma.is_masked(value) else array


def read(name: str, value: Any, shape: Shape, dtype: str | None = None) -> Array:
    """Copy an output of this shape to float64."""
    array = numbers(name, value, dtype)
    if array.shape != shape:
        turned = ", so it may be transposed" if array.shape == shape[::-1] else ""
        raise Fault(f"{name}: got shape {array.shape}, where {shape} is due{turned}")
    if not np.isfinite(array).all():
        raise Fault(f"{name}: got NaN, infinity or a masked value")
    return array.astype(np.float64)


def _shape(value: Any) -> Shape:
    try:
        return tuple(np.shape(value))
    except Exception:  # Reading it as components will say what is wrong with it.
        return ()


def _right_vectors(sigma: Any, U: Any, given: Any, case: Case) -> Any:
    """V, from a factor that may be Vᵀ, as LAPACK gives it. A square one is read as it fits best."""
    (L, K), k = case.matrix_shape, case.rank
    if (_shape(given), _shape(U), _shape(sigma)) == ((K, K), (L, k), (k,)) and k == K:
        s, left, V = (numbers("the factors", factor) for factor in (sigma, U, given))
        peak = abs(case.data).max() or 1
        image = reference.embed(case.data / peak, case.sides).T @ left
        if abs(image - V * (s / peak)).sum() < abs(image - V.T * (s / peak)).sum():
            return given
    return np.transpose(given) if _shape(given)[1] == K else given


def recognise(given: Any, case: Case) -> Answer:
    """Name the pieces of what a function returned, by their shapes."""
    if isinstance(given, Answer):
        return given
    if isinstance(given, Triples):
        return Answer(None, given.sigma, given.U, given.V)
    L, K = case.matrix_shape
    if isinstance(given, tuple) and len(given) in (2, 3):
        axes = [len(_shape(item)) for item in given]
        if sorted(axes) == [1, 2, 2][: len(given)]:
            U, *rest = (item for item, ndim in zip(given, axes, strict=True) if ndim == 2)
            sigma = given[axes.index(1)]
            return Answer(None, sigma, U, _right_vectors(sigma, U, rest[0], case) if rest else None)
    shape = _shape(given)
    if len(shape) == 1 and (0 < shape[0] <= case.rank or shape[0] in (min(L, K), L)):
        return Answer(sigma=given)
    return Answer(reconstruction=given) if shape == case.data.shape else Answer(given)


def _mended(name: str, array: np.ndarray, due: Shape, case: Case) -> tuple[np.ndarray, str]:
    """The array as it was meant, and the complaint, if it is transposed or not of the rank."""
    axis = 1 if name in ("U", "V") else 0
    if not array.size and name != "reconstruction":
        array = array.reshape(*due[:axis], 0, *due[axis + 1 :])
    if name == "reconstruction" or array.shape == due or array.ndim != len(due):
        return array, ""
    if np.count_nonzero(absent := np.subtract(due, array.shape)) == 1 and absent[axis] > 0:
        complaint = f"{name}: got {array.shape[axis]} components, where rank={case.rank} are due"
        return np.pad(array, [(0, n) for n in absent]), f"{complaint}: {PADDING}"
    for turned in (False, True) if array.ndim == 2 else (False,):
        view = array.T if turned else array
        cut = view[:, : case.rank] if axis else view[: case.rank]
        if cut.shape == due and (count := view.shape[axis]) <= max(case.matrix_shape):
            faults, fix = (["is transposed"], f"{name}.T") if turned else ([], name)
            if count > case.rank:
                every = "all " if count >= min(case.matrix_shape) else ""
                faults.append(f"has {every}{count} components, not the first rank={case.rank}")
                fix += "[:, :rank]" if axis else "[:rank]"
            shapes = f"got shape {array.shape}, where {due} is due"
            return cut, f"{name}: {shapes}. It {' and '.join(faults)}: return `{fix}`"
    return array, ""


def read_answer(
    given: Answer, case: Case, unit: float, dtype: str | None = None
) -> tuple[Answer, list[str]]:
    """Copy an answer into these units. Also list what had to be mended in its layout."""
    (L, K), k, shape = case.matrix_shape, case.rank, case.data.shape
    due = {"components": (k, *shape), "sigma": (k,), "U": (L, k), "V": (K, k)}
    arrays, complaints = {}, []
    for name, value in pieces(given).items():
        array, complaint = _mended(name, numbers(name, value, dtype), due.get(name, shape), case)
        arrays[name] = read(name, array, due.get(name, shape)) / (1 if name in ("U", "V") else unit)
        complaints += [complaint] if complaint else []
    if not arrays:
        raise Fault("got None, where components, a reconstruction or factors are due")
    return Answer(**arrays), complaints

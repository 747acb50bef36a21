"""From whatever the code under test returned to float64 arrays of known shapes."""

from typing import Any, NoReturn

import numpy as np

from ssaref import reference
from ssaref.protocols import Array, Shape, Triples
from ssaref_conformance._cases.case import Answer, Case, pieces
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._judging.measure import Inapplicable
from ssaref_conformance._judging.products import Factors

# How the name of a known mistake starts, if others define SSA so on purpose.
CONVENTION = "another convention, and no fault of arithmetic: "
PADDING = "add zeros for the others"
_VECTORS = ("U", "V")


class Fault(Exception):
    """The subject raised an error, or returned something that cannot be measured."""


class Pieces(dict[str, Array]):
    """An answer that has been read. A law that asks for a piece which it lacks does not apply."""

    complaint = ""  # What had to be mended in its layout.

    def __missing__(self, name: str) -> NoReturn:
        raise Inapplicable

    def factors(self) -> Factors:
        return self["sigma"], self["U"], self["V"]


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


def shape_of(value: Any) -> Shape:
    """The shape of an output, or () if it is no array."""
    try:
        return tuple(np.shape(value))
    except Exception:  # Reading it as components will say what is wrong with it.
        return ()


def _right_vectors(sigma: Any, U: Any, given: Any, case: Case) -> Any:
    """V, from a factor that may be Vᵀ, as LAPACK gives it. A square one is read as it fits best."""
    (L, K), k = case.matrix_shape, case.rank
    if (shape_of(given), shape_of(U), shape_of(sigma)) == ((K, K), (L, k), (k,)) and k == K:
        s, left, V = (numbers("the factors", factor) for factor in (sigma, U, given))
        peak = abs(case.data).max() or 1
        image = reference.embed(case.data / peak, case.sides).T @ left
        if abs(image - V * (s / peak)).sum() < abs(image - V.T * (s / peak)).sum():
            return given
    return np.transpose(given) if shape_of(given)[1] == K else given


def triples_of(found: Any) -> Answer:
    """The factors that a solver returned."""
    factors = [getattr(found, name, None) for name in ("sigma", "U", "V")]
    if any(factor is None for factor in factors):
        raise Fault(f"got {type(found).__name__}, where ssaref.Triples is due")
    return Answer(None, *factors)


def recognise(given: Any, case: Case) -> Answer:
    """Name the pieces of what a function returned, by their shapes."""
    if isinstance(given, Answer):
        return given
    if isinstance(given, Triples):
        return triples_of(given)
    L, K = case.matrix_shape
    if isinstance(given, tuple) and len(given) in (2, 3):
        axes = [len(shape_of(item)) for item in given]
        if sorted(axes) == [1, 2, 2][: len(given)]:
            U, *rest = (item for item, ndim in zip(given, axes, strict=True) if ndim == 2)
            sigma = given[axes.index(1)]
            return Answer(None, sigma, U, _right_vectors(sigma, U, rest[0], case) if rest else None)
    shape = shape_of(given)
    if len(shape) == 1 and (0 < shape[0] <= case.rank or shape[0] in (min(L, K), L)):
        return Answer(sigma=given)
    return Answer(reconstruction=given) if shape == case.data.shape else Answer(given)


def due_shapes(case: Case, rank: Any) -> Fields:
    """The shape of each piece of an answer with so many components."""
    (L, K), shape = case.matrix_shape, case.data.shape
    return {
        "sigma": (rank,),
        "U": (L, rank),
        "V": (K, rank),
        "components": (rank, *shape),
        "reconstruction": shape,
    }


def _mended(name: str, array: np.ndarray, case: Case) -> tuple[np.ndarray, str]:
    """The array as it was meant, and the complaint, if it is transposed or not of the rank."""
    axis, k = int(name in _VECTORS), case.rank
    if name == "reconstruction" or array.shape == (due := due_shapes(case, k)[name]):
        return array, ""
    array = array if array.size else np.zeros(due_shapes(case, 0)[name])
    for view in (array, array.T) if array.ndim == 2 else (array,):
        count = view.shape[axis] if view.ndim > axis else 0
        if view.shape != due_shapes(case, count)[name] or count > max(case.matrix_shape):
            continue
        faults, fix = ([], name) if view is array else (["is transposed"], f"{name}.T")
        if count < k and view is array:
            padded = np.pad(array, [(0, n) for n in np.subtract(due, array.shape)])
            return padded, f"{name}: got {count} components, where rank={k} are due: {PADDING}"
        if count > k:
            every = "all " if count >= min(case.matrix_shape) else ""
            faults.append(f"has {every}{count} components, not the first rank={k}")
            fix += "[:, :rank]" if axis else "[:rank]"
        if count >= k:
            shapes = f"got shape {array.shape}, where {due} is due"
            complaint = f"{name}: {shapes}. It {' and '.join(faults)}: return `{fix}`"
            return view.take(range(k), axis), complaint
    return array, ""


def unit_of(name: str, unit: float) -> float:
    """The unit of one piece of an answer, given that of the data."""
    return 1 if name in _VECTORS else unit


def read_answer(given: Answer, case: Case, unit: float, dtype: str | None = None) -> Pieces:
    """Copy an answer into these units, and note what had to be mended in its layout."""
    found, complaints = Pieces(), []
    for name, value in pieces(given).items():
        array, complaint = _mended(name, numbers(name, value, dtype), case)
        found[name] = read(name, array, due_shapes(case, case.rank)[name]) / unit_of(name, unit)
        complaints.append(complaint)
    if not found:
        raise Fault("got None, where components, a reconstruction or factors are due")
    found.complaint = "; ".join(filter(None, complaints))
    return found

"""Write the vectors, each with enough of the reference's result to be checked by any language."""

import hashlib
import json
import math
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

import ssaref
from ssaref.errors import InputError
from ssaref.protocols import Array
from ssaref.toolkit import check_choice, check_integer, replacing
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case, Limits
from ssaref_conformance._cases.declared import declared
from ssaref_conformance._laws import methods
from ssaref_conformance._laws.pipeline import clusters
from ssaref_conformance._subjects.answers import request
from ssaref_conformance._subjects.conduct import check_reach
from ssaref_conformance._subjects.vectors.catalogue import catalogue
from ssaref_conformance._trials.trial import Subject, Trial

# Version 2 adds methods, and 3 those that make their data from a case. A file gets the oldest.
FORMAT, VERSIONS = "ssaref-vectors", (1, 2, 3)
# The longest series by default, and the longest at which the file can still be read back.
REACH, _FURTHEST = 1100, 20_000
VECTORS_FILE, SCHEMA_FILE = "vectors.json", "vectors.schema.json"


def schema_text() -> str:
    """The JSON Schema of a file of vectors. Its ``$defs/answer`` is that of an answer."""
    return files(__package__).joinpath(SCHEMA_FILE).read_text(encoding="utf-8")


def export_vectors(
    folder: str | os.PathLike[str],
    *,
    level: str = "standard",
    limits: Limits | None = None,
    seed: int = 0,
    reach: int | None = None,
    method: str = methods.DECOMPOSITION,
) -> int:
    """Write ``vectors.json`` and ``vectors.schema.json``, for single series, and return the count.

    Parameters
    ----------
    folder : str or path
        It is made if need be. An earlier export in it is replaced, and nothing else is.
    level, limits, seed, method
        As for `check_function`.
    reach : int, optional
        The length of the long series among them, up to 20,000. The default is 1,100.
    """
    check_choice("level", level, _bounds.LEVELS)
    seed, limits, folder = check_integer("seed", seed), limits or Limits(), Path(folder)
    if not isinstance(limits, Limits):
        raise InputError(f"limits={limits!r:.60} is invalid: give a ssaref_conformance.Limits")
    reach = REACH if reach is None else check_reach(reach, limits, _FURTHEST)
    subject = Subject(method=methods.find(method))
    _check_destination(folder)
    with np.errstate(all="ignore"):
        cases = catalogue(level, limits, seed, reach).items()
        made = (_vector(Trial(subject, case, level, limits), *labels) for case, labels in cases)
        if not (vectors := list(filter(None, made))):
            raise InputError(f"no vector lies inside {limits}: widen the limits")
    head: dict[str, Any] = {
        "$schema": SCHEMA_FILE,
        "format": FORMAT,
        "version": 1 if not subject.method else 3 if subject.method.ask else 2,
    }
    head |= {"method": method} if subject.method else {}
    head |= {"ssaref": ssaref.__version__, "level": level, "seed": seed, "limits": declared(limits)}
    # One vector a line, so that the file can be searched and compared.
    rows = ",\n".join(json.dumps(vector, allow_nan=False) for vector in vectors)
    texts = {
        SCHEMA_FILE: schema_text(),
        VECTORS_FILE: f'{json.dumps(head).removesuffix("}")}, "vectors": [\n{rows}\n]}}\n',
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        with replacing(folder / name) as draft:
            draft.write_text(text, encoding="utf-8", newline="\n")
    return len(vectors)


def _check_destination(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{str(folder)!r} is a file: give a folder for the vectors")
    for path in (folder / VECTORS_FILE, folder / SCHEMA_FILE):
        if path.is_file():
            with path.open("rb") as file:
                if FORMAT.encode() not in file.read(1000):
                    raise InputError(
                        f"{str(path)!r} is not an earlier export, so it is kept: move it, or give "
                        "another folder"
                    )


def _vector(t: Trial, name: str, purpose: str) -> dict[str, Any] | None:
    method, case = t.subject.method, Case(t.case.data, t.case.sides, t.case.rank, **t.options)
    if method and not methods.due(t):
        return None
    asked = request(method, arguments_of(t, t.data().astype(float)))
    if method and method.ask:
        asked["case"] = {"data": case.data.tolist(), "window": case.window, "rank": case.rank}
    if "gaps" in t.options:
        asked["complete"] = case.data.tolist()
    expected = _expected_result(t) if method else _expected(t)
    return {"id": _identifier(name, case), "purpose": purpose, **asked, "expected": expected}


def arguments_of(t: Trial, series: Array) -> list[Any]:
    """What the subject of a trial is called with."""
    method = t.subject.method
    return [*method.call_on(t, series).values()] if method else [series, t.case.window, t.case.rank]


def _expected_result(t: Trial) -> dict[str, Any]:
    """The law on a method's definition, as flat lists. A tolerance of null allows anything."""
    due = methods.due(t)
    assert due is not None
    values = t.subject.method.summary(due.result) * due.unit
    bounds = np.broadcast_to(due.bound * due.unit, values.shape).ravel().tolist()
    tolerances = [bound if math.isfinite(bound) else None for bound in bounds]
    return {"values": values.ravel().tolist(), "tolerances": tolerances}


def _identifier(name: str, case: Case) -> str:
    """It follows from the input, so an answer to another export is never judged as a wrong one."""
    return f"{name}-{hashlib.sha256(repr(case).encode()).hexdigest()[:8]}"


def _expected(t: Trial) -> dict[str, Any]:
    """The laws on components, energy and values, as numbers with plain absolute tolerances."""
    k, oracle = t.case.rank, t.oracle
    sigma, delta = oracle.sigma[:k], t.delta[:k]
    sums = [
        {
            "components": list(range(a, b)),
            "values": (oracle.components[a:b].sum(axis=0) * t.unit).tolist(),
            "tolerance": float(np.max(t.pointwise[a] + t.pointwise[b]) * t.unit),
        }
        for a, b in clusters(t)
        if b <= k
    ]
    # Over σ₁², since the squares themselves may not fit in a double.
    scale = float(sigma[0]) ** 2 or 1.0
    energy = {
        "weights": (oracle.weights * oracle.data / scale / t.unit).tolist(),
        "values": (sigma**2 / scale).tolist(),
        "tolerances": (_bounds.energy(sigma, delta, t.eta) / scale).tolist(),
    }
    values = {"values": (sigma * t.unit).tolist(), "tolerances": (delta * t.unit).tolist()}
    return {"sums": sums, "energy": energy, "sigma": values}

"""Failing cases on disk, one file each, so that they merge well and parallel runs do not clash."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ssaref.errors import InputError
from ssaref_conformance._cases.case import Case, in_precision, made_by
from ssaref_conformance._cases.recipes import Recipe, axes

# Version 2 adds a method's options. A case without any is written as version 1.
FORMAT, VERSIONS = "ssaref-case", (1, 2)


def check_folder(saved: object) -> Path:
    """The folder that the option `saved` names. It need not exist yet."""
    if not isinstance(saved, str | os.PathLike):
        raise InputError(f"saved={saved!r:.60} is not a path: give a folder")
    if os.path.isfile(saved):
        raise InputError(f"saved={os.fspath(saved)!r} is a file: give a folder")
    return Path(saved).absolute()  # The subject may change the current folder.


def read_cases(folder: Path) -> list[Case]:
    """Every saved case, whatever its name. Other JSON, such as a report, may lie beside them."""
    return list(filter(None, map(_read, sorted(folder.glob("*.json")))))


def _read(path: Path) -> Case | None:
    try:
        saved = json.loads(path.read_bytes())
        if not path.name.startswith("case-") and not (isinstance(saved, dict) and "data" in saved):
            return None
        if saved["format"] != FORMAT or saved["version"] not in VERSIONS:
            raise ValueError(
                f"it is {saved['format']!r} version {saved['version']!r}, "
                f"and this release reads {FORMAT!r} versions 1 and 2"
            )
        case = Case(saved["data"], saved["window"], saved["rank"], **saved.get("options", {}))
        return made_by(_recipe(saved.get("recipe"), case), case)
    except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"cannot replay {path} ({cause}): mend or remove the file") from None


def _recipe(fields: Any, case: Case) -> Recipe | None:
    """The data are the record. Their recipe only shortens a report, while it still makes them."""
    with suppress(TypeError, ValueError, MemoryError):
        given: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in dict(fields).items()}
        recipe = Recipe(**given)
        if axes("size", recipe.size) == case.data.shape:
            made = recipe.case()
            if case == made or case == in_precision(made, "float32"):
                return recipe
    return None


def save_case(folder: Path, case: Case, law: str) -> None:
    """Keep a case. It stays once the fault is mended, as a regression test."""
    path = folder / f"case-{hashlib.sha256(repr(case).encode()).hexdigest()[:12]}.json"
    if path.exists():
        return
    saved = {"format": FORMAT, "version": 2 if case.options else 1, "law": law}
    folder.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_text(json.dumps(saved | describe(case)) + "\n", encoding="utf-8")
    partial.replace(path)


def describe(case: Case) -> dict[str, object]:
    """A case as JSON values, whose floats round-trip."""
    options = {"options": case.options} if case.options else {}
    options |= {"recipe": asdict(case.recipe)} if case.recipe else {}
    return {"data": case.data.tolist(), "window": case.window, "rank": case.rank, **options}

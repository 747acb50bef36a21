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
from ssaref_conformance._cases.json_files import check_format, parsed
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._cases.recipes import Recipe, points

# Version 2 adds a method's options. A case without any is written as version 1.
FORMAT, NEWEST = "ssaref-case", 2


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
    with parsed(path, "replay", "mend or remove the file") as saved:
        is_case = isinstance(saved, dict) and (saved.get("format") == FORMAT or "window" in saved)
        if not is_case and not path.name.startswith("case-"):
            return None
        check_format(saved, FORMAT, NEWEST)
        case = described(saved)
        return made_by(_recipe(saved.get("recipe"), case), case)


def described(fields: Fields) -> Case:
    """The case that `describe` wrote, without its recipe."""
    return Case(fields["data"], fields["window"], fields["rank"], **fields.get("options", {}))


def _recipe(fields: Any, case: Case) -> Recipe | None:
    """The data are the record. Their recipe only shortens a report, while it still makes them."""
    with suppress(TypeError, ValueError, MemoryError):
        recipe = Recipe(**fields)
        if points(recipe) == case.data.size:
            made = recipe.case()
            if case == made or case == in_precision(made, "float32"):
                return recipe
    return None


def digest(case: Case) -> str:
    """A name that follows from the input."""
    return hashlib.sha256(repr(case).encode()).hexdigest()


def save_case(folder: Path, case: Case, law: str) -> None:
    """Keep a case. It stays once the fault is mended, as a regression test."""
    path = folder / f"case-{digest(case)[:12]}.json"
    if path.exists():
        return
    saved = {"format": FORMAT, "version": 2 if case.options else 1, "law": law}
    folder.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.partial")  # A parallel run must not read half of it.
    draft.write_text(json.dumps(saved | describe(case)) + "\n", encoding="utf-8")
    draft.replace(path)


def describe(case: Case) -> Fields:
    """A case as JSON values, whose floats round-trip."""
    options = {"options": case.options} if case.options else {}
    options |= {"recipe": asdict(case.recipe)} if case.recipe else {}
    return {"data": case.data.tolist(), "window": case.window, "rank": case.rank, **options}

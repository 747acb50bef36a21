"""Judge a folder of answers to exported vectors, by the laws that need one answer each."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ssaref.errors import InputError, UnsupportedError
from ssaref_conformance import _laws
from ssaref_conformance._cases.case import Case, Limits, in_precision
from ssaref_conformance._cases.declared import read_limits
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._judging.context import Subject
from ssaref_conformance._judging.oracle import require_room
from ssaref_conformance._judging.outputs import Fault
from ssaref_conformance._laws import methods, pipeline, svd
from ssaref_conformance._laws.methods.method import Method
from ssaref_conformance._reports.report import LawResult, Report
from ssaref_conformance._reports.verdict import LEAST_SHARE
from ssaref_conformance._subjects.answers import decode_answer, longest_answer, request
from ssaref_conformance._subjects.run_check import CheckOptions, check
from ssaref_conformance._subjects.vectors.exporting import (
    FORMAT,
    VECTORS_FILE,
    VERSIONS,
    schema_text,
)

_LARGEST_FILE = 2**28  # Bytes. A default export has about 20 MB.


def judge_vectors(
    vectors: str | os.PathLike[str],
    answers: str | os.PathLike[str],
    *,
    laws: Iterable[str] | None = None,
    expected_failures: Mapping[str, str] | None = None,
) -> Report:
    """Judge the files ``ID.json`` in the folder `answers`, one for each exported vector.

    Parameters
    ----------
    vectors : path
        The folder that `export_vectors` wrote, or its ``vectors.json``. It sets the level, the
        limits and the method. What is due is computed afresh, and not read from it.
    answers : path
        A missing or broken file in it fails.
    laws, expected_failures
        As for `check_function`.
    """
    level, limits, name, listed = _read_vectors(Path(vectors))
    method = methods.find(name)
    folder = Path(answers)
    if not folder.is_dir():
        raise InputError(f"{str(folder)!r} is not a folder: give the one that holds the answers")
    paths: dict[Any, Path] = {
        case: folder / f"{vector['id']}.json" for case, vector in listed.items()
    }
    absent = [path.name for path in paths.values() if not path.is_file()]
    if len(absent) == len(paths):
        raise InputError(
            f"{str(folder)!r} has no answer to these vectors: write one file for each, such as "
            f"{absent[0]}"
        )

    def answer(*values: Any) -> Any:
        # The search for a known mistake also tries inputs that are no vector.
        if (path := paths.get(subject.log.case)) is None:
            raise UnsupportedError("no vector has this input")
        return _read_answer(path, longest_answer(request(method, values)), method)

    subject = Subject(function=answer)
    call = f"ssaref_conformance.judge_vectors({os.fspath(vectors)!r}, {os.fspath(answers)!r}"
    options: CheckOptions = {
        "level": level,
        "limits": limits,
        "laws": _choose(laws, method),
        "method": name,
        "cases": list(listed),
        "expected_failures": expected_failures,
    }
    report = check("function", subject, f"answers in {folder}", "{options}", options)
    results = tuple(_in_terms_of_vectors(result, listed, call) for result in report.results)
    notes = [f"Vectors with no answer: {len(absent)} of {len(paths)}."] if absent else []
    return replace(report, results=results, notes=(*report.notes, *notes))


def _choose(patterns: Iterable[str] | None, method: Method | None) -> list[str]:
    laws = methods.LAWS if method else (*pipeline.ANSWER_LAWS, *svd.FACTOR_LAWS)
    possible = [law.name for law in laws if not law.local]
    chosen = [law.name for law in _laws.select("method" if method else "function", patterns)]
    if patterns is not None and not set(chosen) & set(possible[1:]) and chosen != possible[:1]:
        raise InputError(f"those laws need a running program: choose from {', '.join(possible)}")
    return [name for name in chosen if name in possible]


def _in_terms_of_vectors(
    result: LawResult, listed: Mapping[Case, Mapping[str, Any]], call: str
) -> LawResult:
    if failure := result.failure:
        vector = listed[failure.case]
        message = f"vector {vector['id']}: {vector['purpose']}\n{failure.message}"
        snippet = f"import ssaref_conformance\n{call}, laws=[{result.law!r}]).assert_passed()"
        return replace(result, failure=replace(failure, message=message, snippet=snippet))
    # Chosen cases need no quorum, but these stand for generated ones.
    needed = math.ceil(LEAST_SHARE * result.cases)
    if result.verdict == "pass" and result.cases - result.refused < needed:
        return replace(result, verdict="undecided", note=f"{needed} answers are needed")
    return result


def _load(path: Path, largest: int) -> Any:
    """Parse a file of JSON, or raise a ValueError that says why not."""
    try:
        with path.open("rb") as file:
            content = file.read(min(largest, os.fstat(file.fileno()).st_size) + 1)
        if len(content) > largest:
            raise ValueError(f"it is oversized, past {largest:,} bytes")
        return json.loads(content)
    except OSError as error:
        raise ValueError(error.strerror) from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"it is not JSON: {error}") from None


def _read_answer(path: Path, largest: int, method: Method | None) -> Any:
    try:
        if not path.is_file():
            raise ValueError("there is no such file")
        if not isinstance(message := _load(path, largest), dict):
            raise ValueError('it is no object such as {"components": [...]}')
    except ValueError as error:
        raise Fault(f"cannot read {path.name} ({error})") from None
    return decode_answer(message, method)


def _read_vectors(path: Path) -> tuple[str, Limits, str, dict[Case, Fields]]:
    import jsonschema

    path = path / VECTORS_FILE if path.is_dir() else path
    try:
        content = _load(path, _LARGEST_FILE)
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise ValueError(f'its "format" is not {FORMAT!r}')
        if (version := content.get("version")) not in VERSIONS:
            raise ValueError(f"it is version {version!r:.20}, and this release reads 1 to 4")
        schema = json.loads(schema_text())
        # Most of the file, and of the time to validate it, is what we do not read.
        schema["$defs"]["expected"] = True
        for fault in jsonschema.Draft202012Validator(schema).iter_errors(content):
            raise ValueError(f"at {fault.json_path}, {fault.message:.200}")
        limits = read_limits(content["limits"], "it")
        method = methods.find(name := content.get("method", methods.DECOMPOSITION))
        listed = {in_precision(_case(v, method), limits.dtype): v for v in content["vectors"]}
        if len({vector["id"] for vector in listed.values()}) < len(content["vectors"]):
            raise ValueError("two vectors have the same id or input")
    except ValueError as error:
        raise InputError(
            f"cannot read the vectors {str(path)!r} ({error}): write them with "
            "ssaref-check vectors export"
        ) from None
    for case, vector in listed.items():
        require_room(case, f"certify the answer to the vector {vector['id']} instead")
    return content["level"], limits, name, listed


def _case(vector: Mapping[str, Any], method: Method | None) -> Case:
    if bool(method and method.ask) != ("case" in vector):
        raise ValueError(f"the vector {vector['id']} is not one of this method")
    if made := vector.get("case"):
        return Case(made["data"], made["window"], made["rank"], **made.get("options", {}))
    series, names = vector["series"], method.arguments if method else ()
    if absent := [name for name in names if name not in vector]:
        raise ValueError(f"the vector {vector['id']} has no {absent[0]!r}")
    options = {name: vector[name] for name in names}
    if method and "complete" in vector:
        options["gaps"] = [n for n, point in enumerate(series) if point is None]
        series = vector["complete"]
    return Case(series, vector["window"], vector["rank"], **options)

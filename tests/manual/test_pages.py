"""Run every example in the README and the manual, a page at a time, in an empty folder.

A ``python`` block is executed, or checked as a doctest if it holds ``>>>``. In a ``sh`` block, the
lines that call our programs, python or pytest are run, and must exit with 0 or with the N of a
trailing ``# exits N``. A comment on the line before a block changes this: ``<!-- file: NAME -->``
saves the block, ``<!-- needs: A, B -->`` names optional modules or programs, and
``<!-- not run -->`` marks what takes outside data or installs something. ``<!-- data: A, B -->``
fetches public series from the shared folder, and skips the page without it. ``make docs`` checks
the links of the pages under docs/.
"""

import ast
import doctest
import importlib
import importlib.util
import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^((?:<!--[^\n]*-->\n)*)```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PROGRAMS = {
    "ssaref": ["-m", "ssaref"],
    "ssaref-check": ["-m", "ssaref_conformance"],
    "pytest": ["-m", "pytest"],
    "python": [],
}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def available(name):
    return shutil.which(name) or importlib.util.find_spec(name)


def is_slow(page):
    """Those that run whole checks, or start many commands."""
    return page.parent.name == "checking" or page.stem in ("README", "command-line", "tutorial")


def run_python(code, namespace, where):
    if ">>>" not in code:
        exec(compile(code, where, "exec"), namespace)
        return
    example = doctest.DocTestParser().get_doctest(code, {}, where, where, 0)
    example.globs, report = namespace, []
    result = doctest.DocTestRunner(optionflags=FLAGS).run(
        example, out=report.append, clear_globs=False
    )
    assert not result.failed, "".join(report)


def run_shell(code):
    for line in code.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program not in PROGRAMS:
            continue
        arguments = [str(ROOT / a) if a.startswith("docs/") else a for a in arguments]
        status = re.search(r"# exits (\d+)", line)
        done = subprocess.run(
            [sys.executable, *PROGRAMS[program], *arguments],
            capture_output=True,
            text=True,
            env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
        )
        assert done.returncode == (int(status[1]) if status else 0), (
            f"{line}\n{done.stdout}{done.stderr}"
        )


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, id=p.stem, marks=[pytest.mark.full] if is_slow(p) else []) for p in PAGES],
)
def test_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    module = types.ModuleType("manual_page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        notes, language, code = block.groups()
        needs = re.search(r"needs: (.*?) -->", notes)
        if "not run" in notes or (needs and not all(map(available, needs[1].split(", ")))):
            continue
        if data := re.search(r"data: (.*?) -->", notes):
            for file in data[1].split(", "):
                shutil.copy(request.getfixturevalue("shared") / "data" / file, tmp_path)
        if name := re.search(r"file: (\S+)", notes):
            Path(name[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(name[1]).write_text(code, encoding="utf-8")
            importlib.invalidate_caches()
        elif language in ("python", "pycon"):
            line = text.count("\n", 0, block.start(3)) + 1
            run_python(code, vars(module), f"{page.name}:{line}")
        elif language == "sh":
            run_shell(code)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["README.md", "CHANGELOG.md"])
def test_links_from_outside_the_site_lead_somewhere(name):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(ROOT / name)):
        target = ROOT / (path or name)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", prose(target).lower(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w\- ]", "", h).replace(" ", "-") for h in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:] if page.stem != "index"]
    assert [path for path in paths if f"({path})" not in readme] == []


@pytest.mark.parametrize("package", ["ssaref", "ssaref_backends", "ssaref_conformance"])
def test_docstring_examples_run(package, tmp_path, monkeypatch):
    """They are found in the source, since doctest passes over a function that left its module."""
    monkeypatch.chdir(tmp_path)
    root = importlib.import_module(package)
    for found in pkgutil.walk_packages(root.__path__, f"{package}.", onerror=lambda name: None):
        source = Path(importlib.util.find_spec(found.name).origin).read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)):
            documented = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            if documented and ">>>" in (text := ast.get_docstring(node) or ""):
                run_python(text, dict(vars(importlib.import_module(found.name))), found.name)

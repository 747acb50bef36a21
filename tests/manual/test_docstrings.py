"""The API reference is made from the docstrings, so each must describe every argument."""

import dataclasses
import inspect
import re

import pytest

MODULES = [
    "ssaref",
    "ssaref.plots",
    "ssaref.protocols",
    "ssaref.reference",
    "ssaref.sklearn",
    "ssaref.tables",
    "ssaref.toolkit",
    "ssaref_backends",
    "ssaref_backends.nn",
    "ssaref_conformance",
    "ssaref_conformance.strategies",
]
# Functions make these, and their constructors are private.
RESULTS = {"Basis", "Decomposition", "HMatrix"}


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self", "cls"}


def due(module):
    """Each public name, with its docstring and the arguments or fields that it has."""
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.isfunction(item):
            yield name, item.__doc__, arguments(item)
        elif inspect.isclass(item) and item.__module__.startswith("ssaref"):
            members = {n: m for n, m in vars(item).items() if inspect.isfunction(m)}
            given = set()
            if dataclasses.is_dataclass(item):
                given = {field.name for field in dataclasses.fields(item)}
            elif "__init__" in members and name not in RESULTS:
                given = arguments(members["__init__"]) - {"args", "kwargs"}
            yield name, item.__doc__, given
            for method, function in members.items():
                if not method.startswith("_"):
                    yield f"{name}.{method}", function.__doc__, arguments(function)


def described(docstring):
    text = inspect.cleandoc(docstring)
    sections = re.findall(r"^(?:Parameters|Attributes)\n-+\n(.*?)(?=\n\n|\Z)", text, re.M | re.S)
    heads = re.findall(r"^\S[^:\n]*", "\n".join(sections), re.M)
    return set(re.findall(r"\w+", " ".join(heads)))


@pytest.mark.parametrize("name", MODULES)
def test_every_argument_is_described(name):
    module = pytest.importorskip(name, exc_type=ImportError)
    missing = {}
    for path, docstring, names in due(module):
        assert docstring, path
        if left := {n for n in names - described(docstring) if not n.startswith("_")}:
            missing[path] = sorted(left)
    assert missing == {}

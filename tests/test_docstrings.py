"""Everything that a package exports is documented, argument by argument, and its examples run."""

import doctest
import functools
import importlib
import inspect
import pkgutil
import re
from dataclasses import dataclass
from pathlib import Path

import pytest

import brianreach as br
from brianreach.engine.isolation import private_brian

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PACKAGES = [
    ".".join(("brianreach", *stub.relative_to(ROOT).parts[top == "brianreach" : -1]))
    for top in ("brianreach", "analysis", "protocols")
    for stub in sorted((ROOT / top).rglob("__init__.pyi"))
]


def section(docstring, *headings):
    """The entries of a NumPy-style docstring's sections, each with its text."""
    entries = {}
    for heading in headings:
        body = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", docstring, re.M | re.S)
        for names, text in re.findall(r"^(\S.*)\n?((?: .*\n?|\n)*)", body[1] if body else "", re.M):
            entries |= {
                name.strip(" *\\"): text.strip() for name in names.split(" :")[0].split(",")
            }
    return entries


def is_public(kind):
    return any(kind.__name__ in importlib.import_module(name).__all__ for name in PACKAGES)


def gaps(name, member):
    """What the docstring of a function, or of a class and its methods, leaves out or invents."""
    docstring = inspect.getdoc(member) or ""
    if isinstance(member, functools.cached_property):
        return []
    try:
        signature = inspect.signature(member)
    except ValueError:  # an exception, or a class that is built in
        return []
    arguments = [a for a in signature.parameters if a not in ("self", "cls") and a[0] != "_"]
    described = named = section(docstring, "Parameters")
    missing = []
    if inspect.isclass(member):
        described = section(docstring, "Attributes") | named
        if issubclass(member, br.Parameters):  # whose __new__ takes anything
            arguments = [a for a in inspect.signature(member.__init__).parameters if a != "self"]
        elif getattr(member, "_is_protocol", False):
            arguments = []
        # A method that overrides a public one takes the arguments that are described there.
        inherited = {name for base in member.__mro__[1:] if is_public(base) for name in vars(base)}
        for method in (method for method in vars(member) if method[0] != "_"):
            if method not in inherited and inspect.isroutine(value := getattr(member, method)):
                missing += gaps(f"{name}.{method}", value)
    elif signature.return_annotation not in (None, "None") and "." not in name:
        missing += [f"{name}: no Returns"] * (not section(docstring, "Returns", "Yields"))
    missing += [f"{name}: {a} is not described" for a in arguments if not described.get(a)]
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        missing += [f"{name}: it takes no {a}" for a in named if a not in arguments]
    return missing


@pytest.mark.parametrize("package", PACKAGES)
def test_every_argument_of_every_public_name_is_described(package):
    module = importlib.import_module(package)
    members = {name: getattr(module, name) for name in module.__all__}
    found = [
        gap
        for name, member in members.items()
        if inspect.isclass(member) or inspect.isfunction(inspect.unwrap(member))
        for gap in gaps(name, member)
    ]
    assert not found, "\n".join(found)


def test_an_argument_that_is_left_out_is_noticed():
    def psth(recording, width, *, align, unit=None) -> float:
        """A rate.

        Parameters
        ----------
        recording, unit
            What to count.
        align
        smooth : float
            In seconds.
        """

    assert gaps("psth", psth) == [
        "psth: no Returns",
        "psth: width is not described",
        "psth: align is not described",
        "psth: it takes no smooth",
    ]


def test_a_class_of_settings_lists_its_own_and_those_that_it_inherits():
    @dataclass(frozen=True, kw_only=True)
    class Slow(br.tasks.CenterOut):
        """Slow reaches.

        Examples
        --------
        >>> task = Slow()
        """

        pause: float = br.parameter(0.5, "the wait between trials", unit="s")

    described = section(Slow.__doc__, "Parameters")
    assert described["pause"] == "The wait between trials, in s. Default: 0.5."
    assert list(described) == [name for name, *_ in Slow().settings()]
    assert Slow.__doc__.endswith("0.5.\n\nExamples\n--------\n>>> task = Slow()")


def test_the_docstrings_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    packages = ["analysis", "circuits", "engine", "limbs", "models", "tasks"]
    attempted = 0
    for package in map(importlib.import_module, (f"brianreach.{name}" for name in packages)):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            with private_brian(1e-4, 0):
                result = doctest.testmod(importlib.import_module(found.name))
            assert result.failed == 0, found.name
            attempted += result.attempted
    assert attempted > 20


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_has_a_docstring_and_a_place_in_the_reference(package):
    """tests/test_site.py finds each of them in the built pages."""
    reference = "".join(page.read_text("utf-8") for page in DOCS.glob("reference/*.md"))
    assert f"\n<!-- names of {package} -->\n" in reference
    module, bare = importlib.import_module(package), []
    for name in module.__all__:
        member = getattr(module, name)
        if (member.__doc__ or f"{name}(").startswith(f"{name}("):  # as @dataclass writes it
            bare.append(name)
        for method, value in vars(member).items() if inspect.isclass(member) else ():
            kinds = property | functools.cached_property | classmethod | staticmethod
            if method[0] != "_" and (inspect.isfunction(value) or isinstance(value, kinds)):
                bare += [] if inspect.getdoc(getattr(member, method)) else [f"{name}.{method}"]
    assert bare == []

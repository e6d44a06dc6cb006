"""The shape of the source: the direction of imports, the size of folders, and listed names."""

import ast
import configparser
import graphlib
import importlib
import importlib.util
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import brianreach as br
from brianreach import _moved
from brianreach.running import catalogue

ROOT = Path(__file__).parents[1]
#: A part may import those in its own row and below. Anything else in brianreach/ is below all.
LAYERS = [
    {"cli", "__main__"},
    {"protocols"},
    {"running"},
    {"models"},
    {"circuits", "limbs", "tasks"},
    {"engine"},
    {"analysis"},
]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("brianreach", *parts[parts[0] == "brianreach" :])).removesuffix(".__init__")


SOURCES = {
    module_name(path): path
    for folder in ("brianreach", "analysis", "protocols")
    for path in (ROOT / folder).rglob("*.py")
}


def imports(node):
    """What is imported, also inside functions, but not for type checkers alone."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        for alias in node.names:
            inner = f"{node.module}.{alias.name}"
            yield inner if inner in SOURCES or _moved.new_home(inner) else node.module
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


IMPORTS = {name: set(imports(ast.parse(path.read_bytes()))) for name, path in SOURCES.items()}


def depth(module):
    part = (module + ".").split(".")[1]
    return next((row for row, parts in enumerate(LAYERS) if part in parts), len(LAYERS))


def test_imports_run_downward():
    upward = [
        (module, imported)
        for module, found in IMPORTS.items()
        for imported in found & SOURCES.keys()
        if depth(imported) < depth(module)
    ]
    assert not upward


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: found & SOURCES.keys() - {name} for name, found in IMPORTS.items()}
    graph["brianreach"] = set()  # it is imported before any of the others
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(SOURCES)


def test_the_folders_of_the_analysis_do_not_import_each_other_in_a_circle():
    """A module at the top of analysis/ counts as a folder of its own."""
    part = {name: name.split(".")[2] for name in SOURCES if name.startswith("brianreach.analysis.")}
    graph = {folder: set() for folder in part.values()}
    for name, folder in part.items():
        graph[folder] |= {part[imported] for imported in IMPORTS[name] & part.keys()} - {folder}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("firing") < order.index("encoding") < order.index("sections")


def test_the_source_uses_no_old_path():
    functions = {f"brianreach.analysis.{name}" for name in br.analysis.__all__}
    used = set().union(*IMPORTS.values()) - functions
    assert not [name for name in used if _moved.new_home(name)]


def test_the_analysis_does_not_load_brian2():
    modules = [name for name in SOURCES if name.startswith("brianreach.analysis")]
    code = f"import sys, {', '.join(modules)}; sys.exit('brian2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_no_folder_is_crowded():
    files = [*SOURCES.values(), *ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/**/*.py")]
    sizes = Counter(path.parent for path in files if path.parent != ROOT / "protocols")
    assert not {folder: size for folder, size in sizes.items() if size > 14}


def test_every_package_is_installed():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    packages = {name for name, path in SOURCES.items() if path.name == "__init__.py"}
    assert set(setup["options"]["packages"].split()) == packages


@pytest.mark.parametrize("package", ["circuits", "limbs", "models", "tasks"])
def test_a_stub_lists_all_that_its_modules_offer(package):
    inner = [name for name in SOURCES if name.startswith(f"brianreach.{package}.")]
    offered = {n for name in inner for n in getattr(importlib.import_module(name), "__all__", ())}
    assert set(dir(getattr(br, package))) == offered


def test_the_stub_of_the_protocols_lists_them_all():
    listed = {getattr(br.protocols, name) for name in dir(br.protocols)}
    assert listed == set(map(catalogue.find, catalogue.names()))

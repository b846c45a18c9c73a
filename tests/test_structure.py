"""The rules of the source that no linter knows: who may use which names, and that imports form no circle."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from inspect import ismodule
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("geopy", "geopy_hierarchical", "geopy_multipatch", "geopy_cli")
NAMED_TUPLE_METHODS = {"_replace", "_make", "_asdict", "_fields"}
# u.plot() and its like import the pictures when they are called. docs/architecture.md says why.
ALLOWED_CIRCLES = {("geopy.sp.field", "geopy.io")}


def module_name(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def package_of(module):
    return module.partition(".")[0]


FILES = [file for package in PACKAGES for file in sorted((ROOT / package).rglob("*.py"))]
SOURCES = {module_name(file): ast.parse(file.read_text(encoding="utf-8")) for file in FILES}


def imports(tree):
    """Each (module, name) that a file takes from our packages, anywhere in it. A whole module has no name."""
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found += [(node.module, alias.name) for alias in node.names]
    return [(module, name) for module, name in found if package_of(module) in PACKAGES]


def is_public(path):
    """Whether each part of a dotted path is in the ``__all__`` of the module before it."""
    package, *names = path.split(".")
    found = import_module(package)
    for name in names:
        if not ismodule(found) or name.startswith("__"):
            break
        if name not in getattr(found, "__all__", ()):
            return False
        found = getattr(found, name)
    return True


def paths_used(tree):
    """What a file imports, and what it reaches from there by dots, as in ``gp.geo.square``."""
    bound = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            bound |= {alias.asname or alias.name: alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            bound |= {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
    yield from bound.values()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            if first in bound and all(part.isidentifier() for part in rest.split(".")):
                yield f"{bound[first]}.{rest}"


def private_imports(package, tree):
    others = set(PACKAGES) - {package}
    return sorted({path for path in paths_used(tree) if package_of(path) in others and not is_public(path)})


def private_members(tree):
    """The names ``_x`` in ``obj._x`` that a file reads, and all such names that it defines."""
    read = set()
    defined = set(NAMED_TUPLE_METHODS)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.Attribute):
            (defined if isinstance(node.ctx, ast.Store) else read).add(node.attr)
    return {name for name in read if name.startswith("_") and not name.startswith("__")}, defined


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_public_names_of_the_others(package):
    ours = {module: tree for module, tree in SOURCES.items() if package_of(module) == package}
    found = {module: private_imports(package, tree) for module, tree in ours.items()}
    assert {module: paths for module, paths in found.items() if paths} == {}


@pytest.mark.parametrize(
    ("code", "culprit"),
    [
        ("from geopy._base.lazy import lazy", "geopy._base.lazy.lazy"),
        ("from geopy.sp.space import Space", "geopy.sp.space.Space"),
        ("from geopy import _kernels", "geopy._kernels"),
        ("def f():\n    import geopy_hierarchical.mesh", "geopy_hierarchical.mesh"),
        ("import geopy as gp\ngp.geo.sampling", "geopy.geo.sampling"),
    ],
)
def test_a_private_import_is_noticed(code, culprit):
    assert private_imports("geopy_cli", ast.parse(code)) == [culprit]


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_reads_no_private_member_of_the_others(package):
    ours = {
        module: private_members(tree) for module, tree in SOURCES.items() if package_of(module) == package
    }
    defined = set().union(*(names for _, names in ours.values()))
    assert {module: read - defined for module, (read, _) in ours.items() if read - defined} == {}


def test_imports_form_no_circle():
    needs = {module: set() for module in SOURCES}
    for module, tree in SOURCES.items():
        for source, name in imports(tree):
            target = f"{source}.{name}" if f"{source}.{name}" in SOURCES else source
            if (module, target) not in ALLOWED_CIRCLES and target != module:
                needs[module].add(target)
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        pytest.fail("each of these is imported by the next: " + ", ".join(error.args[1]))
    assert set(order) == set(SOURCES)

import ast
import configparser
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import geopy as gp
from geopy._base import geocoder as _geocoder

ROOT = Path(__file__).parents[1]
PACKAGES = ("geopy", "geopy_cli", "geopy_hierarchical", "geopy_multipatch")
DISTRIBUTIONS = {
    "OCP": "cadquery-ocp-novtk",
    "PIL": "pillow",
    "mpl_toolkits": "matplotlib",
    "vtkmodules": "vtk",
}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


@pytest.fixture
def geocoder(tmp_path):
    """A folder with the outline of the geocoder's package."""
    (tmp_path / "geopy" / "geocoders").mkdir(parents=True)
    (tmp_path / "geopy" / "geocoders" / "__init__.py").touch()
    (tmp_path / "geopy" / "__init__.py").write_text("__version__ = '2.4.1'")
    return tmp_path


def test_the_dependencies_are_what_the_source_imports_and_have_lower_bounds():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    declared = set(re.findall(r"([\w-]+)>=", setup["options"]["install_requires"]))
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    imported = {name for file in files for name in imported_by(file)} - {*PACKAGES, *sys.stdlib_module_names}
    extras = setup["options.extras_require"]
    optional = set(re.findall(r"([\w-]+)>=", extras["cad"] + extras["mpi"]))
    assert {DISTRIBUTIONS.get(name, name) for name in imported} == declared | optional


def test_the_citation_names_this_version():
    assert f"\nversion: {gp.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_importing_loads_nothing_slow():
    code = "import sys, geopy.problems, geopy_hierarchical, geopy_multipatch; print(*sys.modules)"
    loaded = set(python("-c", code, check=True).stdout.split())
    slow = {"matplotlib", "numba", "pyvista", "scipy.io", "scipy.optimize", "scipy.spatial", "vtkmodules"}
    assert "geopy.problems" in loaded
    assert not loaded & slow


def test_a_geocoder_behind_us_gives_a_warning(geocoder, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(geocoder)])
    with pytest.warns(gp.GeopyWarning, match="geocoder 'geopy' is installed in .* own virtual environment"):
        _geocoder.warn_if_installed()


def test_the_command_names_a_geocoder_that_hides_us(geocoder):
    result = python("-m", "geopy_cli", "--version", cwd=geocoder, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert "unrelated geocoder" in line
    assert str(Path("geopy", "__init__.py")) in line

"""The catalogue of GeoPDEs' examples in data/reference/examples: its entries, formulas and tolerances.

A parity test reads::

    @pytest.mark.parametrize("entry", catalogue.cases("scalar", "laplace"))
    def test_laplace(entry):
        u = ...solve(catalogue.scalar_space(entry))
        catalogue.compare(entry, catalogue.measure(entry, u))
"""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy
from geopdes_domains import BUILDERS

import geopy as gp
import geopy_multipatch as mp

FOLDER = Path(__file__).parent / "data" / "reference" / "examples"
COORDINATES = sympy.symbols("x y z", real=True)
PARAMETERS = sympy.symbols("u v w", real=True)

# The quantities in each norm of the error.
ERRORS = {
    "error_l2": ("value",),
    "error_h1": ("value", "grad"),
    "error_h2": ("value", "grad", "hess"),
    "error_h2_semi": ("hess",),
    "error_laplacian": ("laplacian",),
    "error_hcurl": ("value", "curl"),
}
NORMS = {"norm_l2": "value", "seminorm_h1": "grad", "norm_div": "div"}

# The catalogue's tolerances, as data/reference/README.md states them.
RELATIVE_TOLERANCE = 1e-8
FLOOR = 1e-11  # as a share of the solution's L² norm


def entries(file):
    """The entries of a file, such as "scalar", as they stand."""
    return json.loads((FOLDER / f"{file}.json").read_text())


def cases(file, *problems, slow=lambda entry: False):
    """Pytest parameters for the entries of some problems (default: all), their variants and other files.

    Each is a complete entry, whose "id" is NAME, NAME-variant1 or NAME-FILE. ``slow`` is a predicate on
    entries, or a collection of ids and names.
    """
    parameters = []
    for entry in entries(file):
        if problems and entry["problem"] not in problems:
            continue
        for run in _runs(entry):
            is_slow = slow(run) if callable(slow) else run["id"] in slow or run["name"] in slow
            marks = [pytest.mark.slow] if is_slow else []
            parameters.append(pytest.param(run, id=run["id"], marks=marks))
    return parameters


def _runs(entry):
    """The entry itself, its variants, and the same on other files of its domain."""
    name = entry["name"]
    entry = {"options": {}, "bc": {}, **entry, "id": name}
    yield entry

    for k, variant in enumerate(entry.get("variants", ()), 1):
        yield {**entry, **variant["change"], "expected": variant["expected"], "id": f"{name}-variant{k}"}

    for file in entry.get("same_on", ()):
        # Points are given by their parameters, which mean other places in another file.
        expected = {key: value for key, value in entry["expected"].items() if key != "points"}
        yield {**entry, "geometry": file, "expected": expected, "id": f"{name}-{Path(file).stem}"}


def geopdes_folder():
    """The folder of GeoPDEs' geometry files, which we may not ship. Without it the test is skipped."""
    folder = os.environ.get("GEOPDES_GEOMETRY")
    if not folder:
        pytest.skip("needs GeoPDEs' geometry files: set GEOPDES_GEOMETRY to their folder")
    return Path(folder).resolve()


def needs_a_file(entry):
    """Whether the domain is in one of GeoPDEs' files, and we cannot build it ourselves."""
    given = entry["geometry"]
    return isinstance(given, str) and given not in BUILDERS


def geometry(entry):
    """The domain. One that we can build is built even if the file is at hand, so all clones test alike."""
    given = entry["geometry"]
    if needs_a_file(entry):
        load = mp.mp_geo_load if entry["multipatch"] else gp.geo_load
        return load(geopdes_folder() / given)
    if isinstance(given, str):
        return BUILDERS[given]()
    if "patches" in given:
        return mp.MultipatchGeometry([_patch(patch) for patch in given["patches"]])
    return _patch(given)


def _patch(given):
    if "map" not in given:
        return gp.geo.NurbsPatch(given["degree"], given["knots"], given["points"], given.get("weights"))

    F = parse(given["map"])
    ndim = max(k for k, parameter in enumerate(PARAMETERS, 1) if sympy.Array(F).has(parameter))
    xi = PARAMETERS[:ndim]

    def gradient(f):
        return [f.diff(parameter) for parameter in xi]

    DF = _each(gradient, F)
    D2F = _each(gradient, DF)
    return gp.geo.AnalyticPatch(*(sympy.lambdify(xi, jet) for jet in (F, DF, D2F)), ndim=ndim)


def mesh(entry):
    return gp.CartesianMesh(geometry(entry), entry["nsub"], nquad=entry["nquad"])


def periodic(entry):
    """The periodic directions, from 0."""
    return [k - 1 for k in entry["bc"].get("periodic_directions", ())]


def scalar_space(entry, msh=None):
    """The space of an entry whose kind is bspline, nurbs or c1_multipatch."""
    msh = msh or mesh(entry)
    degree = entry["degree"]
    regularity = entry["regularity"]
    if entry["space"] == "c1_multipatch":
        return mp.C1Space(msh, degree[0], regularity[0])
    if entry["multipatch"]:
        return mp.C0Space(msh, degree, regularity, nurbs=entry["space"] == "nurbs")
    if entry["space"] == "nurbs":
        return gp.NurbsSpace(msh, degree, regularity)
    return gp.BSplineSpace(msh, degree, regularity, periodic=periodic(entry))


def parse(formula):
    """A SymPy expression from a string, or nested lists of them."""
    names = {symbol.name: symbol for symbol in COORDINATES + PARAMETERS}
    return _each(lambda text: sympy.sympify(text, locals=names), formula)


def _each(function, nested):
    """The function of each entry of nested lists or of a SymPy matrix, as nested lists."""
    if isinstance(nested, sympy.MatrixBase):
        nested = list(nested) if nested.cols == 1 else nested.tolist()
    return [_each(function, part) for part in nested] if isinstance(nested, list) else function(nested)


def function(formula):
    """A coefficient from strings or expressions: numbers if it is constant, else a function of (x, y[, z]).

    Lists and SymPy matrices give vectors and matrices; a dict gives data side by side.
    """
    if isinstance(formula, dict):
        return {int(side): function(part) for side, part in formula.items()}
    parsed = parse(formula)
    flat = sympy.flatten([parsed])
    if not any(part.free_symbols for part in flat):
        return _each(float, parsed)

    compiled = _compiled(tuple(flat))
    shape = np.shape(_each(lambda _: 0, parsed))

    def of_position(x, y=0.0, z=0.0):
        values = np.broadcast_arrays(x, *compiled(x, y, z))[1:]
        return np.array(values, dtype=float).reshape(shape + values[0].shape)

    return of_position


@cache
def _compiled(expressions):
    return sympy.lambdify(COORDINATES, list(expressions), cse=True, docstring_limit=0)


def times_normal(formula):
    """The Neumann datum F n, for a vector or matrix F of formulas."""
    flux = function(formula)
    return lambda *x, normal: gp.dot(flux(*x) if callable(flux) else flux, normal)


class Calculus:
    """Derivatives of expressions and of nested lists of them, tangential if the entry has a surface."""

    def __init__(self, entry, rdim):
        self.x = COORDINATES[:rdim]
        surface = entry["options"].get("surface")
        self._normal = [parse(surface).diff(x) for x in self.x] if surface else None

    def grad(self, u):
        """The derivative's axis comes last."""
        return _each(self._gradient, u)

    def _gradient(self, f):
        g = [_derivative(f, x) for x in self.x]
        n = self._normal
        if n is None:
            return g
        across = sum(a * b for a, b in zip(g, n)) / sum(a * a for a in n)
        return [a - across * b for a, b in zip(g, n)]

    def div(self, u):
        """Contracts the last axis."""
        if isinstance(u[0], list):
            return [self.div(row) for row in u]
        if self._normal is None:
            return sum(map(_derivative, u, self.x))
        return sum(self._gradient(f)[k] for k, f in enumerate(u))

    def value(self, u):
        return u

    def hess(self, u):
        return self.grad(self.grad(u))

    def laplacian(self, u):
        return self.div(self.grad(u)) if self._normal is None else _each(self._beltrami, u)

    def _beltrami(self, f):
        """Δf − n·∇²f n − (div n) n·∇f, which gives far shorter expressions than two tangential gradients."""
        n = self._normal
        pairs = list(np.ndindex(3, 3))
        square = sum(a * a for a in n)

        def tangential_trace(g):
            return sum((int(i == j) - n[i] * n[j] / square) * _derivative(g[i], self.x[j]) for i, j in pairs)

        g = [_derivative(f, x) for x in self.x]
        return tangential_trace(g) - tangential_trace(n) * sum(a * b for a, b in zip(g, n)) / square

    def curl(self, u):
        """In the plane, the curl of a vector is a scalar, and that of a scalar a vector."""
        g = self.grad(u)
        if not isinstance(u, list):
            return [g[1], -g[0]]
        if len(u) == 2:
            return g[1][0] - g[0][1]
        return [g[j][i] - g[i][j] for i, j in ((1, 2), (2, 0), (0, 1))]


@cache
def _derivative(f, x):
    return sympy.sympify(f).diff(x)


def measure(entry, u, p=None):
    """The counts, norms, errors and point values that the entry expects of a solution u and a pressure p."""
    expected = entry["expected"]
    msh = u.space.msh
    found = {"nel": msh.nel, "ndof": u.space.ndof}
    found |= {key: u.norm(quantity) for key, quantity in NORMS.items() if key in expected}
    calculus = Calculus(entry, msh.rdim)

    @cache
    def error(quantity):
        exact = getattr(calculus, quantity)(parse(entry["exact"]["u"]))
        return u.error(**{quantity: function(exact)})

    for key in ERRORS.keys() & expected.keys():
        found[key] = float(np.linalg.norm([error(quantity) for quantity in ERRORS[key]]))
    if p is not None:
        found |= {"ndof_p": p.space.ndof, "norm_l2_p": p.norm()}
        if "error_l2_p" in expected:
            found["error_l2_p"] = p.l2_error(function(entry["exact"]["p"]))
    if "work" in expected:
        found["work"] = gp.op_f_v(u.space, msh, function(entry["data"]["f"])) @ u.coefficients
    if "points" in expected:
        found["points"] = [_at(point, u=u, p=p) for point in expected["points"]]
    return found


def _at(point, **fields):
    patch = point.get("patch", 1) - 1
    xi = point["xi"]
    values = {name: f.at_parameters(*xi, patch=patch) for name, f in fields.items() if f is not None}
    return {"x": fields["u"].space.msh.geometry.patches[patch].map(*xi), **values}


def compare(entry, found, round_off=0.0):
    """Assert that every expected number was found, to the tolerances of the catalogue.

    Counts are exact, reals agree to 1e-8 plus 1e-11 of the solution's norm, points to 1e-8 of the largest.
    ``round_off`` is added for the points, where all that are listed are tiny beside the solution.
    """
    expected = entry["expected"]
    missing = expected.keys() - found.keys()
    assert not missing, f"not measured: {sorted(missing)}"

    for key, value in expected.items():
        if key == "points":
            _compare_points(found[key], value, round_off)
        elif key.startswith(("nel", "ndof", "nzero")):
            assert found[key] == value, f"{key} is {found[key]}, not {value}"
        else:
            floor = 0.0 if key == "work" else FLOOR * expected.get("norm_l2", 0.0)
            np.testing.assert_allclose(found[key], value, rtol=RELATIVE_TOLERANCE, atol=floor, err_msg=key)


def _compare_points(found, expected, round_off):
    for name in expected[0].keys() - {"patch", "xi"}:
        ours = np.array([point[name] for point in found])
        theirs = np.array([point[name] for point in expected])
        tolerance = RELATIVE_TOLERANCE * np.abs(theirs).max() + round_off
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance, err_msg=f"{name} at points")

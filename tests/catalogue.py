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


def entries(file):
    """The entries of a file, such as "scalar", as they stand."""
    return json.loads((FOLDER / f"{file}.json").read_text())


def cases(file, *problems, slow=lambda entry: False):
    """Pytest parameters for the entries of some problems (default: all), their variants and other files.

    Each is a complete entry, whose "id" is NAME, NAME-variant1 or NAME-FILE. ``slow`` is a predicate on
    entries, or a collection of ids and names.
    """
    is_slow = slow if callable(slow) else lambda run: run["id"] in slow or run["name"] in slow
    runs = [run for e in entries(file) if not problems or e["problem"] in problems for run in _runs(e)]
    return [pytest.param(run, id=run["id"], marks=[pytest.mark.slow] * bool(is_slow(run))) for run in runs]


def _runs(entry):
    entry = {"options": {}, "bc": {}, **entry, "id": entry["name"]}
    yield entry
    for k, variant in enumerate(entry.get("variants", ()), 1):
        yield {
            **entry,
            **variant["change"],
            "expected": variant["expected"],
            "id": f"{entry['id']}-variant{k}",
        }
    for file in entry.get("same_on", ()):
        expected = {key: value for key, value in entry["expected"].items() if key != "points"}
        yield {**entry, "geometry": file, "expected": expected, "id": f"{entry['id']}-{Path(file).stem}"}


def geometry(entry):
    """The domain. The test is skipped if that is in one of GeoPDEs' files, and these are not at hand."""
    given = entry["geometry"]
    if isinstance(given, str):
        folder = os.environ.get("GEOPDES_GEOMETRY")
        if not folder:
            pytest.skip("needs GeoPDEs' geometry files: set GEOPDES_GEOMETRY to their folder")
        return (mp.mp_geo_load if entry["multipatch"] else gp.geo_load)(Path(folder) / given)
    if "patches" in given:
        return mp.MultipatchGeometry([_patch(patch) for patch in given["patches"]])
    return _patch(given)


def _patch(given):
    if "map" not in given:
        return gp.geo.NurbsPatch(given["degree"], given["knots"], given["points"], given.get("weights"))
    jets = [parse(given["map"])]
    xi = PARAMETERS[: max(k + 1 for k, s in enumerate(PARAMETERS) if sympy.Array(jets[0]).has(s))]
    for _ in range(2):
        jets.append(_each(lambda f: [f.diff(s) for s in xi], jets[-1]))
    return gp.geo.AnalyticPatch(*(sympy.lambdify(xi, jet) for jet in jets), ndim=len(xi))


def mesh(entry):
    return gp.CartesianMesh(geometry(entry), entry["nsub"], nquad=entry["nquad"])


def periodic(entry):
    """The periodic directions, from 0."""
    return [k - 1 for k in entry["bc"].get("periodic_directions", ())]


def scalar_space(entry, msh=None):
    """The space of an entry whose kind is bspline, nurbs or c1_multipatch."""
    arguments = msh or mesh(entry), entry["degree"], entry["regularity"]
    if entry["space"] == "c1_multipatch":
        return mp.C1Space(arguments[0], entry["degree"][0], entry["regularity"][0])
    if entry["multipatch"]:
        return mp.C0Space(*arguments, nurbs=entry["space"] == "nurbs")
    if entry["space"] == "nurbs":
        return gp.NurbsSpace(*arguments)
    return gp.BSplineSpace(*arguments, periodic=periodic(entry))


def parse(formula):
    """A SymPy expression from a string, or nested lists of them."""
    names = {symbol.name: symbol for symbol in COORDINATES + PARAMETERS}
    return _each(lambda text: sympy.sympify(text, locals=names), formula)


def _each(function, nested):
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
    compiled, shape = _compiled(tuple(flat)), np.shape(_each(lambda _: 0, parsed))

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
        self.x, self._normal = COORDINATES[:rdim], None
        if surface := entry["options"].get("surface"):
            self._normal = [parse(surface).diff(x) for x in self.x]

    def grad(self, u):
        """The derivative's axis comes last."""
        return _each(self._gradient, u)

    def _gradient(self, f):
        g, n = [_derivative(f, x) for x in self.x], self._normal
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
        n, pairs = self._normal, list(np.ndindex(3, 3))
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
        return g[1][0] - g[0][1] if len(u) == 2 else [g[j][i] - g[i][j] for i, j in ((1, 2), (2, 0), (0, 1))]


@cache
def _derivative(f, x):
    return sympy.sympify(f).diff(x)


def measure(entry, u, p=None):
    """The counts, norms, errors and point values that the entry expects of a solution u and a pressure p."""
    expected, msh = entry["expected"], u.space.msh
    found = {"nel": msh.nel, "ndof": u.space.ndof}
    found |= {key: u.norm(quantity) for key, quantity in NORMS.items() if key in expected}
    calculus = Calculus(entry, msh.rdim)

    @cache
    def error(quantity):
        return u.error(**{quantity: function(getattr(calculus, quantity)(parse(entry["exact"]["u"])))})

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
    patch, xi = point.get("patch", 1) - 1, point["xi"]
    values = {name: f.at_parameters(*xi, patch=patch) for name, f in fields.items() if f is not None}
    return {"x": fields["u"].space.msh.geometry.patches[patch].map(*xi), **values}


def compare(entry, found, round_off=0.0):
    """Assert that every expected number was found, to the tolerances of the catalogue.

    Counts are exact, reals agree to 1e-8 plus 1e-11 of the solution's norm, points to 1e-8 of the largest.
    ``round_off`` is added for the points, where all that are listed are tiny beside the solution.
    """
    expected = entry["expected"]
    assert not expected.keys() - found.keys(), f"not measured: {sorted(expected.keys() - found.keys())}"
    for key, value in expected.items():
        if key == "points":
            for name in value[0].keys() - {"patch", "xi"}:
                ours, theirs = (np.array([point[name] for point in each]) for each in (found[key], value))
                tolerance = 1e-8 * np.abs(theirs).max() + round_off
                np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance, err_msg=f"{name} at points")
        elif key.startswith(("nel", "ndof", "nzero")):
            assert found[key] == value, f"{key} is {found[key]}, not {value}"
        else:
            floor = 1e-11 * expected.get("norm_l2", 0.0) * (key != "work")
            np.testing.assert_allclose(found[key], value, rtol=1e-8, atol=floor, err_msg=key)

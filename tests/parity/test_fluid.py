"""GeoPDEs' Stokes and Navier-Stokes examples."""

import catalogue
import pytest
import sympy

import geopy as gp
import geopy_multipatch as mp

PROBLEMS = {"stokes": gp.problems.Stokes, "navier_stokes": gp.problems.NavierStokes}


def data_of(entry, rdim):
    if entry["data"] != "from_exact":
        names = {"f": "f", "dirichlet": "h", "neumann": "g"}
        return {names[key]: catalogue.function(formula) for key, formula in entry["data"].items()}

    calculus = catalogue.Calculus(entry, rdim)
    mu = catalogue.parse(entry["coefficients"]["mu"])
    u = catalogue.parse(entry["exact"]["u"])
    p = catalogue.parse(entry["exact"]["p"])
    gradient = sympy.Matrix(calculus.grad(u))
    stress = mu * gradient - p * sympy.eye(rdim)
    f = -sympy.Matrix(calculus.div(stress.tolist()))
    if entry["problem"] == "navier_stokes":
        f += gradient * sympy.Matrix(u)
    return {"f": catalogue.function(f), "h": catalogue.function(u), "g": catalogue.times_normal(stress)}


def is_slow(entry):
    return len(entry["degree"]) == 3 or "annulus" in entry["name"]


@pytest.mark.parametrize("entry", catalogue.cases("fluid", slow=is_slow))
def test_fluid(entry):
    msh = catalogue.mesh(entry)
    package = mp if entry["multipatch"] else gp
    spaces = package.sp_bspline_fluid(entry["space"], msh, entry["degree"], entry["regularity"])
    problem = PROBLEMS[entry["problem"]](
        viscosity=catalogue.function(entry["coefficients"]["mu"]),
        drchlt_sides=entry["bc"]["dirichlet"],
        nmnn_sides=entry["bc"].get("neumann", ()),
        Cpen=entry["options"].get("penalty"),
        **data_of(entry, msh.rdim),
    )
    catalogue.compare(entry, catalogue.measure(entry, *problem.solve(*spaces)))

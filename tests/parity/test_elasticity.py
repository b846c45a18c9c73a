"""GeoPDEs' examples of linear elasticity and of beams."""

import runpy
from pathlib import Path

import catalogue
import pytest
import sympy

import geopy as gp


def elasticity_problem(entry, rdim):
    E, nu = (catalogue.parse(entry["coefficients"][name]) for name in ("E", "nu"))
    lambda_lame, mu_lame = gp.lame_parameters(float(E), float(nu))
    if entry["data"] == "from_exact":
        calculus = catalogue.Calculus(entry, rdim)
        exact = catalogue.parse(entry["exact"]["u"])
        gradient = sympy.Matrix(calculus.grad(exact))
        stress = mu_lame * (gradient + gradient.T) + lambda_lame * gradient.trace() * sympy.eye(rdim)
        force = catalogue.function([-part for part in calculus.div(stress.tolist())])
        data = {"f": force, "h": catalogue.function(exact), "g": catalogue.times_normal(stress)}
    else:
        names = {"f": "f", "dirichlet": "h", "neumann": "g", "pressure": "p"}
        data = {names[kind]: catalogue.function(formula) for kind, formula in entry["data"].items()}
    names = {"dirichlet": "drchlt", "neumann": "nmnn", "pressure": "press", "symmetry": "symm"}
    sides = {f"{names[kind]}_sides": labels for kind, labels in entry["bc"].items()}
    return gp.problems.LinearElasticity(lambda_lame=lambda_lame, mu_lame=mu_lame, **sides, **data)


SLOW = {"ex_lin_elast_cube_mp", "ex_lin_elast_horseshoe", "ex_plane_strain_plate"}


@pytest.mark.parametrize("entry", catalogue.cases("elasticity", "linear_elasticity", slow=SLOW))
def test_linear_elasticity(entry):
    space = gp.VectorSpace(catalogue.scalar_space(entry))
    u = elasticity_problem(entry, space.msh.rdim).solve(space)
    catalogue.compare(entry, catalogue.measure(entry, u))


# GeoPDEs' 4.14262e-8 carries 2.3e-11 of round-off, which is more than the catalogue's tolerance. This is the
# error of the same discrete solution, assembled and solved in 40-digit arithmetic by beam_in_40_digits.py.
WITHOUT_ROUND_OFF = {"ex_BE_beam_static": {"error_l2": 4.14030475474204e-8}}


def test_the_value_without_round_off_is_that_of_its_script(capsys):
    runpy.run_path(Path(__file__).parents[1] / "beam_in_40_digits.py", run_name="__main__")
    printed = float(capsys.readouterr().out)
    stated = WITHOUT_ROUND_OFF["ex_BE_beam_static"]["error_l2"]
    assert printed == pytest.approx(stated, rel=1e-14, abs=0)


@pytest.mark.parametrize("entry", catalogue.cases("elasticity", "euler_bernoulli_beam"))
def test_beam(entry):
    entry = {**entry, "expected": entry["expected"] | WITHOUT_ROUND_OFF.get(entry["name"], {})}
    beam = gp.problems.EulerBernoulliBeam(
        EI=catalogue.function(entry["coefficients"]["EI"]),
        drchlt_sides=entry["bc"]["deflection_zero"],
        rotation_sides=entry["bc"]["slope_zero"],
        **{name: catalogue.function(formula) for name, formula in entry["data"].items()},
    )
    catalogue.compare(entry, catalogue.measure(entry, beam.solve(catalogue.scalar_space(entry))))

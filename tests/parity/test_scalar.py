"""Every entry of the catalogue's scalar.json."""

import catalogue
import numpy as np
import pytest
import scalar_problems
from catalogue import function

import geopy as gp
import geopy_multipatch as mp


def is_slow(entry):
    many_solids = entry["multipatch"] and len(entry["degree"] or ()) == 3 and entry["id"] != entry["name"]
    return entry["space"] == "c1_multipatch" or many_solids or "surface" in entry["options"]


def cases(*problems):
    return catalogue.cases("scalar", *problems, slow=is_slow)


def test_no_problem_is_left_out():
    tested = {"laplace", "laplace_collocation", "laplace_eig", "advection_diffusion_supg"}
    tested |= {"bilaplace", "bilaplace_hessian", "multipatch_topology"}
    assert {entry["problem"] for entry in catalogue.entries("scalar")} == tested


@pytest.mark.parametrize("entry", cases("laplace"))
def test_laplace(entry):
    space = catalogue.scalar_space(entry)
    problem = scalar_problems.laplace(entry, space.msh.rdim, entry["options"].get("penalty"))
    if "quadrature" in entry["options"]:
        catalogue.compare(entry, on_macro_elements(entry, problem, space))
    else:
        catalogue.compare(entry, catalogue.measure(entry, problem.solve(space)))


def on_macro_elements(entry, problem, space):
    given = entry["options"]["quadrature"]
    rule = gp.QuadratureRule(given["nodes"], given["weights"])
    msh = gp.CartesianMesh(space.msh.geometry, given["cells"], nquad=rule)
    A = gp.op_gradu_gradv(space, space, msh)
    b = gp.op_f_v(space, msh, problem.f)
    u = gp.Field(space, gp.solve(A, b, constraints=gp.dirichlet(space, msh, problem.h, problem.drchlt_sides)))
    distance = gp.functional(lambda q, u, exact: (u - exact) ** 2)
    return catalogue.measure(entry, u) | {
        "nel": msh.nel,
        "error_l2": distance(msh, u, problem.h) ** 0.5,
        "norm_l2": distance(msh, u, 0.0) ** 0.5,
        "seminorm_h1": (u.coefficients @ A @ u.coefficients) ** 0.5,
    }


@pytest.mark.parametrize("entry", cases("laplace_collocation"))
def test_collocation(entry):
    space = catalogue.scalar_space(entry)
    points = entry["options"]["collocation_points"]
    data = scalar_problems.diffusion_data(entry, space.msh.rdim)
    u = gp.problems.LaplaceCollocation(**data, points=None if points == "greville" else points).solve(space)
    galerkin = catalogue.measure(entry, gp.problems.Laplace(**data).solve(space))
    catalogue.compare(entry, catalogue.measure(entry, u) | {f"galerkin_{k}": v for k, v in galerkin.items()})


@pytest.mark.parametrize("entry", cases("laplace_eig"))
def test_eigenvalues(entry):
    c, m = (function(entry["coefficients"][name]) for name in "cm")
    problem = gp.problems.LaplaceEig(c_diff=c, c_mass=m, drchlt_sides=entry["bc"]["dirichlet"])
    values, modes = problem.solve(catalogue.scalar_space(entry), count=10)
    catalogue.compare(entry, catalogue.measure(entry, modes[0]) | {"eigenvalues": values})


@pytest.mark.parametrize("entry", cases("advection_diffusion_supg"))
def test_advection_diffusion(entry):
    space = catalogue.scalar_space(entry)
    data = scalar_problems.diffusion_data(entry, 2)
    problem = gp.problems.AdvectionDiffusion(**data, vel=function(entry["coefficients"]["b"]))
    faulty = entry["options"]["supg_diffusion_sign"] == 1
    u = with_the_wrong_sign(problem, space) if faulty else problem.solve(space)
    catalogue.compare(entry, catalogue.measure(entry, u))


def with_the_wrong_sign(problem, space):
    """GeoPDEs' numbers follow from our operators once the diffusion in the SUPG residual is turned round."""
    msh = space.msh
    c = problem.c_diff
    b = problem.vel
    h = np.sqrt(2 / msh.nel)  # the flow is diagonal, of speed 1
    tau = min(h / 2, h**2 / (12 * space.degree**2 * c))
    fault = gp.bilinear_form(lambda u, v, q: 2 * tau * c * u.laplacian * gp.dot(b, v.grad))
    A = gp.op_gradu_gradv(space, space, msh, c) + gp.op_vel_dot_gradu_v(space, space, msh, b)
    A += gp.op_mat_stab_SUPG(space, space, msh, c, 0, b) + fault(space, space, msh)
    fixed = gp.dirichlet(space, msh, problem.h, problem.drchlt_sides)
    return gp.Field(space, gp.solve(A, np.zeros(space.ndof), constraints=fixed))


@pytest.mark.parametrize("entry", cases("bilaplace", "bilaplace_hessian"))
def test_fourth_order(entry):
    space = catalogue.scalar_space(entry)
    problem = scalar_problems.fourth_order(entry, space.msh.rdim, dudn_weight=lambda q: q.normal_size)
    # The hyperboloid's points lie where u is 1e-6 of its peak. Changing the last bit of the matrix's entries
    # moves them by 8e-14, six times their relative tolerance, so they get the floor that the errors have.
    far_from_the_peak = entry["name"] == "ex_bilaplacian_hyperboloid"
    round_off = catalogue.FLOOR * entry["expected"]["norm_l2"] if far_from_the_peak else 0.0
    catalogue.compare(entry, catalogue.measure(entry, problem.solve(space)), round_off)


@pytest.mark.parametrize("entry", cases("multipatch_topology"))
def test_topology(entry, tmp_path):
    gp.geo_save(catalogue.geometry(entry), tmp_path / "domain.txt")
    domain = mp.mp_geo_load(tmp_path / "domain.txt")
    found = {
        "interfaces": [
            [i.first.patch + 1, i.first.side, i.second.patch + 1, i.second.side, -1 if i.flipped[0] else 1]
            for i in domain.interfaces
        ],
        "free_sides": sorted([s.patch + 1, s.side] for sides in domain.boundaries.values() for s in sides),
        "nboundaries": len(domain.boundaries),
        "measure": domain.measure,
    }
    if entry["space"]:
        space = catalogue.scalar_space(entry)
        found |= {
            "nel": space.msh.nel,
            "ndof": space.ndof,
            "ndof_boundary": len(space.boundary_dofs(space.sides)),
        }
    catalogue.compare(entry, found)

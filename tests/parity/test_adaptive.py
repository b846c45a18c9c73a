"""Every entry of the catalogue's adaptive.json.

Three entries carry faults of GeoPDEs in their boundary conditions. Their variants state the same runs
without the faults, and are matched; of the faulty runs, only the first mesh and space can be.
"""

import catalogue
import numpy as np
import pytest
import scalar_problems
from catalogue import function, parse

import geopy as gp
import geopy_hierarchical as gh

LIMITS = ("tol", "max_level", "max_ndof", "max_nel")


def is_slow(entry):
    return entry["space"] == "c1_multipatch" or entry["expected"]["nel"][-1] > 60


def is_faulty(entry):
    return any(entry["options"].get(key) for key in ("extra_vertex_functions", "extra_corner_constraints"))


def laplace(entry, rdim):
    def Cpen(q):
        return entry["options"]["penalty"] * 2.0 ** (q.level + 1) * q.normal_size

    return scalar_problems.laplace(entry, rdim, Cpen)


def bilaplace(entry, rdim):
    def weight(q):
        tangent = np.where(q.side <= 2, q.jacobian[:, 1], q.jacobian[:, 0])
        return np.sqrt(q.element_sum(np.abs(q.det) * q.dx / gp.norm(tangent)))

    return scalar_problems.fourth_order(entry, rdim, weight)


def linear_elasticity(entry, rdim):
    lam, mu = gp.lame_parameters(*(function(entry["coefficients"][name]) for name in ("E", "nu")))
    calculus = catalogue.Calculus(entry, rdim)
    u = parse(entry["exact"]["u"])
    f = [-mu * a - (lam + mu) * b for a, b in zip(calculus.laplacian(u), calculus.grad(calculus.div(u)))]
    return gp.problems.LinearElasticity(
        lambda_lame=lam, mu_lame=mu, f=function(f), h=function(u), drchlt_sides=entry["bc"]["dirichlet"]
    )


def kl_shell(entry, rdim):
    E, nu, t = (function(entry["coefficients"][name]) for name in ("E", "nu", "t"))
    held = {int(side): [k - 1 for k in each] for side, each in entry["bc"]["fixed_components"].items()}
    return gp.problems.KirchhoffLoveShell(
        E_coeff=E,
        nu_coeff=nu,
        thickness=t,
        f=function(entry["data"]["f"]),
        drchlt_sides=list(held),
        drchlt_components=held,
        rotation_sides=entry["bc"].get("rotation_zero", ()),
        penalty_coeff=entry["options"].get("penalty"),
    )


PROBLEMS = {build.__name__: build for build in (laplace, bilaplace, linear_elasticity, kl_shell)}


def hierarchy(entry, rules, refined=()):
    graded = rules.get("admissibility") or {"class": 0, "type": "T"}
    return gh.HierarchicalSpace(
        catalogue.scalar_space(entry),
        refined,
        truncated=rules["truncated"],
        simplified=rules["space_type"] == "simplified",
        admissibility=graded["class"],
        grading=graded["type"],
    )


def run(entry):
    """What the catalogue lists about an adaptive run."""
    rules = entry["adaptivity"]
    space = hierarchy(entry, rules)
    problem = PROBLEMS[entry["problem"]](entry, space.msh.rdim)
    if entry["problem"] in ("linear_elasticity", "kl_shell"):
        space = gp.VectorSpace(space)

    options = {key: rules[key] for key in ("flag", "mark_strategy", "mark_param", *LIMITS)}
    options["num_max_iter"] = rules["max_iter"]
    copies = 3 if entry["problem"] == "kl_shell" else 1  # for shells the catalogue counts scalar functions
    options["max_ndof"] *= copies
    estimator = getattr(gh, f"{rules['estimator']}_estimator")
    steps = list(gh.adaptive_loop(problem, space, estimator, **options))

    measured = [catalogue.measure(entry, step.u) for step in steps]
    last = steps[-1].u.space
    parts = last.components if last.shape else [last]
    return {key: [each[key] for each in measured] for key in measured[0]} | {
        "ndof": [step.u.space.ndof // copies for step in steps],
        "nlevels": [step.u.space.msh.nlevels for step in steps],
        "nmarked": [len(step.marked) for step in steps[:-1]],
        "estimator": [step.estimate for step in steps],
        "stop": steps[-1].stop.removeprefix("num_"),
        "final_nel_per_level": last.msh.nel_per_level,
        "final_ndof_per_level": [n * len(parts) // copies for n in parts[0].ndof_per_level],
    }


def compare(entry, found):
    floor = 1e-10 if entry["space"] == "c1_multipatch" else 1e-12
    for key, value in entry["expected"].items():
        if key.startswith(("error", "estimator", "norm", "work", "mass", "stiffness")):
            np.testing.assert_allclose(found[key], value, rtol=1e-8, atol=floor, err_msg=key)
        elif key != "mark_margin":
            assert found[key] == value, key


def test_no_problem_is_left_out():
    assert {entry["problem"] for entry in catalogue.entries("adaptive")} == {*PROBLEMS, "hierarchical_space"}


@pytest.mark.parametrize("entry", catalogue.cases("adaptive", *PROBLEMS, slow=is_slow))
def test_adaptive_run(entry):
    if not is_faulty(entry):
        compare(entry, run(entry))
        return
    (corrected,) = entry["variants"]
    assert not is_faulty(corrected["change"])
    found = run({**entry, "adaptivity": entry["adaptivity"] | {"max_iter": 1}})
    assert [found["nel"], found["ndof"]] == [entry["expected"][key][:1] for key in ("nel", "ndof")]
    assert found["estimator"] == pytest.approx(corrected["expected"]["estimator"][:1], rel=1e-8)


@pytest.mark.parametrize("entry", catalogue.cases("adaptive", "hierarchical_space"))
def test_hierarchical_space(entry):
    rules = entry["hierarchy"]
    space = hierarchy(entry, rules, [np.subtract(cells, 1) for cells in rules["refined_cells"]])
    msh = space.msh
    mass = gp.op_u_v(space, space, msh)
    stiffness = gp.op_gradu_gradv(space, space, msh)
    found = {
        "nel": msh.nel,
        "ndof": space.ndof,
        "nel_per_level": msh.nel_per_level,
        "ndof_per_level": space.ndof_per_level,
        "active_cells_above_level_1": [(ids + 1).tolist() for ids in msh.active[1:]],
        "active_functions_above_level_1": [(ids + 1).tolist() for ids in space.active[1:]],
        "mass_trace": mass.trace(),
        "mass_sum": mass.sum(),
        "stiffness_trace": stiffness.trace(),
    }
    compare(entry, found)

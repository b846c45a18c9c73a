"""GeoPDEs' examples of Kirchhoff-Love shells."""

import catalogue
import pytest

import geopy as gp


def shell_problem(entry):
    E, nu, t = (catalogue.function(entry["coefficients"][name]) for name in ("E", "nu", "t"))
    fixed = {int(side): [k - 1 for k in held] for side, held in entry["bc"]["fixed_components"].items()}
    return gp.problems.KirchhoffLoveShell(
        E_coeff=E,
        nu_coeff=nu,
        thickness=t,
        f=catalogue.function(entry["data"]["f"]),
        drchlt_sides=list(fixed),
        drchlt_components=fixed,
        rotation_sides=entry["bc"].get("rotation_zero", []),
        penalty_coeff=entry["options"].get("penalty"),
    )


# The runs with extra_corner_constraints hold GeoPDEs' fault. Each has a corrected variant on the same mesh.
CASES = [
    case
    for case in catalogue.cases("shells", slow=lambda entry: entry["nsub"][0] > 4)
    if not case.values[0]["options"].get("extra_corner_constraints")
]


@pytest.mark.parametrize("entry", CASES)
def test_shell(entry):
    scalars = catalogue.scalar_space(entry)
    found = catalogue.measure(entry, shell_problem(entry).solve(gp.VectorSpace(scalars)))
    if entry["space"] == "c1_multipatch":
        found["ndof"] = scalars.ndof
    catalogue.compare(entry, found)

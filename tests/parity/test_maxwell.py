"""GeoPDEs' Maxwell examples."""

import catalogue
import numpy as np
import pytest
import scipy.linalg
import sympy

import geopy as gp
import geopy_multipatch as mp


def hcurl_space(entry, msh):
    if entry["multipatch"]:
        return mp.HcurlSpace(msh, entry["degree"], entry["regularity"])
    return gp.HcurlSpace(msh, entry["degree"], entry["regularity"], periodic=catalogue.periodic(entry))


def is_slow(entry):
    quick = (
        "src_square",
        "src_periodic_square",
        "src_ring",
        "eig_cube",
        "eig_Lshaped_mp",
        "mixed1_square",
        "mixed2_square",
    )
    return not entry["id"].endswith(quick)


@pytest.mark.parametrize("entry", catalogue.cases("maxwell", "maxwell_src", slow=is_slow))
def test_source(entry):
    msh = catalogue.mesh(entry)
    calculus = catalogue.Calculus(entry, msh.rdim)
    u = catalogue.parse(entry["exact"]["u"])
    c, m = (catalogue.parse(entry["coefficients"][name]) for name in "cm")

    # w = c curl u, and the matrix of n ↦ w × n.
    if msh.rdim == 2:
        w = c * calculus.curl(u)
        w_cross = [[0, -w], [w, 0]]
    else:
        w = [c * part for part in calculus.curl(u)]
        w_cross = sympy.Matrix(w).hat()

    problem = gp.problems.Maxwell(
        c_stiff=catalogue.function(c),
        c_mass=catalogue.function(m),
        f=catalogue.function([a + m * b for a, b in zip(calculus.curl(w), u)]),
        drchlt_sides=entry["bc"]["dirichlet"],
        h=catalogue.function(u),
        nmnn_sides=entry["bc"].get("neumann", ()),
        g=catalogue.times_normal(w_cross),
    )
    catalogue.compare(entry, catalogue.measure(entry, problem.solve(hcurl_space(entry, msh))))


def count_zero_eigenvalues(entry, space, multipliers, eps):
    """The solver skips them, so they are counted here from the dense matrices."""
    msh = space.msh
    _, fixed = gp.sp_drchlt_l2_proj_uxn(space, msh, 0, entry["bc"]["dirichlet"])
    free = np.delete(np.arange(space.ndof), fixed)
    M = gp.op_u_v(space, space, msh, eps)[free][:, free].toarray()
    if multipliers is None:
        A = gp.op_curlu_curlv(space, space, msh)[free][:, free].toarray()
    else:
        C = gp.op_curlv_p(space, multipliers, msh)[:, free].toarray()
        A = C @ np.linalg.solve(M, C.T)
        M = gp.op_u_v(multipliers, multipliers, msh).toarray()
    return np.count_nonzero(scipy.linalg.eigvalsh(A, M) < 1e-8)


EIGENPROBLEMS = "maxwell_eig", "maxwell_eig_mixed1", "maxwell_eig_mixed2"


@pytest.mark.parametrize("entry", catalogue.cases("maxwell", *EIGENPROBLEMS, slow=is_slow))
def test_eigenvalues(entry):
    msh = catalogue.mesh(entry)
    space = hcurl_space(entry, msh)
    multipliers = None
    found = {"nel": msh.nel, "ndof": space.ndof}
    if entry["problem"] != "maxwell_eig":
        continuous = mp.C0Space if entry["multipatch"] else gp.BSplineSpace
        kind = continuous if entry["problem"] == "maxwell_eig_mixed1" else gp.L2Space
        multipliers = kind(msh, entry["degree"], entry["regularity"])
        found["ndof_mul"] = multipliers.ndof
    eps, mu = (catalogue.function(entry["coefficients"][name]) for name in ("eps", "mu"))
    problem = gp.problems.MaxwellEig(c_elec_perm=eps, c_magn_perm=mu, drchlt_sides=entry["bc"]["dirichlet"])
    found["eigenvalues"], _ = problem.solve(space, count=10, multipliers=multipliers)
    if "nzero" in entry["expected"]:
        found["nzero"] = count_zero_eigenvalues(entry, space, multipliers, eps)
    catalogue.compare(entry, found)

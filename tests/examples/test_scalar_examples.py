"""The scalar and adaptive scripts in examples/, against the catalogue and exact solutions."""

import runpy
from pathlib import Path

import catalogue
import matplotlib.pyplot as plt
import numpy as np
import pytest

EXPECTED = {entry["name"]: entry for entry in catalogue.entries("scalar")}


def run(name, **parameters):
    result = runpy.run_path(Path(__file__).parents[2] / "examples" / f"{name}.py")["main"](**parameters)
    assert plt.get_fignums() or not parameters.get("plot", True)
    plt.close("all")
    return result


@pytest.mark.parametrize(
    "name, second",
    [
        ("ex_laplace_ring", "error_h1"),
        ("ex_laplace_Lshaped_mp", "error_h1"),
        ("ex_collocation_laplace_square", "galerkin_error_l2"),
    ],
)
def test_errors_are_those_of_geopdes(name, second):
    expected = EXPECTED[name]["expected"]
    assert run(name) == pytest.approx((expected["error_l2"], expected[second]), rel=1e-8, abs=1e-12)


def test_ex_laplace_beltrami():
    assert run("ex_laplace_beltrami", nsub=12) / run("ex_laplace_beltrami", nsub=24, plot=False) > 15


def test_ex_laplace_eig_square():
    expected = EXPECTED["ex_laplace_eig_square"]["expected"]["eigenvalues"]
    assert run("ex_laplace_eig_square") == pytest.approx(expected[:6], rel=1e-10)


def test_ex_advection_diffusion_square():
    norm, overshoots = run("ex_advection_diffusion_square")
    consistent = EXPECTED["ex_advection_diffusion_square"]["variants"][0]
    assert norm == pytest.approx(consistent["expected"]["norm_l2"], rel=1e-8)
    assert overshoots["SUPG"] < overshoots["Galerkin"]


def test_ex_kirchhoff_circular_plate():
    assert np.abs(run("ex_kirchhoff_circular_plate")).max() < 1e-3


@pytest.mark.slow
def test_ex_bilaplacian_3patches_C1():
    coarse, fine = (run("ex_bilaplacian_3patches_C1", nsub=n, plot=n == 4) for n in (4, 8))
    assert coarse[0] / fine[0] > 2**4.5 and coarse[1] / fine[1] > 2**2.7


@pytest.mark.slow
def test_ex_adaptivity_laplace_Lshaped_three_patches():
    ndof, errors = run("ex_adaptivity_laplace_Lshaped_three_patches", num_max_iter=7)
    assert np.polyfit(np.log(ndof), np.log(errors), 1)[0] < -1  # uniform meshes give −1/3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ex_adaptivity_bilaplacian_Lshaped", "ex_adaptivity_plane_strain"])
def test_adaptivity_gains_energy(name):
    estimates, works = run(name, num_max_iter=4)
    assert estimates[-1] < 0.7 * estimates[0] and (np.diff(works) > 0).all()

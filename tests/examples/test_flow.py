"""The example scripts of flow and of Maxwell's equations."""

import pytest
from example_scripts import run

pytestmark = pytest.mark.slow


def test_stokes_square():
    errors = run("ex_stokes_square", nsub=4)
    assert max(max(each) for each in errors.values()) < 1e-4
    assert errors["RT"][2] < 1e-13 < errors["TH"][2]


def test_driven_cavity():
    backflow = run("ex_navierstokes_driven_cavity", reynolds=(50, 100), nsub=10)
    assert backflow[100] == pytest.approx(-0.214, rel=0.01)  # the value on finer meshes


def test_maxwell_ring():
    assert run("ex_maxwell_src_ring") == pytest.approx((3.8592285718272e-4, 5.72616592482426e-4), rel=1e-8)


def test_maxwell_l_shape():
    assert run("ex_maxwell_eig_Lshaped_mp")[:2] == pytest.approx([1.4738359675669, 3.5340151818313], rel=1e-8)

"""What is made from a named field is not called u."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import geopy as gp
from geopy_hierarchical import HierarchicalSpace

SPACE = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=3), degree=2)
WAVE = gp.Field(SPACE, np.arange(4) * (1 + 2j)).named("p")


def label(u, **options):
    return u.plot(Figure().add_subplot(), samples=2, **options).get_ylabel()


def test_parts_are_called_as_in_a_picture_of_the_whole():
    assert label(WAVE.real) == label(WAVE, part="real") == "Re p"
    assert label(WAVE.imag) == label(WAVE, part="imag") == "Im p"
    assert label(WAVE.conj(), part="phase") == "arg conj p"
    assert label(WAVE.real.real.conj()) == "Re p"
    assert label(WAVE, quantity=lambda u: u.value**2) == "Re quantity"


def test_transfer_keeps_the_name():
    for finer in (gp.sp_refine(SPACE)[0], HierarchicalSpace(SPACE).refine([0])):
        assert finer.transfer(WAVE).name == "p"


def test_a_phase_has_no_isosurface():
    cube = gp.BSplineSpace(gp.CartesianMesh(gp.geo.cube(), nsub=1, nquad=2), degree=1)
    with pytest.raises(gp.InputError, match="false isosurface"):
        gp.Field(cube, np.full(8, 1j)).plot(isosurface=0, part="phase")

"""Starting from the interfaces of the initial field."""

import numpy as np
import pytest

import geopy as gp
from geopy_hierarchical import HierarchicalMesh, InterfaceTracking
from geopy_multipatch import C1Space, shapes


def start(nsub, levels, u, lambda_, geometry, **options):
    space = gp.BSplineSpace(gp.CartesianMesh(geometry, nsub, nquad=3), 2)
    tracking = InterfaceTracking(levels, **{"threshold": 0.2, "start": "adapted"} | options)
    return gp.problems.CahnHilliard(lambda_).initial_state(space, u, adaptivity=tracking).u


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"indicator": "gradient", "threshold": 200}], ids=["field", "gradient"]
)
def test_small_drops_are_found_without_the_finest_mesh(options, monkeypatch):
    drops, sizes, build = (
        [(0.3137, 0.6021, 0.01), (0.5, 0.25, 0.002), (0.8312, 0.1177, 0.001)],
        [],
        HierarchicalMesh.__init__,
    )

    def counting(self, *arguments):
        build(self, *arguments)
        sizes.append(self.nel)

    def field(x, y):
        return np.tanh(np.max([radius - np.hypot(x - a, y - b) for a, b, radius in drops], axis=0) / 3e-4)

    monkeypatch.setattr(HierarchicalMesh, "__init__", counting)
    u = start(2, 12, field, 4.5e-8, gp.geo.square(), **options)
    assert max(sizes) < 4096**2 / 1000
    for x, y, radius in drops:
        across = x + radius * np.linspace(0, 2, 50)
        rim = u.space.msh.locate(np.zeros(2, int), np.array([[x + radius, x], [y, y - radius]]))
        assert (u.space.msh.cells.level[rim] == 11).all()
        assert np.abs(u(across, y) - field(across, y)).max() < 0.2  # the threshold: tails stay coarse


@pytest.mark.parametrize("place", [0.5, 0.3137], ids=["on a knot", "anywhere"])
def test_a_jump_is_an_interface(place):
    u = start(4, 8, lambda x: np.sign(x - place), 1e-5, gp.geo.interval())
    assert u.space.msh.nlevels == 8 and u.space.msh.nel < 60
    assert u.l2_error(lambda x: np.sign(x - place)) < 0.06


@pytest.mark.slow
def test_a_jump_between_patches_is_an_interface():
    space = C1Space(gp.CartesianMesh(shapes.l_shape(), 4, nquad=4), 3, 1)
    tracking = InterfaceTracking(3, 0.2, start="adapted")
    msh = tracking.initial_space(space, lambda x, y: np.where(x < 0, 1, -1), (-1, 1)).msh
    assert msh.nlevels == 3 and msh.nel_per_level[0] > 0


def test_a_pure_phase_needs_no_refinement_and_a_mixture_needs_all():
    assert start(4, 5, 1.0, 1e-3, gp.geo.interval()).space.msh.nel == 4
    assert start(4, 5, 0.1, 1e-3, gp.geo.interval()).space.msh.nel == 64


def test_a_uniform_start_that_is_too_large_is_refused():
    with pytest.raises(gp.InputError, match='start="adapted"'):
        start(4, 16, 1.0, 1e-3, gp.geo.square(), start="uniform")


def test_the_elements_of_a_start_are_estimated_without_building_it():
    coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), 4, nquad=3), 2)

    def estimate(u, wells=(-1, 1), start="adapted"):
        return InterfaceTracking(21, 0.2, start=start).estimate_initial_elements(coarsest, u, wells)

    width = 2 * 0.1 * np.arctanh(0.8)
    assert estimate(lambda x: np.tanh((x - 0.3) / 0.1)) == pytest.approx(width * 2**22, rel=0.05)
    assert estimate(0.0) == estimate(1.0, start="uniform") == 2**22
    assert estimate(1.0) == estimate(0.0, wells=None) == 4

"""A margin of fine elements: where it lies, and what it does to a run."""

import pickle
from itertools import pairwise

import numpy as np
import pytest

import geopy as gp
from geopy_hierarchical import InterfaceTracking
from geopy_multipatch import C0Space, MultipatchGeometry

LEVELS = 3


def coarsest(geometry, nsub=4, **options):
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub=nsub, nquad=3), degree=2, **options)


def turned_pair():
    """Two unit squares side by side, of which the second stands on its head."""
    left = gp.geo.NurbsPatch(1, [[0, 0, 1, 1]] * 2, [[[0, 0], [0, 1]], [[1, 0], [1, 1]]])
    right = gp.geo.NurbsPatch(1, [[0, 0, 1, 1]] * 2, [[[2, 1], [2, 0]], [[1, 1], [1, 0]]])
    return C0Space(gp.CartesianMesh(MultipatchGeometry([left, right]), nsub=4, nquad=3), degree=2)


DOMAINS = {
    "interval": lambda: (coarsest(gp.geo.interval()), [0.4]),
    "corner": lambda: (coarsest(gp.geo.square()), [0.01, 0.99]),
    "periodic": lambda: (coarsest(gp.geo.square(), periodic=[0]), [0.01, 0.2]),
    "cube": lambda: (coarsest(gp.geo.cube()), [0.3, 0.99, 0.6]),
    "two patches": lambda: (turned_pair(), [0.99, 0.2]),
}


def steps_from(point, space):
    """How many finest elements lie between each element's centre and that of the one around a point."""
    count = 4 * 2 ** (LEVELS - 1)
    center = (np.floor(np.array(point) * count) + 0.5) / count
    gaps = np.abs(space.msh.centroids - center[:, None])
    for k in space.periodic:
        gaps[k] = np.minimum(gaps[k], 1 - gaps[k])
    return (gaps.sum(axis=0) * count).round(6)


def at(point, space):
    distance = steps_from(point, space)
    return np.arange(space.msh.nel) == distance.argmin()


def finest_within(margin, point, space):
    return np.count_nonzero((steps_from(point, space) <= margin) & (space.msh.cells.level == LEVELS - 1))


def settled(move, space, point):
    while (moved := move(space, at(point, space))) is not space:
        space = moved
    return space


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("margin", [2, 3])
def test_the_margin_surrounds_an_interface(domain, margin):
    space, point = DOMAINS[domain]()
    tracking = InterfaceTracking(LEVELS, 0.5, margin=margin)
    uniform = tracking.initial_space(space, 0.0, None)
    wanted = finest_within(margin, point, uniform)

    from_above = settled(lambda space, marked: tracking.coarsen(space, marked, 0.0), uniform, point)
    from_below = settled(tracking.refine, tracking.hierarchy(space), point)
    for found in (from_above, from_below):
        assert finest_within(margin, point, found) == wanted
        assert found.admissibility_class() <= 2
        assert tracking.refine(found, at(point, found)) is found

        finest = found.msh.cells.level == LEVELS - 1
        assert steps_from(point, found)[finest].max() <= margin + 2 * found.msh.ndim  # siblings at both ends


def test_the_mesh_stays_until_half_of_the_margin_is_crossed():
    tracking = InterfaceTracking(LEVELS, 0.5, margin=4)
    space = settled(tracking.refine, tracking.hierarchy(coarsest(gp.geo.interval())), [5.5 / 16])
    stays = [tracking.refine(space, at([(i + 0.5) / 16], space)) is space for i in range(5, 10)]
    assert stays == [True, True, True, False, False]  # the elements up to 9 are fine


def test_a_margin_wider_than_the_domain_keeps_the_finest_mesh():
    tracking = InterfaceTracking(LEVELS, 0.5, margin=10**9)
    space = settled(tracking.refine, tracking.hierarchy(coarsest(gp.geo.square())), [0.3, 0.3])
    assert space.msh.nel == 16**2
    assert tracking.coarsen(space, at([0.3, 0.3], space), 0.0) is space


def test_without_an_interface_the_margin_goes():
    tracking = InterfaceTracking(LEVELS, 0.5, margin=2)
    space = tracking.initial_space(coarsest(gp.geo.square()), 0.0, None)
    for _ in range(LEVELS):
        space = tracking.coarsen(space, np.zeros(space.msh.nel), 0.0)
    assert space.msh.nel == 4**2


@pytest.mark.parametrize("margin", [-1, 1.5, "2", None])
def test_a_margin_is_a_count(margin):
    with pytest.raises(gp.InputError, match="margin"):
        InterfaceTracking(LEVELS, 0.5, margin=margin)


@pytest.mark.slow
def test_a_run_changes_its_mesh_less_often_is_no_worse_and_resumes_exactly():
    model = gp.problems.CahnHilliard(lambda_=1e-3)

    def ellipse(x, y):
        return np.tanh((0.2 - np.hypot((x - 0.5) / 1.6, (y - 0.5) * 1.6)) / 0.045)

    options = {"dt": 1e-3, "end": 0.06}
    *_, reference = model.run(coarsest(gp.geo.square(), nsub=64), ellipse, **options)
    changes = {}
    errors = {}
    for margin in (0, 2):
        tracking = InterfaceTracking(5, 0.2, margin=margin)
        states = list(model.run(coarsest(gp.geo.square()), ellipse, adaptivity=tracking, **options))
        changes[margin] = sum(a.u.space is not b.u.space for a, b in pairwise(states))
        errors[margin] = states[-1].u.relative_distance(reference.u)

        *_, resumed = model.evolve(pickle.loads(pickle.dumps(states[20])), adaptivity=tracking, **options)
        assert np.array_equal(resumed.u.coefficients, states[-1].u.coefficients)
    assert changes[2] < changes[0] / 2
    assert errors[2] < errors[0]

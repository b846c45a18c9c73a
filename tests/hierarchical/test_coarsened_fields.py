"""What a run makes of its fields when the mesh is coarsened."""

from dataclasses import replace

import numpy as np
import pytest

import geopy as gp
from geopy.problems import CahnHilliard
from geopy_hierarchical import InterfaceTracking


@pytest.mark.parametrize("truncated", [True, False], ids=["THB", "HB"])
@pytest.mark.parametrize("sides", [[], [1]], ids=["closed", "Dirichlet"])
def test_the_field_is_the_projection_of_the_one_that_the_step_gave(sides, truncated):
    coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=3), degree=2)
    model = CahnHilliard(lambda_=0.004, drchlt_sides=sides, h=-1.0 if sides else 0.0)
    tracking = InterfaceTracking(levels=3, threshold=0.05, truncated=truncated)

    def first_step(adaptivity):
        _, state = model.run(coarsest, front, dt=1e-4, end=1e-4, adaptivity=adaptivity)
        return state.u

    def front(x, y):
        return np.tanh((x + 0.2 * y**2 - 0.7) / 0.09)

    fine = first_step(replace(tracking, coarsen_after=1.0))
    coarse = first_step(tracking)
    assert coarse.space.ndof < fine.space.ndof
    expected = model.project(coarse.space, fine)  # by quadrature, and from no guess
    np.testing.assert_allclose(coarse.coefficients, expected.coefficients, rtol=0, atol=1e-9)

import numpy as np
import pytest

import geopy as gp


@pytest.mark.parametrize(
    ("geometry", "kind"),
    [
        (gp.geo.plate_with_hole(), gp.NurbsSpace),
        (gp.geo.roof(), gp.NurbsSpace),
        (gp.geo.rectangle(3e-6, 1e-6), gp.BSplineSpace),
    ],
)
def test_the_deformed_patch_is_the_map_plus_the_displacement(geometry, kind):
    space = gp.VectorSpace(kind(gp.CartesianMesh(geometry, nsub=[2, 3], nquad=4), degree=[3, 2]))
    random = np.random.default_rng(0)
    u, xi = gp.Field(space, 0.01 * geometry.size * random.random(space.ndof)), random.random((2, 20))
    expected = geometry.map(*xi) + u.at_parameters(*xi)
    np.testing.assert_allclose(gp.geo_deform(u).map(*xi), expected, atol=1e-10 * geometry.size, rtol=0)


def test_a_space_that_cannot_hold_the_patch_is_refused():
    scalar = gp.BSplineSpace(gp.CartesianMesh(gp.geo.ring(), nsub=2, nquad=3), degree=2)
    with pytest.raises(gp.InputError, match="needs a displacement"):
        gp.geo_deform(gp.l2_projection(scalar, 1.0))
    with pytest.raises(gp.InputError, match="does not hold the map"):
        gp.geo_deform(gp.l2_projection(gp.VectorSpace(scalar), [1.0, 0.0]))

import pytest
from mesh_reference import check_against_reference

import geopy as gp


@pytest.mark.parametrize("name", ["square_T2", "square_H2", "square_cubic_T3", "square_ungraded", "cube_T2"])
def test_meshes_and_spaces_are_those_of_geopdes(name):
    geometry = gp.geo.cube() if name.startswith("cube") else gp.geo.square()
    check_against_reference(name, geometry, gp.BSplineSpace)

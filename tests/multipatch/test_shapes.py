from math import pi, radians, sin
from pathlib import Path

import pytest
from geometry_samples import assert_same_geometry

from geopy_multipatch import mp_geo_load, shapes


@pytest.mark.parametrize(
    ("file", "shape"),
    [("Lshaped_mp", shapes.l_shape), ("thickL_mp", shapes.thick_l_shape), ("fichera", shapes.fichera)],
)
def test_maps_and_labels_are_those_of_geopdes(geopdes_geometry, file, shape):
    assert_same_geometry(shape(), mp_geo_load(geopdes_geometry / f"geo_{file}.txt"))


def test_the_hexagon_is_that_of_the_file():
    file = Path(__file__).parents[1] / "data" / "three_patch_bilinear.txt"
    assert_same_geometry(shapes.hexagon(), mp_geo_load(file))


def test_t_shape():
    domain = shapes.t_shape()
    assert domain.measure == pytest.approx(4000)
    assert {vertex.point for vertex in domain.vertices if vertex.valence == 3} == {(0, 100), (20, 100)}


@pytest.mark.parametrize("valence", range(1, 7))
def test_fans_and_stars(valence):
    for domain, count, angle, on_boundary in [
        (shapes.fan(valence), valence, radians(50), True),
        (shapes.star(valence + 2), valence + 2, 2 * pi / (valence + 2), False),
    ]:
        centre = domain.vertices[0]
        assert (centre.point, centre.valence, centre.on_boundary) == ((0, 0), count, on_boundary)
        assert domain.measure == pytest.approx(count * sin(angle))

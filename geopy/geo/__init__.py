"""Domains: patches, and the shapes that are built from them."""

from geopy.geo.analytic import AnalyticPatch
from geopy.geo.construction import arc, extrude, line, quadrilateral, revolve, ruled
from geopy.geo.coons_patch import coons
from geopy.geo.geometry import Geometry, Patch
from geopy.geo.joining import glue, split
from geopy.geo.nurbs import NurbsPatch
from geopy.geo.point_parameters import inverse_map
from geopy.geo.shapes import (
    box,
    cube,
    disk,
    hyperbolic_paraboloid,
    interval,
    l_shape,
    plate_with_hole,
    rectangle,
    ring,
    roof,
    sector,
    square,
    thick_ring,
)
from geopy.geo.sides import Interface, Side
from geopy.geo.through_points import fit, interpolate

__all__ = [
    "AnalyticPatch",
    "Geometry",
    "Interface",
    "NurbsPatch",
    "Patch",
    "Side",
    "arc",
    "box",
    "coons",
    "cube",
    "disk",
    "extrude",
    "fit",
    "glue",
    "hyperbolic_paraboloid",
    "interpolate",
    "interval",
    "inverse_map",
    "l_shape",
    "line",
    "plate_with_hole",
    "quadrilateral",
    "rectangle",
    "revolve",
    "ring",
    "roof",
    "ruled",
    "sector",
    "split",
    "square",
    "thick_ring",
]

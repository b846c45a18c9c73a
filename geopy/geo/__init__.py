"""Domains: patches, the shapes that are built from them, and geometry files."""

from geopy.geo.analytic import AnalyticPatch
from geopy.geo.construction import arc, extrude, line, quadrilateral, revolve, ruled
from geopy.geo.files import geo_load, geo_save
from geopy.geo.geometry import Geometry, Interface, Side
from geopy.geo.inversion import locate_points as locate_points
from geopy.geo.nurbs import NurbsPatch
from geopy.geo.patch import Patch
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

__all__ = [
    "AnalyticPatch",
    "Geometry",
    "Interface",
    "NurbsPatch",
    "Patch",
    "Side",
    "arc",
    "box",
    "cube",
    "disk",
    "extrude",
    "geo_load",
    "geo_save",
    "hyperbolic_paraboloid",
    "interval",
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
    "square",
    "thick_ring",
]

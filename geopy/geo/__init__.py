"""Domains: patches, and the shapes that are built from them."""

from geopy.geo.analytic import AnalyticPatch
from geopy.geo.construction import arc, extrude, line, quadrilateral, revolve, ruled
from geopy.geo.geometry import Geometry, Patch
from geopy.geo.nurbs import NurbsPatch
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

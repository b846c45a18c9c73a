"""``Patch`` and ``parameters``, which are defined beside ``Geometry``."""

from geopy.geo.geometry import Patch, parameters

__all__ = ["Patch", "parameters"]

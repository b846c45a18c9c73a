"""Hierarchical meshes, HB- and THB-splines, and adaptivity, on one patch or on many."""

from geopy_hierarchical.indicators import field_indicator, gradient_indicator
from geopy_hierarchical.interface_tracking import InterfaceTracking
from geopy_hierarchical.mesh import HierarchicalMesh
from geopy_hierarchical.space import HierarchicalSpace

__all__ = [
    "HierarchicalMesh",
    "HierarchicalSpace",
    "InterfaceTracking",
    "field_indicator",
    "gradient_indicator",
]

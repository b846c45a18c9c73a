"""Hierarchical meshes, HB- and THB-splines, and adaptivity, on one patch or on many."""

from geopy_hierarchical.bubbles import bubble_estimator
from geopy_hierarchical.indicators import field_indicator, gradient_indicator
from geopy_hierarchical.interface_tracking import InterfaceTracking
from geopy_hierarchical.loop import AdaptiveStep, adaptive_loop
from geopy_hierarchical.marking import mark
from geopy_hierarchical.mesh import HierarchicalMesh
from geopy_hierarchical.residual import residual_estimator
from geopy_hierarchical.space import HierarchicalSpace

__all__ = [
    "AdaptiveStep",
    "HierarchicalMesh",
    "HierarchicalSpace",
    "InterfaceTracking",
    "adaptive_loop",
    "bubble_estimator",
    "field_indicator",
    "gradient_indicator",
    "mark",
    "residual_estimator",
]

"""Domains of several patches, and the C⁰ and C¹ spaces that connect them.

``gluing_data(geometry)`` tells, without raising, how far each interface is from analysis-suitable G¹: every
entry has its ``interface``, its ``defect`` and whether it is ``suitable``.
"""

from geopy_multipatch import shapes
from geopy_multipatch._loading import mp_geo_load
from geopy_multipatch.c0 import C0Space
from geopy_multipatch.c1 import C1Space
from geopy_multipatch.derham import HcurlSpace, HdivSpace, sp_bspline_fluid
from geopy_multipatch.fitting import Fit, fit_analysis_suitable
from geopy_multipatch.geometry import MultipatchGeometry
from geopy_multipatch.gluing import GluingData, gluing_data

__all__ = [
    "C0Space",
    "C1Space",
    "Fit",
    "GluingData",
    "HcurlSpace",
    "HdivSpace",
    "MultipatchGeometry",
    "fit_analysis_suitable",
    "gluing_data",
    "mp_geo_load",
    "shapes",
    "sp_bspline_fluid",
]

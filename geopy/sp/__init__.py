"""Spaces of splines, and the fields in them."""

from geopy.sp.bspline import BSplineSpace
from geopy.sp.field import Field
from geopy.sp.nurbs import NurbsSpace
from geopy.sp.refine import sp_refine
from geopy.sp.space import Space
from geopy.sp.values import TwoSided, Values
from geopy.sp.vector import VectorSpace

__all__ = ["BSplineSpace", "Field", "NurbsSpace", "Space", "TwoSided", "Values", "VectorSpace", "sp_refine"]

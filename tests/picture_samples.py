"""Small fields for the tests of pictures and VTK files."""

import numpy as np

import geopy as gp
from geopy_hierarchical import HierarchicalSpace


def splines(geometry, nsub=2, kind=gp.BSplineSpace):
    return kind(gp.CartesianMesh(geometry, nsub=nsub, nquad=4), degree=2)


def hierarchy(geometry, nsub=2):
    return HierarchicalSpace(splines(geometry, nsub)).refine([0])


def vector_field(space, *components):
    parts = [gp.l2_projection(space, f).coefficients for f in components]
    return gp.Field(gp.VectorSpace(space, len(parts)), np.concatenate(parts))


def ramp(geometry):
    """The first coordinate, on a hierarchy."""
    return gp.l2_projection(hierarchy(geometry), lambda *x: x[0])

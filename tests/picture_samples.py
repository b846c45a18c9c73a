"""Axes and small fields for the tests of pictures and VTK files."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import geopy as gp
from geopy_hierarchical import HierarchicalSpace


def axes(rdim=2):
    return FigureCanvasAgg(Figure()).figure.add_subplot(projection="3d" if rdim == 3 else None)


def colours_at(ax, *points):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1] / 255
    columns, rows = ax.transData.transform(points).astype(int).T
    return pixels[rows, columns]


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

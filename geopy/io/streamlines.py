"""Streamlines of a vector field in the plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy.geo.inversion import locate_points
from geopy.io.quantities import Column, part_of
from geopy.msh.mesh import Mesh
from geopy.msh.regions import batches
from geopy.tensors import tensor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LATTICE = 160  # its points along each side of the picture
_DENSITY = 1.2  # in Matplotlib's units, along the longer side
_LEAST_DENSITY = 0.35  # across a slender domain
_STILL = 1e-9  # of the largest speed: the direction of a slower flow is round-off


def add_streamlines(ax: Axes, msh: Mesh, vectors: Column, part: str, box: Array, colour: str) -> None:
    """Draw lines that follow the vectors. ``box`` is the lower and the upper corner (2, 2) of the domain."""
    low, high = box
    shares = (np.arange(_LATTICE) + 0.5) / _LATTICE
    lattice = np.array(np.meshgrid(*(low[:, None] + np.outer(high - low, shares))))
    flow = part_of(_vectors_at(msh, vectors, lattice.reshape(2, -1)), part).reshape(lattice.shape)

    speed = np.nan_to_num(np.hypot(*flow))
    if not speed.any():
        return
    flow = np.where(speed > _STILL * speed.max(), flow / speed.max(), np.nan)  # lines end at a NaN

    density = np.maximum(_DENSITY * (high - low) / (high - low).max(), _LEAST_DENSITY)
    x, y = lattice
    ax.streamplot(
        x, y, flow[0], flow[1], color=colour, linewidth=0.7, arrowsize=0.8, density=density, zorder=3
    )


def _vectors_at(msh: Mesh, vectors: Column, x: Array) -> Array:
    """The vectors (2, n) at the points ``x`` (2, n), and NaN outside the domain."""
    patch, xi = locate_points(msh.geometry, x)
    inside = np.flatnonzero(patch >= 0)

    found = np.full(x.shape, complex(np.nan, np.nan))
    for batch in batches(len(inside), 1):
        chosen = inside[batch]
        with np.errstate(all="ignore"):
            values = tensor(vectors(msh.points_at(patch[chosen], xi[:, chosen])))
        found[:, chosen] = values[:, 0, 0, 0]
    return found

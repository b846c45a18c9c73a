"""The mesh of a solid whose near part is cut away, for Matplotlib's default view from low y."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy.io.blocks import Block, all_points
from geopy.io.colours import INK
from geopy.io.lines import add_broken_line, outline
from geopy.io.painting import paint, painting_detail
from geopy.io.sampling import sample
from geopy.io.slices import Slice
from geopy.io.targets import fit_axes
from geopy.msh.mesh import Mesh

if TYPE_CHECKING:
    from matplotlib.cm import ScalarMappable
    from mpl_toolkits.mplot3d import Axes3D

ACROSS = 1  # the axis of the cut


def paint_cutaway(ax: Axes3D, msh: Mesh, cut: Slice, colours: ScalarMappable) -> None:
    """The outer faces behind a cut across y, and the cut, with the elements coloured by level."""
    blocks = sample(msh, {"colour": lambda q: q.level}, painting_detail(3, 3), skin=True)
    behind = [_behind(block, cut.position) for block in blocks]

    # Nothing is left in front of the cut, so it is simply drawn last.
    ax.computed_zorder = False
    for patch in msh.geometry.patches:
        ax.plot(*outline(patch), color=INK, linewidth=0.5, alpha=0.6, zorder=0)
    if behind := [block for block in behind if len(block.elements)]:
        paint(ax, behind, colours, edges=True)
    _paint_cut(ax, msh, cut, colours)
    fit_axes(ax, all_points(blocks))


def _behind(block: Block, position: float) -> Block:
    """The faces that reach behind the plane. What they have in front of it is pressed onto it."""
    kept = block.only((block.x[ACROSS] > position).any(axis=1))
    x = kept.x.copy()
    x[ACROSS] = np.maximum(x[ACROSS], position)
    return kept.moved_to(x)


def _paint_cut(ax: Axes3D, msh: Mesh, cut: Slice, colours: ScalarMappable) -> None:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    rectangles, elements = cut.runs()
    if not len(elements):
        return
    rgba = colours.to_rgba(msh.cells.level[elements])
    faces = Poly3DCollection(_in_space(rectangles, cut), facecolors=rgba, edgecolors=rgba, linewidths=0.3)
    faces.set_zorder(3)
    ax.add_collection3d(faces)
    add_broken_line(ax, _in_space(cut.borders(), cut), linewidth=cut.line_width, zorder=4)


def _in_space(points: Array, cut: Slice) -> Array:
    return np.insert(points, cut.axis, cut.position, axis=-1)

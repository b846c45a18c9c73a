"""The quadrature points on sides, in the order and the number in which a user expects them."""

from collections.abc import Iterator

import numpy as np

from geopy._base.arrays import Indices
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.quadrature import rule_on
from geopy.msh.regions import Region, batches, points_in, points_per_element


def plain_faces(msh: Mesh, labels: tuple[int, ...], elements: Indices | None, blocks: int) -> Region:
    """The faces of ``msh.quadrature(labels)``, ordered by label, patch, side and element.

    There, faces of different directions may share a batch, and have copies of their points. Here none has.
    """
    region = msh.quadrature(labels, elements=elements)
    if not region:
        return region
    element, side, label = np.hstack([np.array([q.element, q.side, q.label]) for q in region])
    order = np.lexsort([element, side, msh.cells.patch[element], label])
    direction = (side[order] - 1) // 2
    runs = np.split(order, np.flatnonzero(np.diff(direction)) + 1)

    def batches_of(run: Indices) -> Iterator[Points]:
        for part in batches(len(run), blocks * points_per_element(msh)):
            faces = run[part]
            cells = msh.cells.take(element[faces])
            nodes, weights = rule_on(msh.rules, cells, side[faces])
            yield points_in(msh, element[faces], nodes, weights, cells, side=side[faces], label=label[faces])

    return Region(q for run in runs for q in batches_of(run))

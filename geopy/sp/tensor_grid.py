"""Spaces that are one tensor product, known by their extraction and not by their class."""

from collections.abc import Sequence
from math import prod
from weakref import WeakKeyDictionary

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy._base.ranks import ALONE, current_ranks
from geopy._tensor_product import sums as tensor_product
from geopy._tensor_product.grids import PointGrid
from geopy.msh.points import Points
from geopy.sp.axis import Axis, Factor
from geopy.sp.extraction import local_counts
from geopy.sp.space import Space, extraction_of

FEWEST_ENTRIES = 150_000  # a smaller matrix costs less than the calls that would replace it
_SIZES = range(10, 1500)  # of a direction: the kernels need eight waves, and finding n of them costs n³


class TensorGrid:
    """Function i is ``weights[i]`` times a product of one B-spline from each of the ``axes``."""

    def __init__(self, axes: Sequence[Axis], weights: Array | None) -> None:
        self.axes = axes
        self.weights = weights
        self.ndof = prod(axis.size for axis in axes)

    @lazy
    def points(self) -> PointGrid:
        return PointGrid([axis.points for axis in self.axes])

    @lazy
    def integrals(self) -> Array:
        """Those of the B-splines over the parameter domain."""
        factors = [axis.matrix(Factor(0, 0)).sum(axis=1)[:, None] for axis in self.axes]
        return tensor_product.outer(factors).ravel()

    def places(self, q: Points) -> Indices:
        """Where the points (points, cells) of a batch stand in an array over the whole grid."""
        elements = np.unravel_index(q.element, [axis.nel for axis in self.axes], order="F")
        offsets = []
        for k, (axis, element) in enumerate(zip(self.axes, elements)):
            points = element * axis.nquad + np.arange(axis.nquad)[:, None]
            offsets.append(self.points.offsets(k, len(self.axes), points))
        return tensor_product.outer(offsets, np.add)


_GRIDS: WeakKeyDictionary[Space, TensorGrid | None] = WeakKeyDictionary()


def grid_of(space: Space) -> TensorGrid | None:
    """The grid of a scalar tensor-product space in two or three parameters, if it is large enough to pay."""
    entries = space.ndof * (2 * space.degree + 1) ** space.msh.ndim
    if entries < FEWEST_ENTRIES or current_ranks() is not ALONE:  # a grid has all points
        return None
    if space not in _GRIDS:
        _GRIDS[space] = _recognized(space)
    return _GRIDS[space]


def _recognized(space: Space) -> TensorGrid | None:
    msh = space.msh
    cells = msh.cells
    if space.shape or msh.ndim not in (2, 3) or len(msh.geometry.patches) > 1 or np.ptp(cells.level):
        return None
    (knots,), rows, matrix = extraction_of(space)
    lowers = [np.unique(lower) for lower in cells.lower]
    counts = [len(lower) for lower in lowers]
    if (matrix.lengths != 1).any() or prod(counts) != msh.nel:
        return None

    # The first line of elements in each direction proposes its B-splines. All elements must then agree.
    dofs = matrix.columns[rows]
    local = local_counts(knots)
    numbers = np.unravel_index(np.arange(msh.nel), counts, order="F")
    axes: list[Axis] = []
    expected = []
    for k, number in enumerate(numbers):
        line = np.arange(counts[k]) * prod(counts[:k])
        stride = prod(axis.size for axis in axes)
        functions = dofs[line][:, np.arange(local[k]) * prod(local[:k])] // stride
        functions = functions - functions.min()
        if not (np.array_equal(cells.lower[k], lowers[k][number]) and _repeats(knots[k], line, number)):
            return None
        size = functions.max() + 1
        npoints = counts[k] * len(msh.rules[k].nodes)
        if size not in _SIZES or npoints < size:  # too few points leave the mass matrix singular
            return None
        axes.append(Axis(knots[k][:, line], functions, np.append(lowers[k], 1.0), msh.rules[k]))
        expected.append(stride * functions.T[:, number])
    if not np.array_equal(tensor_product.outer(expected, np.add), dofs.T):
        return None

    weights = np.ones(space.ndof)
    weights[matrix.columns] = matrix.values
    if prod(axis.size for axis in axes) != space.ndof or (weights[matrix.columns] != matrix.values).any():
        return None
    return TensorGrid(axes, None if (weights == 1).all() else weights)


def _repeats(knots: Array, line: Indices, number: Indices) -> bool:
    """Whether each element has the knots of the one with its ``number`` in the first ``line``."""
    return np.array_equal(knots, knots[:, line[number]])

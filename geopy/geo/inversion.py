"""From physical points back to patches and parameters."""

import weakref
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy._base.real_numbers import real_array
from geopy.errors import InputError
from geopy.geo import sampling
from geopy.geo.gauss_newton import closest_points
from geopy.geo.geometry import Geometry, Patch
from geopy.geo.sampling import Boxes
from geopy.geo.sides import Side

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# The number of boxes in each direction of a patch; the tables are by ndim.
_USUAL_BOXES = {1: 64, 2: 16, 3: 8}
_MOST_BOXES = {1: 64, 2: 256, 3: 32}
_FEWEST_BOXES = 4
_LENGTH_PROBES = np.array([0.13, 0.47, 0.89])  # where a patch's length in each direction is estimated

# The image of a box may bulge out between its samples. So its hull grows at each end by these shares
# of its width in that coordinate, and of its greatest width.
_BULGE = 0.2
_BULGE_OF_WIDEST = 0.02

_ROUND_OFF = 64 * np.finfo(float).eps  # of a distance, relative to the largest coordinate
_GOAL = 1 / 16  # searches aim at this share of the round-off, so that they end well within it
_NEAREST_SLACK = 0.2  # a start need not be the very nearest box: it may be this share farther
_NEAR_MISS = 1e-3  # a distance, relative to the size of a hull, that deserves another search
_NEAR_ENDS = np.array([0.01, 0.99])  # where in its box that search starts, in each direction
_SEARCHES_AT_ONCE = 20_000  # limits the memory


def locate_points(geometry: Geometry, x: Array, tolerance: float = 1e-8) -> tuple[Indices, Array]:
    """The patch (n,) and the parameters (ndim, n) of the points ``x`` (rdim, n).

    A point farther from the domain than ``tolerance`` times its size gets patch -1 and parameters 0.

    >>> from geopy.geo import rectangle
    >>> locate_points(rectangle(2, 4), np.array([[1.0, 3.0], [1.0, 1.0]]))
    (array([ 0, -1]), array([[0.5 , 0.  ],
           [0.25, 0.  ]]))
    """
    x = real_array("the points", x)
    if x.ndim != 2 or len(x) != geometry.rdim:
        raise InputError(f"the points need the shape ({geometry.rdim}, n), not {x.shape}")

    locator = _locator_of(geometry)
    reach = max(tolerance * geometry.size, locator.round_off)
    return locator._locate(x, reach)


class PointLocator:
    """Finds where points touch some parts of patches, such as their sides.

    The parts are cut into small boxes of parameters, on which the maps are smooth and nearly affine.
    For a point x, the locator minimises |F(ξ) − x| on each box whose image may be near.

    Parameters
    ----------
    patches
        The maps.
    boxes
        For each patch, the lower and the upper corners (ndim, boxes) of its boxes, which may be flat.
        The boxes are numbered through, patch by patch. :meth:`on_sides` chooses them for you.

    Attributes
    ----------
    patch
        For each box, the place of its patch in ``patches``.
    round_off
        The distance below which two points cannot be told apart.

    Examples
    --------
    Of these two points, only the second lies on the left or the right side of the rectangle:

    >>> from geopy.geo import Side, rectangle
    >>> locator = PointLocator.on_sides([rectangle(2, 1)], [Side(0, 1), Side(0, 2)])
    >>> point, box, xi = locator.touching(np.array([[1.0, 2.0], [0.5, 0.3]]), reach=1e-9)
    >>> point, locator.patch[box], xi.T
    (array([1]), array([1]), array([[1. , 0.3]]))
    """

    def __init__(self, patches: Sequence[Patch], boxes: Sequence[tuple[Array, Array]]) -> None:
        parts = [Boxes(lower, upper) for lower, upper in boxes]
        self._patches = patches
        self._boxes = Boxes.joined(parts)
        self.patch: Indices = np.repeat(np.arange(len(patches)), [part.number for part in parts])

        extents, self._centers = _images(patches, parts)
        largest_coordinate = max(np.abs(extents.lower).max(), np.abs(extents.upper).max())
        self.round_off: float = _ROUND_OFF * largest_coordinate

        # The hull of a box of parameters is a box in space that holds its image.
        bulge = _BULGE * extents.widths + _BULGE_OF_WIDEST * extents.widths.max(axis=0)
        self._hulls = Boxes(extents.lower - bulge, extents.upper + bulge)

    @classmethod
    def on_sides(cls, patches: Sequence[Patch], sides: Sequence[Side]) -> "PointLocator":
        """A locator with flat boxes on some sides of patches. ``patch`` then counts through these sides."""
        owners = [patches[side.patch] for side in sides]
        boxes = [_boxes_on_side(patch, side) for patch, side in zip(owners, sides)]
        return cls(owners, boxes)

    def touching(self, x: Array, reach: float) -> tuple[Indices, Indices, Array]:
        """Each pair of a point of ``x`` (rdim, n) and a box whose image is within ``reach`` of it.

        Returns the point (pairs,), the box (pairs,), and the parameters (ndim, pairs) at which the box
        comes closest to the point. The closest pairs come first.
        """
        if x.size == 0:
            return np.zeros(0, int), np.zeros(0, int), self._boxes.lower[:, :0]

        half_widths = self._hulls.widths / 2 + reach
        point, box = _points_in_boxes(x, self._hulls.middles, half_widths)
        xi, distance = self._search(box, x[:, point], confined=True)

        # Where a side bends back within one box, a near miss may be a local minimum: try from the corners.
        near_miss = distance < _NEAR_MISS * half_widths.max(axis=0)[box]
        for corner in sampling.grid([_NEAR_ENDS] * len(xi)).T:
            found = point[distance <= self.round_off]
            again = np.flatnonzero(near_miss & ~np.isin(point, found))
            new_xi, new_distance = self._search(
                box[again], x[:, point[again]], confined=True, start=corner[:, None]
            )
            better = new_distance < distance[again]
            xi[:, again[better]] = new_xi[:, better]
            distance[again[better]] = new_distance[better]

        closest_first = np.argsort(distance, kind="stable")
        pairs = closest_first[: np.count_nonzero(distance <= reach)]
        return point[pairs], box[pairs], xi[:, pairs]

    def _locate(self, x: Array, reach: float) -> tuple[Indices, Array]:
        """What ``locate_points`` returns. The boxes must cover their patches."""
        ndim = len(self._boxes.lower)
        patch = np.full(x.shape[1], -1)
        xi = np.zeros((ndim, x.shape[1]))

        low = self._hulls.lower.min(axis=1, keepdims=True) - reach
        high = self._hulls.upper.max(axis=1, keepdims=True) + reach
        todo = np.flatnonzero(((x >= low) & (x <= high)).all(axis=0))

        # Most points are found from the nearest box, by a search that may roam its whole patch.
        _, nearest = self._tree.query(x[:, todo].T, eps=_NEAREST_SLACK)
        found, distance = self._search(nearest, x[:, todo], confined=False)
        hit = distance <= self.round_off
        patch[todo[hit]] = self.patch[nearest[hit]]
        xi[:, todo[hit]] = found[:, hit]

        # The others are tried on every box nearby. The first pair of each point is its closest.
        todo = todo[~hit]
        point, box, found = self.touching(x[:, todo], reach)
        point, first_pair = np.unique(point, return_index=True)
        patch[todo[point]] = self.patch[box[first_pair]]
        xi[:, todo[point]] = found[:, first_pair]
        return patch, xi

    @lazy
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self._centers.T, balanced_tree=False)

    def _search(
        self, box: Indices, x: Array, *, confined: bool, start: float | Array = 0.5
    ) -> tuple[Array, Array]:
        """The parameters and distances of the points closest to ``x``, each sought from its ``box``.

        ``start`` is the place in the box, from 0 to 1. A ``confined`` search stays in its box.
        """
        ndim = len(self._boxes.lower)
        xi = np.empty((ndim, len(box)))
        distance = np.empty(len(box))
        goal = _GOAL * self.round_off

        owner = self.patch[box]
        for number in np.unique(owner):
            patch = self._patches[number]
            searches = np.flatnonzero(owner == number)
            for chunk in np.array_split(searches, len(searches) // _SEARCHES_AT_ONCE + 1):
                boxes = self._boxes.select(box[chunk])
                first_xi = boxes.lower + start * boxes.widths
                within = boxes if confined else None
                xi[:, chunk], distance[chunk] = closest_points(patch, x[:, chunk], first_xi, goal, within)
        return xi, distance


# By the id of their geometry, since a user's own kind of patch need not be hashable.
_locators: dict[int, PointLocator] = {}


def _locator_of(geometry: Geometry) -> PointLocator:
    """The locator that covers a geometry. It is kept for as long as the geometry lives."""
    key = id(geometry)
    if key not in _locators:
        patches = geometry.patches
        boxes = [_even_boxes(patch) for patch in patches]
        if isinstance(geometry, Patch):
            # A patch is its own geometry, and a locator that held on to it would keep it alive.
            patches = (weakref.proxy(geometry),)
        _locators[key] = PointLocator(patches, boxes)
        weakref.finalize(geometry, _locators.pop, key, None)
    return _locators[key]


def _even_boxes(patch: Patch) -> Boxes:
    """Boxes that cover the patch, and whose images are about as long as wide."""
    xi = sampling.grid([_LENGTH_PROBES] * patch.ndim)
    lengths = np.linalg.norm(patch.map_der(*xi), axis=0).mean(axis=1)
    lengths = lengths + np.finfo(float).tiny  # keeps the logarithm finite
    geometric_mean = np.exp(np.log(lengths).mean())

    counts = np.round(_USUAL_BOXES[patch.ndim] * (lengths / geometric_mean))
    return sampling.smooth_boxes(patch, np.clip(counts, _FEWEST_BOXES, _MOST_BOXES[patch.ndim]))


def _boxes_on_side(patch: Patch, side: Side) -> Boxes:
    """The boxes that touch a side, pressed flat onto it."""
    boxes = sampling.smooth_boxes(patch, sampling.SURVEY_BOXES[patch.ndim])
    corners = boxes.lower if side.end == 0 else boxes.upper
    flat = boxes.select(corners[side.direction] == side.end)
    flat.lower[side.direction] = side.end
    flat.upper[side.direction] = side.end
    return flat


def _images(patches: Sequence[Patch], parts: Sequence[Boxes]) -> tuple[Boxes, Array]:
    """For each box, the extent in space of its samples, and the image (rdim, boxes) of its middle."""
    extents = []
    centers = []
    for patch, boxes in zip(patches, parts):
        for x in sampling.sample(patch, boxes, sampling.ENDS_AND_MIDDLE, order=0):
            extents.append(Boxes(x.min(axis=1), x.max(axis=1)))
            centers.append(x[:, x.shape[1] // 2])
    return Boxes.joined(extents), np.hstack(centers)


def _points_in_boxes(x: Array, middles: Array, half_widths: Array) -> tuple[Indices, Indices]:
    """Each pair of a point and a box in space that holds it."""
    from scipy.spatial import KDTree

    # The tree finds the points in cubes. In these units, the boxes of a thin plate or rod are cubes too.
    unit = np.median(half_widths, axis=1, keepdims=True)
    radii = (half_widths / unit).max(axis=0)
    in_cubes = KDTree((x / unit).T).query_ball_point((middles / unit).T, radii, p=np.inf)

    box = np.repeat(np.arange(len(in_cubes)), [len(points) for points in in_cubes])
    point = np.fromiter(chain.from_iterable(in_cubes), int, len(box))
    inside = (np.abs(x[:, point] - middles[:, box]) <= half_widths[:, box]).all(axis=0)
    return point[inside], box[inside]

"""C¹ splines on analysis-suitable G¹ patches."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil

import numpy as np

from geopy import CartesianMesh, InputError
from geopy.extend import Indices, SplineBasis, UniformSpace, bspline_level, checked_per_direction
from geopy.geo import Side
from geopy_multipatch._c1_level import C1Level
from geopy_multipatch._edges import TRACE_JETS
from geopy_multipatch._interfaces import in_a_file
from geopy_multipatch._layout import Layout
from geopy_multipatch._matching import require_matching_knots
from geopy_multipatch._vertices import Vertex
from geopy_multipatch.gluing import GluingData

_ORDINALS = ("first", "second")  # Python counts directions from 0, and a file from 1


class C1Space(UniformSpace):
    """Splines of S(p, r) on every patch that are C¹ across the interfaces and C² at the vertices.

    On every edge, the boundary included, the trace lies in S(p, r + 1), and the derivative along the
    direction d of the :class:`GluingData` in S(p − 1, r). This is the space of Kapl, Sangalli and Takacs. The
    interior functions count first, then those of the edges, then those of the vertices.

    Parameters
    ----------
    msh
        A mesh of a planar domain or a surface that is analysis-suitable G¹, with the same knots on both sides
        of each interface. Each direction needs 3 elements for p = 3, 2 for p = 4, and 1 for higher degrees.
    degree, regularity
        p ≥ 3, and 1 ≤ r ≤ p − 2 inside the patches. The default is r = p − 2.

    >>> import geopy as gp
    >>> from geopy_multipatch import shapes
    >>> space = C1Space(gp.CartesianMesh(shapes.hexagon(), nsub=4, nquad=4), degree=3)
    >>> space.ndof, len(space.interior_dofs[0]), len(space.edge_dofs[0]), len(space.vertex_dofs[0])
    (177, 36, 3, 6)
    """

    level: C1Level

    def __init__(
        self, msh: CartesianMesh, degree: int | Sequence[int], regularity: int | Sequence[int] | None = None
    ) -> None:
        if isinstance(msh, CartesianMesh) and msh.ndim != 2:
            raise InputError(
                f"a C1Space is built on planar domains and surfaces, not on patches with {msh.ndim} "
                "parameters; there, use a C0Space, or a BSplineSpace on a single patch"
            )

        p = _same_in_both_directions("degree", degree, minimum=3)
        if regularity is None:
            regularity = p - 2
        r = _same_in_both_directions("regularity", regularity, minimum=1)
        if r > p - 2:
            raise InputError(f"a C1Space of degree {p} needs a regularity from 1 to {p - 2}, not {r}")

        bsplines = bspline_level(msh, p, r)
        layout = Layout(msh.geometry)
        for patch, bases in enumerate(bsplines.bases):
            for k, basis in enumerate(bases):
                _require_c1_map(basis, patch, k)
                _require_room(basis, bsplines.multiplicity[k], patch, k)
        require_matching_knots(bsplines)
        super().__init__(C1Level(bsplines, layout))

    @property
    def gluing_data(self) -> tuple[GluingData, ...]:
        """α and β of each interface. On the boundary they are 1 and 0."""
        return self.level.layout.gluing

    @property
    def edges(self) -> list[tuple[Side, ...]]:
        """The two sides of each interface, in the geometry's order, and then each side on the boundary."""
        return [edge.sides for edge in self.level.layout.edges]

    @property
    def vertices(self) -> tuple[Vertex, ...]:
        """Each ``point`` where ``corners`` of patches meet, with its ``valence``."""
        return self.level.layout.vertices

    @property
    def interior_dofs(self) -> list[Indices]:
        """For each patch, its B-splines outside the two outer rows."""
        return self._dofs_between(self.level.bsplines.numbering.offsets)

    @property
    def edge_dofs(self) -> list[Indices]:
        """For each of the :attr:`edges`, the functions with a trace there, and then those without."""
        return self._dofs_between(self.level.offsets)

    @property
    def vertex_dofs(self) -> list[Indices]:
        """For each of the :attr:`vertices`, the six functions for u, u_x, u_y, u_xx, u_xy and u_yy there."""
        return self.dependent_dofs()

    def _dofs_between(self, ids: Indices) -> list[Indices]:
        """For each two ids in turn, the dofs of the functions from the one up to the other."""
        dofs = self.functions.searchsorted(ids)
        return [np.arange(start, stop) for start, stop in pairwise(dofs)]


def _same_in_both_directions(name: str, value: int | Sequence[int], minimum: int) -> int:
    first, second = checked_per_direction(f"the {name} of a C1Space", value, 2, minimum)
    if first != second:
        raise InputError(f"a C1Space has the same {name} in both directions, not {value}")
    return first


def _require_c1_map(basis: SplineBasis, patch: int, k: int) -> None:
    """The splines of a patch are no smoother than its map, so their knots tell."""
    if basis.continuity < 1:
        knot = basis.breaks[1 + basis.multiplicities[1:-1].argmax()]
        raise InputError(
            f"a C1Space needs a C1 map, but patches[{patch}] is only C{basis.continuity} at the knot "
            f"{knot:.6g} of its {_ORDINALS[k]} direction; split the patch there, or use fit_analysis_suitable"
            + in_a_file(patch)
        )


def _require_room(basis: SplineBasis, multiplicity: int, patch: int, k: int) -> None:
    """The vertices at the two ends of an edge must not claim the same B-splines of its trace."""
    # The trace has each inner knot once less, and so one function less for each.
    ntraces = basis.ndof - (basis.nel - 1)
    missing = 2 * TRACE_JETS - ntraces
    if missing > 0:
        traces_per_element = multiplicity - 1
        needed = basis.nel + ceil(missing / traces_per_element)
        raise InputError(
            f"too few elements: a C1Space of degree {basis.degree} needs {needed} in the {_ORDINALS[k]} "
            f"direction of patches[{patch}], not {basis.nel}; raise nsub or the degree{in_a_file(patch)}"
        )

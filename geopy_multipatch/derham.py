"""H(curl) and H(div) splines on several patches, and the Stokes pairs."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

import geopy as gp
from geopy import CartesianMesh, Space, extend
from geopy.extend import Indices, SparseRows, lazy, relabel
from geopy.geo import Interface, Side
from geopy_multipatch._matching import require_matching_knots
from geopy_multipatch.c0 import C0Space


class _Glued(extend.DeRhamSpace):
    """B-splines that meet on an interface become one function, with the sign of the first of them."""

    @abstractmethod
    def _continuous_components(self, interface: Interface) -> Iterator[tuple[int, int, bool]]:
        """A component on the first patch, the one on the second that equals it, and if the signs differ."""

    def join(self) -> SparseRows:
        from scipy.sparse.csgraph import connected_components

        require_matching_knots(self.h1)
        n = self.offsets[-1]
        links: list[Indices] = [np.zeros((2, 0), np.int64)]
        # Node 2i is B-spline i, and node 2i + 1 is its negative; equal nodes are linked.
        for interface in self.msh.geometry.interfaces:
            for ours, theirs, opposite in self._continuous_components(interface):
                first, second = self._on_side(ours, interface.first), self._on_side(theirs, interface.second)
                against = tuple(k for k, flipped in enumerate(interface.flipped) if flipped)
                second = np.flip(second.T if interface.swapped else second, against)
                pairs = np.array([2 * first.ravel(), 2 * second.ravel() + opposite])
                links += [pairs, pairs ^ 1]
        ends = np.hstack(links)
        graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(2 * n, 2 * n))
        labels = connected_components(graph, directed=False)[1]
        leaders = np.unique(labels, return_index=True)[1][labels[::2]]
        return SparseRows.picking(relabel(leaders // 2)[1], 1.0 - 2.0 * (leaders % 2))

    def _on_side(self, component: int, side: Side) -> Indices:
        """The B-splines of a component that live on a side, with an axis for each parameter along it."""
        numbering = self.component_levels[component].numbering
        index = np.moveaxis(np.indices(numbering.shapes[side.patch]), 1 + side.direction, 0)[-side.end]
        return numbering.ravel(side.patch, index) + self.offsets[component]


class HcurlSpace(_Glued, gp.HcurlSpace):
    """The :class:`geopy.HcurlSpace` of every patch, joined so that the tangential part is continuous.

    The knots must be the same on both sides of each interface; the patches may be oriented in any way.
    Functions count component by component, then patch by patch; a shared one counts where it first occurs.

    >>> import geopy as gp
    >>> from geopy_multipatch import shapes
    >>> HcurlSpace(gp.CartesianMesh(shapes.l_shape(), nsub=6, nquad=4), degree=3)
    <HcurlSpace of degree 3: 416 functions on 108 elements>
    """

    def _continuous_components(self, interface: Interface) -> Iterator[tuple[int, int, bool]]:
        return iter(interface.partners)


class HdivSpace(_Glued, gp.HdivSpace):
    """The :class:`geopy.HdivSpace` of every patch, joined so that the normal part is continuous.

    All else is as for :class:`HcurlSpace`.

    >>> import geopy as gp
    >>> from geopy_multipatch import shapes
    >>> HdivSpace(gp.CartesianMesh(shapes.l_shape(), nsub=1, nquad=2), degree=1)
    <HdivSpace of degree 1: 10 functions on 3 elements>
    """

    def _continuous_components(self, interface: Interface) -> Iterator[tuple[int, int, bool]]:
        first, second = interface.first, interface.second
        yield first.direction, second.direction, self._flows_out(first) == self._flows_out(second)

    def _flows_out(self, side: Side) -> bool:
        """Whether a positive coefficient of the component across a side means a flux out of its patch."""
        return bool(side.end) == self._positively_oriented[side.patch]

    @lazy
    def _positively_oriented(self) -> list[bool]:
        xi = np.random.default_rng(0).random((self.msh.ndim, 8))  # at a chosen point, det DF might be zero
        patches = range(len(self.msh.breaks))
        return [bool(self.msh.points_at(np.full(8, k), xi).det.sum() > 0) for k in patches]


class NedelecSpace(HdivSpace, extend.NedelecSpace):
    """The velocities of the pair NDL, joined so that the normal part is continuous."""


def sp_bspline_fluid(
    element_name: str,
    msh: CartesianMesh,
    degree: int | Sequence[int],
    regularity: int | Sequence[int] | None = None,
) -> tuple[Space, Space]:
    """The Stokes pairs of :func:`geopy.sp_bspline_fluid` on any number of patches.

    In TH and SG, velocity and pressure are continuous. In RT and NDL only the normal velocity is, and
    :func:`geopy.mp_dg_penalty` ties the rest.

    >>> import geopy as gp
    >>> from geopy_multipatch import shapes
    >>> [s.ndof for s in sp_bspline_fluid("TH", gp.CartesianMesh(shapes.l_shape(), nquad=3), degree=1)]
    [42, 8]
    """
    return extend.FluidSpaces(C0Space, HdivSpace, NedelecSpace).pair(element_name, msh, degree, regularity)

"""H(curl) and H(div) splines on several patches, and the Stokes pairs."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

import geopy as gp
from geopy import CartesianMesh, Space, extend
from geopy.extend import Indices, SparseRows, lazy, relabel
from geopy.geo import Interface, Side
from geopy_multipatch._matching import require_matching_knots
from geopy_multipatch.c0 import C0Space

_ORIENTATION_SAMPLES = 8  # random points of a patch: at a chosen one, det DF might be zero


class _SharedComponent(NamedTuple):
    """A parametric component on an interface's ``first`` patch, and the one on the ``second`` that equals it.

    If they are ``opposite``, one is the negative of the other.
    """

    first: int
    second: int
    opposite: bool


class _Glued(extend.DeRhamSpace):
    """B-splines that meet on an interface become one function, with the sign of the first of them."""

    @abstractmethod
    def _shared_components(self, interface: Interface) -> list[_SharedComponent]:
        """The components that are continuous across an interface."""

    def join(self) -> SparseRows:
        """For the B-splines of all components, the function that each is part of, and its sign there."""
        from scipy.sparse.csgraph import connected_components

        require_matching_knots(self.h1)

        # In a graph, node 2i is B-spline i, and node 2i + 1 is its negative. Equal nodes are linked.
        links: list[Indices] = [np.zeros((2, 0), np.int64)]
        for interface in self.msh.geometry.interfaces:
            for component in self._shared_components(interface):
                links += self._links(interface, component)
        sources, targets = np.hstack(links)
        nnodes = 2 * self.offsets[-1]
        graph = sparse.coo_array((np.ones(len(sources)), (sources, targets)), shape=(nnodes, nnodes))

        # Each B-spline follows the first node that it is connected with.
        _, labels = connected_components(graph, directed=False)
        _, first_with_label = np.unique(labels, return_index=True)
        leaders = first_with_label[labels[::2]]

        _, functions = relabel(leaders // 2)
        signs = np.where(leaders % 2 == 0, 1.0, -1.0)
        return SparseRows.picking(functions, signs)

    def _links(self, interface: Interface, component: _SharedComponent) -> list[Indices]:
        """The pairs (2, n) of equal nodes on an interface: of our B-splines, and of their negatives."""
        ours = self._on_side(component.first, interface.first)
        theirs = self._on_side(component.second, interface.second)

        # Turn their B-splines, so that each faces its partner.
        if interface.swapped:
            theirs = theirs.T
        flipped_axes = tuple(k for k, flipped in enumerate(interface.flipped) if flipped)
        theirs = np.flip(theirs, flipped_axes)

        our_nodes = 2 * ours.ravel()
        their_nodes = 2 * theirs.ravel()
        if component.opposite:
            return [np.array([our_nodes, their_nodes + 1]), np.array([our_nodes + 1, their_nodes])]
        return [np.array([our_nodes, their_nodes]), np.array([our_nodes + 1, their_nodes + 1])]

    def _on_side(self, component: int, side: Side) -> Indices:
        """The B-splines of a component that live on a side, with an axis for each parameter along it."""
        numbering = self.component_levels[component].numbering
        whole_patch = np.indices(numbering.shapes[side.patch])
        layer = -1 if side.end else 0
        index = np.moveaxis(whole_patch, 1 + side.direction, 0)[layer]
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

    def _shared_components(self, interface: Interface) -> list[_SharedComponent]:
        """Those along the interface. They change their sign where the parameters run against each other."""
        return [_SharedComponent(ours, theirs, flipped) for ours, theirs, flipped in interface.partners]


class HdivSpace(_Glued, gp.HdivSpace):
    """The :class:`geopy.HdivSpace` of every patch, joined so that the normal part is continuous.

    All else is as for :class:`HcurlSpace`.

    >>> import geopy as gp
    >>> from geopy_multipatch import shapes
    >>> HdivSpace(gp.CartesianMesh(shapes.l_shape(), nsub=1, nquad=2), degree=1)
    <HdivSpace of degree 1: 10 functions on 3 elements>
    """

    def _shared_components(self, interface: Interface) -> list[_SharedComponent]:
        """The one across the interface. What flows out of one patch must flow into the other."""
        opposite = self._flows_out(interface.first) == self._flows_out(interface.second)
        return [_SharedComponent(interface.first.direction, interface.second.direction, opposite)]

    def _flows_out(self, side: Side) -> bool:
        """Whether a positive coefficient of the component across a side means a flux out of its patch."""
        return bool(side.end) == self._positively_oriented[side.patch]

    @lazy
    def _positively_oriented(self) -> list[bool]:
        """For each patch, whether det DF > 0."""
        xi = np.random.default_rng(0).random((self.msh.ndim, _ORIENTATION_SAMPLES))
        positive = []
        for patch in range(len(self.msh.geometry.patches)):
            points = self.msh.points_at(np.full(_ORIENTATION_SAMPLES, patch), xi)
            positive.append(bool(points.det.sum() > 0))
        return positive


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
    spaces = extend.FluidSpaces(C0Space, HdivSpace, NedelecSpace)
    return spaces.pair(element_name, msh, degree, regularity)

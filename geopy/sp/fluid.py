"""Stable pairs of spaces for the velocity and the pressure of an incompressible flow."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.checks import checked_choice
from geopy.errors import InputError
from geopy.msh.cartesian import CartesianMesh
from geopy.sp.bspline import BSplineSpace, unchecked_level
from geopy.sp.derham import HdivSpace, L2Space
from geopy.sp.space import Space
from geopy.sp.spline_basis import SplineBasis
from geopy.sp.vector import VectorSpace


class NedelecSpace(HdivSpace):
    """The :class:`HdivSpace`, raised to the full degree in every direction, with its regularity kept.

    >>> import geopy as gp
    >>> NedelecSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), degree=2)
    <NedelecSpace of degree 2: 40 functions on 4 elements>
    """

    def _factor(self, basis: SplineBasis, own_direction: bool) -> SplineBasis:
        if own_direction:
            return basis
        return SplineBasis(basis.degree, basis.breaks, basis.derivative().multiplicities + 1, basis.periodic)


class FluidSpaces(NamedTuple):
    """The kinds of space that the pairs are made of: for one patch, or for several.

    Each is called as a :class:`geopy.BSplineSpace` is.

    >>> import geopy as gp
    >>> kinds = FluidSpaces(BSplineSpace, HdivSpace, NedelecSpace)
    >>> [space.ndof for space in kinds.pair("TH", gp.CartesianMesh(gp.geo.square(), nquad=3), 1, 0)]
    [18, 4]
    """

    continuous: Callable[..., Space]
    raviart_thomas: Callable[..., Space]
    nedelec: Callable[..., Space]

    def pair(
        self,
        element_name: str,
        msh: CartesianMesh,
        degree: int | Sequence[int],
        regularity: int | Sequence[int] | None,
        **options: Iterable[int],
    ) -> tuple[Space, Space]:
        """The spaces of the velocity and the pressure; see :func:`geopy.sp_bspline_fluid`."""
        name = element_name.upper() if isinstance(element_name, str) else element_name
        checked_choice("element_name", name, ("TH", "SG", "RT", "NDL"))
        pressure = unchecked_level(msh, degree, regularity)
        p = np.array(pressure.degree)
        r = p - pressure.multiplicity
        if r.min() < 0:
            raise InputError("a Stokes pair needs a pressure of degree at least 1 and regularity at least 0")
        if name in ("RT", "NDL"):
            velocity = self.raviart_thomas if name == "RT" else self.nedelec
            return velocity(msh, p + 1, r + 1, **options), L2Space(msh, p + 1, r + 1, **options)
        if name == "SG":
            components = self.continuous(msh.finer, p + 1, r + 1, **options)
        else:
            components = self.continuous(msh, p + 1, r, **options)
        return VectorSpace(components), self.continuous(msh, p, r, **options)


def sp_bspline_fluid(
    element_name: str,
    msh: CartesianMesh,
    degree: int | Sequence[int],
    regularity: int | Sequence[int] | None = None,
    *,
    periodic: Iterable[int] = (),
) -> tuple[Space, Space]:
    """The velocity and pressure spaces of a Stokes pair. The arguments describe the pressure, S(p, r).

    - ``"TH"`` (Taylor-Hood): the velocity's components are in S(p + 1, r).
    - ``"SG"`` (subgrid): they are in S(p + 1, r + 1) on the halved mesh. Integrate on ``space_v.msh``.
    - ``"RT"`` (Raviart-Thomas): the :class:`HdivSpace` and :class:`L2Space` of S(p + 1, r + 1). The velocity
      of a solution has no divergence at any point.
    - ``"NDL"`` (Nédélec): as RT, with a velocity of degree p + 1 in all directions.

    Give the mesh p + 2 quadrature points. For several patches use ``geopy_multipatch.sp_bspline_fluid``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=10, nquad=5)
    >>> space_v, space_p = sp_bspline_fluid("RT", msh, degree=3)
    >>> space_v.ndof, space_p.ndof
    (364, 169)
    """
    if isinstance(msh, CartesianMesh) and msh.geometry.interfaces:
        raise InputError("the geometry has interfaces: use geopy_multipatch.sp_bspline_fluid")
    directions = list(periodic) if np.iterable(periodic) else periodic
    spaces = FluidSpaces(BSplineSpace, HdivSpace, NedelecSpace)
    return spaces.pair(element_name, msh, degree, regularity, periodic=directions)

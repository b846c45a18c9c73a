"""The structure of a space that is a tensor product of univariate splines."""

from abc import abstractmethod

import numpy as np

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.sp.level import BSplineLevel
from geopy.sp.patch_space import PatchSpace
from geopy.sp.space import Space
from geopy.sp.spline_basis import SplineBasis


class PatchwiseSpace(Space):
    """A space that is made of one tensor product for each patch and component.

    If it has one of each, and is all of that, it tells its knots. These members are ``lazy``, not properties,
    so that a user's subclass may assign attributes of the same names.
    """

    @abstractmethod
    def on_patch(self, patch: int) -> PatchSpace:
        """The space of one patch, counted from 0, and the numbers that its functions have in this space."""

    def _bsplines(self) -> BSplineLevel:
        """The B-splines of a scalar space, if each of its functions is a multiple of one."""
        raise InputError(f"a {type(self).__name__} is no tensor product")

    @lazy
    def degrees(self) -> tuple[int, ...]:
        """The degree in each direction, of a scalar tensor-product space on one patch."""
        return tuple(basis.degree for basis in tensor_level(self).bases[0])

    @lazy
    def ndof_dir(self) -> tuple[int, ...]:
        """The number of functions in each direction. ``c.reshape(ndof_dir, order="F")`` is their grid."""
        return tuple(basis.ndof for basis in tensor_level(self).bases[0])

    @lazy
    def knots(self) -> tuple[Array, ...]:
        """The knot vector (ndof_dir[k] + degrees[k] + 1,) of each direction k.

        Function j has the knots j to j + p + 1. In a periodic direction they run on beyond 1, and what lies
        there wraps round to 0.
        """
        return tuple(_frozen(_knots(basis)) for basis in tensor_level(self).bases[0])

    @lazy
    def greville(self) -> tuple[Array, ...]:
        """For each direction k, the mean (ndof_dir[k],) of each function's inner knots.

        For the degree 0 they are the middles of the elements.
        """
        return tuple(_frozen(greville_points(basis)) for basis in tensor_level(self).bases[0])


def tensor_level(space: PatchwiseSpace) -> BSplineLevel:
    """The B-splines of a space that is a single tensor product. Any other is told where to find its own."""
    if len(space.msh.geometry.patches) > 1:
        raise InputError("each patch has knots and directions of its own: ask space.on_patch(k).space")
    if space.shape:
        raise InputError("each component has knots and directions of its own: ask space.components[k]")
    return space._bsplines()


def greville_points(basis: SplineBasis) -> Array:
    """For each B-spline i, the mean of the knots i + 1 to i + p."""
    functions = np.arange(basis.ndof)
    knots = basis.inner_knots(functions) if basis.degree else basis.knot(functions + np.arange(2)[:, None])
    x = np.clip(knots.mean(axis=0), knots[0], knots[-1])  # the mean of equal knots is that knot, to the bit
    return x % 1 if basis.periodic else x


def _knots(basis: SplineBasis) -> Array:
    return basis.knot(np.arange(basis.ndof + basis.degree + 1))


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array

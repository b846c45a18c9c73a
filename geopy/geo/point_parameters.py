"""The parameters of given points."""

from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_positive
from geopy._base.conversion import checked_points
from geopy.errors import InputError
from geopy.geo import affine
from geopy.geo.geometry import Patch
from geopy.geo.inversion import locate_points


def inverse_map(patch: Patch, *x: ArrayLike, tolerance: float = 1e-8) -> Array:
    """The parameters ξ (ndim, ...) with F(ξ) = x, from one array per coordinate.

    A point farther from the patch than ``tolerance`` times its size is an error.

    >>> from geopy.geo import rectangle
    >>> inverse_map(rectangle(2, 4), 1.0, 1.0)
    array([0.5 , 0.25])
    """
    if not isinstance(patch, Patch):
        raise InputError(f"inverse_map needs one patch, not {patch!r}")
    if len(x) != patch.rdim:
        raise InputError(f"the patch has {patch.rdim} coordinates; give one array for each, not {len(x)}")

    points = affine.numbers("the points", checked_points(x))
    flat = points.reshape(patch.rdim, -1)
    owner, xi = locate_points(patch, flat, checked_positive("tolerance", tolerance))
    if (owner < 0).any():
        raise InputError(f"the point {flat[:, owner.argmin()].tolist()} does not lie on the patch")
    return xi.reshape(patch.ndim, *points.shape[1:])

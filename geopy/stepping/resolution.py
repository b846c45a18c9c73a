"""Whether a mesh can show the interfaces of a phase field."""

from geopy.errors import InputError
from geopy.formula.potential import Potential
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.sp.space import Space
from geopy.tensors import norm

_ELEMENTS_TIMES_DEGREE = 4  # across an interface: two quadratic elements, or one quartic
_ABSURD_WIDTH = 100  # times the size of the domain


def resolution_warning(potential: Potential, lambda_: float, space: Space, levels: int) -> str | None:
    """What to tell a user whose interfaces do not suit the space, even with ``levels`` of refinement."""
    try:
        width = potential.interface_width(lambda_)
    except InputError:  # a potential without an interface has none to resolve
        return None
    return width_warning(width, lambda_, space, levels)


def width_warning(width: float, lambda_: float, space: Space, levels: int) -> str | None:
    """The same for interfaces of a known width."""
    h = _longest_edge(space.msh) / 2 ** (levels - 1)
    enough = width * max(space.degree, 2) / _ELEMENTS_TIMES_DEGREE
    if h > enough:
        return (
            f"the mesh is too coarse for lambda = {lambda_:g}: the interfaces are {width:.3g} wide, "
            f"and the finest elements up to {h:.3g}; elements should not exceed {enough:.3g}"
        )
    size = space.msh.geometry.size
    if width > _ABSURD_WIDTH * size:
        return (
            f"lambda = {lambda_:g} makes the interfaces {width:.3g} wide, in a domain of size "
            f"{size:.3g}: lambda is the square of a length, in the unit of the geometry"
        )
    return None


def _longest_edge(msh: Mesh) -> float:
    """Of the elements, were they all refined to the finest level that the mesh has."""
    finest = msh.cells.level.max()

    def longest(q: Points) -> float:
        widths = q.cells.width / 2.0 ** (finest - q.cells.level)
        return max(float((norm(q.jacobian[:, k]) * width).max()) for k, width in enumerate(widths))

    return max(msh.map_batches(longest))

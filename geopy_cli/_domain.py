"""The geometries that case files can name, and the C¹ space that each one gets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from geopy import BSplineSpace, CartesianMesh, InputError, geo
from geopy.extend import UniformSpace
from geopy.geo import Geometry
from geopy_multipatch import C1Space, mp_geo_load, shapes

SHAPES: dict[str, Callable[[], Geometry]] = {
    "interval": geo.interval,
    "square": geo.square,
    "cube": geo.cube,
    "ring": geo.ring,
    "thick_ring": geo.thick_ring,
    "three_patch": shapes.three_patch,
    "hexagon": shapes.hexagon,
    "l_shape": shapes.l_shape,
    "t_shape": shapes.t_shape,
}


def read_geometry(path: Path) -> Geometry:
    return plain(mp_geo_load(path))


def plain(geometry: Geometry) -> Geometry:
    """A lone patch as itself, unless it has labels of its own."""
    patch = geometry.patches[0]
    return patch if not is_glued(geometry) and geometry.boundaries == patch.boundaries else geometry


def is_glued(geometry: Geometry) -> bool:
    return len(geometry.patches) > 1 or bool(geometry.interfaces)


def folded_patches(geometry: Geometry) -> list[int]:
    """Their numbers from 1, as in a file."""
    return [number for number, patch in enumerate(geometry.patches, 1) if patch.orientation == 0]


def kinks(geometry: Geometry) -> Iterator[str]:
    """In words, the knots inside patches across which no spline can be C¹, counted as in a file."""
    for number, patch in enumerate(geometry.patches, 1):
        for k in range(patch.ndim):
            for knot in patch.breaks[k][1:-1][patch.continuity(k) < 1]:
                yield f"patch {number} of the geometry is only C0 at the knot {knot:g} of direction {k + 1}"


@dataclass(frozen=True)
class SpaceRecipe:
    """All that it takes to build a uniform space on a geometry. Saved states hold it."""

    degree: int
    regularity: int
    nsub: list[int]
    periodic: list[int]

    def require_c1(self, geometry: Geometry) -> None:
        """Refuse what cannot give a C¹ space, before anything is built."""
        glued, p, r = is_glued(geometry), self.degree, self.regularity
        gap = 2 if glued else 1
        if not 1 <= r <= p - gap:
            raise InputError(
                f"space.degree = {p} and space.regularity = {r} give no C1 space, which the Cahn-Hilliard "
                f"equation needs: on {'several patches' if glued else 'one patch'} the degree must be "
                f"at least {gap + 1}, and the regularity from 1 to degree - {gap}"
            )
        if kink := next(kinks(geometry), None):
            raise InputError(f"the Cahn-Hilliard equation needs a C1 space, but {kink}")
        if glued and geometry.ndim != 2:
            raise InputError(
                f"the Cahn-Hilliard equation needs a C1 space, which in {geometry.ndim}D needs a single patch"
            )
        if self.periodic and glued:
            raise InputError("space.periodic needs a geometry of one patch")
        if self.periodic and self.periodic[-1] >= geometry.ndim:
            raise InputError(
                f"space.periodic counts directions from 0 to {geometry.ndim - 1}, not {self.periodic}"
            )
        for label, sides in geometry.boundaries.items():
            if len({side.direction in self.periodic for side in sides}) > 1:
                raise InputError(f"space.periodic joins only a part of the geometry's boundary {label}")

    def build(self, geometry: Geometry) -> UniformSpace:
        msh = CartesianMesh(geometry, self.nsub, nquad=self.degree + 1)
        if is_glued(geometry):
            return C1Space(msh, self.degree, self.regularity)
        return BSplineSpace(msh, self.degree, self.regularity, periodic=self.periodic)

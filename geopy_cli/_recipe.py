"""The C¹ space that a case gets on its geometry."""

from dataclasses import dataclass

from geopy import BSplineSpace, CartesianMesh, InputError
from geopy.extend import UniformSpace
from geopy.geo import Geometry
from geopy_cli._domain import is_glued, kinks
from geopy_cli._settings import Settings, is_adaptive
from geopy_multipatch import C1Space


@dataclass(frozen=True)
class SpaceRecipe:
    """All that it takes to build a uniform space on a geometry. Saved states hold it."""

    degree: int
    regularity: int
    nsub: list[int]
    periodic: list[int]

    @classmethod
    def of(cls, settings: Settings) -> "SpaceRecipe":
        """That of a case's coarsest space, or without adaptivity that of its finest."""
        halvings = 0 if is_adaptive(settings) else settings["space.levels"] - 1
        return cls(
            degree=settings["space.degree"],
            regularity=settings["space.regularity"],
            nsub=[cuts * 2**halvings for cuts in settings["space.nsub"]],
            periodic=settings["space.periodic"],
        )

    def build(self, geometry: Geometry) -> UniformSpace:
        msh = CartesianMesh(geometry, self.nsub, nquad=self.degree + 1)
        if is_glued(geometry):
            return C1Space(msh, self.degree, self.regularity)
        return BSplineSpace(msh, self.degree, self.regularity, periodic=self.periodic)


def highest_regularity(degree: int, geometry: Geometry) -> int:
    """C¹ splines across interfaces need a lower regularity than B-splines on one patch may have."""
    return degree - 2 if is_glued(geometry) else degree - 1


def require_c1(settings: Settings, geometry: Geometry) -> None:
    """Refuse what cannot give a C¹ space, before anything is built."""
    _require_regularity(settings["space.degree"], settings["space.regularity"], geometry)
    if kink := next(kinks(geometry), None):
        raise InputError(f"the Cahn-Hilliard equation needs a C1 space, but {kink}")
    if is_glued(geometry) and geometry.ndim != 2:
        raise InputError(
            f"the Cahn-Hilliard equation needs a C1 space, which in {geometry.ndim}D needs a single patch"
        )
    if settings["space.periodic"]:
        _require_joinable(settings["space.periodic"], geometry)


def _require_regularity(degree: int, regularity: int, geometry: Geometry) -> None:
    highest = highest_regularity(degree, geometry)
    if 1 <= regularity <= highest:
        return
    gap = degree - highest
    patches = "several patches" if is_glued(geometry) else "one patch"
    raise InputError(
        f"space.degree = {degree} and space.regularity = {regularity} give no C1 space, which the "
        f"Cahn-Hilliard equation needs: on {patches} the degree must be at least {gap + 1}, "
        f"and the regularity from 1 to degree - {gap}"
    )


def _require_joinable(periodic: list[int], geometry: Geometry) -> None:
    if is_glued(geometry):
        raise InputError("space.periodic needs a geometry of one patch")
    if max(periodic) >= geometry.ndim:
        raise InputError(f"space.periodic counts directions from 0 to {geometry.ndim - 1}, not {periodic}")
    for label, sides in geometry.boundaries.items():
        joined = [side.direction in periodic for side in sides]
        if any(joined) and not all(joined):
            raise InputError(f"space.periodic joins only a part of the geometry's boundary {label}")

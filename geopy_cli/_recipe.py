"""The space that a case gets on its geometry."""

from dataclasses import dataclass

from geopy import BSplineSpace, CartesianMesh, InputError
from geopy.extend import UniformSpace
from geopy.geo import Geometry
from geopy_cli._domain import is_glued
from geopy_cli._settings import Settings, is_adaptive, is_fourth_order
from geopy_multipatch import C0Space, C1Space

PRIMAL = "primal"
MIXED = "mixed"


@dataclass(frozen=True)
class SpaceRecipe:
    """All that it takes to build a uniform space on a geometry. Saved states hold it."""

    kind: str  # the name of its class
    degree: int
    regularity: int
    nsub: list[int]
    periodic: list[int]
    seam_regularity: list[int] | None = None  # by default that of the map

    @classmethod
    def of(cls, settings: Settings, geometry: Geometry, formulation: str) -> "SpaceRecipe":
        """That of a case's coarsest space, or without adaptivity that of its finest."""
        kind = kind_of_space(geometry, formulation if is_fourth_order(settings) else MIXED)
        degree = settings["space.degree"]
        regularity = settings["space.regularity"]
        halvings = 0 if is_adaptive(settings) else settings["space.levels"] - 1
        return cls(
            kind=kind,
            degree=degree,
            regularity=highest_regularity(kind, degree) if regularity is None else regularity,
            nsub=[cuts * 2**halvings for cuts in settings["space.nsub"]],
            periodic=settings["space.periodic"],
        )

    def build(self, geometry: Geometry) -> UniformSpace:
        msh = CartesianMesh(geometry, self.nsub, nquad=self.degree + 1)
        if self.kind == "C1Space":
            return C1Space(msh, self.degree, self.regularity)
        if self.kind == "C0Space":
            return C0Space(msh, self.degree, self.regularity)
        return BSplineSpace(
            msh,
            self.degree,
            self.regularity,
            periodic=self.periodic,
            discontinuous=True,  # a case warns of slits in its own terms
            seam_regularity=self.seam_regularity,
        )


def kind_of_space(geometry: Geometry, formulation: str) -> str:
    if not is_glued(geometry):
        return "BSplineSpace"
    return "C1Space" if formulation == PRIMAL else "C0Space"


def highest_regularity(kind: str, degree: int) -> int:
    """C¹ splines across interfaces need a lower regularity than B-splines may have."""
    return degree - 2 if kind == "C1Space" else degree - 1


def require_continuous(settings: Settings, geometry: Geometry) -> None:
    """Refuse what gives a space for neither form, before anything is built."""
    degree = settings["space.degree"]
    regularity = settings["space.regularity"]
    if regularity is not None and regularity >= degree:
        raise InputError(f"space.regularity must be below space.degree = {degree}, not {regularity}")
    if settings["space.periodic"]:
        _require_joinable(settings["space.periodic"], geometry)


def _require_joinable(periodic: list[int], geometry: Geometry) -> None:
    if is_glued(geometry):
        raise InputError("space.periodic needs a geometry of one patch")
    if max(periodic) >= geometry.ndim:
        raise InputError(f"space.periodic counts directions from 0 to {geometry.ndim - 1}, not {periodic}")
    for label, sides in geometry.boundaries.items():
        joined = [side.direction in periodic for side in sides]
        if any(joined) and not all(joined):
            raise InputError(f"space.periodic joins only a part of the geometry's boundary {label}")

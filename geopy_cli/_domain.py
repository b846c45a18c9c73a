"""The geometries that case files can name, and what keeps one from having C¹ splines."""

from collections.abc import Callable, Iterator, Sequence
from typing import cast

from geopy import geo
from geopy.geo import Geometry, NurbsPatch
from geopy_multipatch import MultipatchGeometry, gluing_data, shapes

SHAPES: dict[str, Callable[[], Geometry]] = {
    "interval": geo.interval,
    "square": geo.square,
    "cube": geo.cube,
    "ring": geo.ring,
    "disk": geo.disk,
    "thick_ring": geo.thick_ring,
    "three_patch": shapes.three_patch,
    "hexagon": shapes.hexagon,
    "l_shape": shapes.l_shape,
    "t_shape": shapes.t_shape,
    "sphere": shapes.sphere,
    "ball": shapes.ball,
    "thick_l_shape": shapes.thick_l_shape,
    "fichera": shapes.fichera,
}


def as_declared(loaded: Geometry) -> Geometry:
    """A file's geometry, with the sides that it leaves open taken as boundaries on purpose."""
    if loaded.open_seams:
        loaded = MultipatchGeometry(
            loaded.patches,
            loaded.interfaces,
            loaded.boundaries,
            loaded.subdomains,
            boundary_names=loaded.boundary_names,
        )
    return plain(loaded)


def plain(geometry: Geometry) -> Geometry:
    """A lone patch as itself, unless it has labels of its own."""
    patch = geometry.patches[0]
    if is_glued(geometry) or geometry.boundaries != patch.boundaries:
        return geometry
    return patch


def is_glued(geometry: Geometry) -> bool:
    """Whether it has several patches, or one that meets itself."""
    return len(geometry.patches) > 1 or bool(geometry.interfaces)


def nurbs_patches(geometry: Geometry) -> Sequence[NurbsPatch]:
    """The patches of a named shape or of a geometry file, which hold nothing but NURBS."""
    return cast(Sequence[NurbsPatch], geometry.patches)


def folded_patches(geometry: Geometry) -> list[int]:
    """Their numbers from 1, as in a file."""
    return [number for number, patch in enumerate(geometry.patches, 1) if patch.orientation == 0]


def unsuitable_interfaces(geometry: Geometry) -> dict[int, float]:
    """The defect of each interface that is not analysis-suitable, by its number from 1."""
    if geometry.ndim != 2 or folded_patches(geometry):
        return {}
    numbered = enumerate(gluing_data(geometry), 1)
    return {number: data.defect for number, data in numbered if not data.suitable}


def kinks(geometry: Geometry) -> Iterator[str]:
    """In words, the knots inside patches across which no spline can be C¹, counted as in a file."""
    for number, patch in enumerate(geometry.patches, 1):
        for k in range(patch.ndim):
            inner_knots = patch.breaks[k][1:-1]
            for knot in inner_knots[patch.continuity(k) < 1]:
                yield f"patch {number} of the geometry is only C0 at the knot {knot:g} of direction {k + 1}"

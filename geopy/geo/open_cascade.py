"""Patches from the shapes of Open CASCADE. The library is imported only once a function is called."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo import cad
from geopy.geo.construction import quadrilateral
from geopy.geo.contents import checked_patch
from geopy.geo.nurbs import NurbsPatch

if TYPE_CHECKING:
    from OCP.TopoDS import TopoDS_Edge, TopoDS_Face, TopoDS_Shape

_SAMPLES = np.linspace(0, 1, 41)  # of each edge
_NEARLY_ALL = 1 - 1e-15  # of a full turn, which the conversion refuses once rounding has added to it
_ON_THE_RIM = 1e-6  # as a share of the range of a parameter: files round their numbers


def patches_of(shape: "TopoDS_Shape", title: str, others: Counter[str]) -> Iterator[NurbsPatch]:
    """The faces of a shape, and the edges that belong to no face. Lone points are counted in ``others``."""
    from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_VERTEX
    from OCP.TopoDS import TopoDS

    for number, face in enumerate(_parts(shape, TopAbs_FACE), 1):
        yield _face(TopoDS.Face(face), f"face {number} of {title}")
    for edge in _parts(shape, TopAbs_EDGE, TopAbs_FACE):
        yield _edge(TopoDS.Edge(edge), title)
    others.update("point" for _ in _parts(shape, TopAbs_VERTEX, TopAbs_EDGE))


def _parts(shape: "TopoDS_Shape", *kinds: object) -> Iterator["TopoDS_Shape"]:
    """The parts of the first kind, except those within one of the second."""
    from OCP.TopExp import TopExp_Explorer

    explorer = TopExp_Explorer(shape, *kinds)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def _face(face: "TopoDS_Face", title: str) -> NurbsPatch:
    from OCP.TopAbs import TopAbs_REVERSED, TopAbs_WIRE

    loops = list(_parts(face, TopAbs_WIRE))
    if not loops:
        raise InputError(f"{title} is unbounded")
    if len(loops) > 1:
        raise cad.trimmed(title)

    patch = _whole_surface(face, title) or _flat_quadrilateral(face)
    if patch is None:
        raise cad.trimmed(title)
    return patch.reversed() if face.Orientation() == TopAbs_REVERSED else patch


def _whole_surface(face: "TopoDS_Face", title: str) -> NurbsPatch | None:
    """The face's surface, if the face is all of it. Of a plane, cylinder or the like, any box will do."""
    from OCP.BRep import BRep_Tool
    from OCP.BRepAdaptor import BRepAdaptor_Surface
    from OCP.Geom import Geom_RectangularTrimmedSurface
    from OCP.GeomAbs import GeomAbs_BSplineSurface, GeomAbs_OffsetSurface
    from OCP.GeomConvert import GeomConvert

    edges = _edges_in_parameters(face)
    lower = edges.min(axis=(0, 1))
    upper = edges.max(axis=(0, 1))
    adaptor = BRepAdaptor_Surface(face)
    if adaptor.GetType() == GeomAbs_OffsetSurface:
        raise InputError(f"{title} is an offset surface, which has no exact NURBS form: export it as NURBS")

    if adaptor.GetType() == GeomAbs_BSplineSurface:
        spline = adaptor.BSpline()
        lower, upper = np.reshape(spline.Bounds(), (2, 2)).T
    else:
        surface = BRep_Tool.Surface_s(face)
        if adaptor.IsUPeriodic():
            upper[0] = min(upper[0], lower[0] + adaptor.UPeriod() * _NEARLY_ALL)
        if adaptor.IsVPeriodic():
            upper[1] = min(upper[1], lower[1] + adaptor.VPeriod() * _NEARLY_ALL)
        box = Geom_RectangularTrimmedSurface(surface, lower[0], upper[0], lower[1], upper[1])
        spline = GeomConvert.SurfaceToBSplineSurface_s(box)
    if not _runs_round_the_unit_square((edges - lower) / (upper - lower)):
        return None

    spline = spline.Copy()
    spline.SetUNotPeriodic()
    spline.SetVNotPeriodic()
    indices = [(i + 1, j + 1) for j in range(spline.NbVPoles()) for i in range(spline.NbUPoles())]
    return checked_patch(
        [spline.UDegree(), spline.VDegree()],
        [_array(spline.UKnotSequence()), _array(spline.VKnotSequence())],
        np.array([spline.Pole(*index).Coord() for index in indices]),
        np.array([spline.Weight(*index) for index in indices]),
    )


def _edges_in_parameters(face: "TopoDS_Face") -> Array:
    """Samples (edges, samples, 2) of the face's boundary, in the parameters of its surface."""
    from OCP.BRepAdaptor import BRepAdaptor_Curve2d
    from OCP.TopAbs import TopAbs_EDGE
    from OCP.TopoDS import TopoDS

    edges = []
    for edge in _parts(face, TopAbs_EDGE):
        curve = BRepAdaptor_Curve2d(TopoDS.Edge(edge), face)
        parameters = np.interp(_SAMPLES, [0, 1], [curve.FirstParameter(), curve.LastParameter()])
        edges.append([curve.Value(t).Coord() for t in parameters])
    return np.array(edges)


def _runs_round_the_unit_square(edges: Array) -> bool:
    """Whether all samples lie on the rim, and between them the edges cut no corner."""
    to_the_rim = np.abs(np.minimum(edges, 1 - edges).min(axis=-1))
    steps = np.abs(np.diff(edges, axis=1))
    turns_corner = steps.min(axis=-1) > _ON_THE_RIM
    return bool(to_the_rim.max() <= _ON_THE_RIM and not turns_corner.any())


def _flat_quadrilateral(face: "TopoDS_Face") -> NurbsPatch | None:
    """The bilinear patch of a convex face with four straight edges, on a plane, which has no edge itself."""
    from OCP.BRep import BRep_Tool
    from OCP.BRepAdaptor import BRepAdaptor_Surface
    from OCP.GeomAbs import GeomAbs_Plane

    edges = _edges_in_parameters(face)
    if BRepAdaptor_Surface(face).GetType() != GeomAbs_Plane or len(edges) != 4:
        return None

    chords = edges[:, -1:] - edges[:, :1]
    offsets = edges - edges[:, :1]
    areas = chords[..., 0] * offsets[..., 1] - chords[..., 1] * offsets[..., 0]
    if (np.abs(areas) > _ON_THE_RIM * (chords**2).sum(axis=-1)).any():
        return None

    # In a convex polygon, the edges follow each other by their angles about the center.
    ends = edges[:, [0, -1]]
    spokes = ends - ends.mean(axis=(0, 1))
    is_counterclockwise = np.linalg.det(spokes) > 0
    starts = np.where(is_counterclockwise[:, None], ends[:, 0], ends[:, 1])
    x, y = (starts - ends.mean(axis=(0, 1))).T
    corners = starts[np.argsort(np.arctan2(y, x))]

    sides = np.roll(corners, -1, axis=0) - corners
    turns = np.linalg.det(np.stack([sides, np.roll(sides, -1, axis=0)], axis=1))
    if not (turns > 0).all():
        return None
    plane = BRep_Tool.Surface_s(face)
    return quadrilateral([plane.Value(*corner).Coord() for corner in corners])


def _edge(edge: "TopoDS_Edge", title: str) -> NurbsPatch:
    from OCP.BRepAdaptor import BRepAdaptor_Curve
    from OCP.Geom import Geom_TrimmedCurve
    from OCP.GeomAbs import GeomAbs_OffsetCurve
    from OCP.GeomConvert import GeomConvert

    adaptor = BRepAdaptor_Curve(edge)
    if adaptor.GetType() == GeomAbs_OffsetCurve or not adaptor.Is3DCurve():
        raise InputError(f"a curve of {title} has no exact NURBS form: export it as NURBS")

    curve = adaptor.Curve().Curve()
    spline = GeomConvert.CurveToBSplineCurve_s(
        Geom_TrimmedCurve(curve, adaptor.FirstParameter(), adaptor.LastParameter())
    )
    spline.Transform(adaptor.Trsf())
    spline.SetNotPeriodic()
    indices = range(1, spline.NbPoles() + 1)
    return checked_patch(
        [spline.Degree()],
        [_array(spline.KnotSequence())],
        np.array([spline.Pole(i).Coord() for i in indices]),
        np.array([spline.Weight(i) for i in indices]),
    )


def _array(values: Iterable[float]) -> Array:
    return np.array(list(values))

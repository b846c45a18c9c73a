"""Reading Rhino's ``.3dm`` files through rhino3dm."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo import cad, rhino_chunks
from geopy.geo.contents import Unit, from_weighted
from geopy.geo.nurbs import NurbsPatch

if TYPE_CHECKING:
    import rhino3dm

_WITHOUT_UNIT = ("None", "Unset", "CustomUnits")
_NO_SPLINES = ("Mesh", "SubD")


def _read(data: bytes) -> cad.Drawing:
    """The curves and surfaces of a file, with its blocks in place."""
    import rhino3dm

    count = rhino_chunks.count_objects(data)
    model = None if count is None else rhino3dm.File3dm.FromByteArray(data)
    if count is None or model is None:
        raise InputError("this Rhino file is damaged, or too new for this rhino3dm")
    if len(model.Objects) < count:
        raise InputError(f"rhino3dm can read only {len(model.Objects)} of its {count} objects")

    walk = _Walk(model)
    placed = [item for item in model.Objects if not item.Attributes.IsInstanceDefinitionObject]
    patches = list(walk.through(placed, blocks=()))

    system = model.Settings.ModelUnitSystem
    unit = None
    if system.name not in _WITHOUT_UNIT:
        unit = Unit(system.name.lower(), rhino3dm.UnitSystem.UnitScale(system, rhino3dm.UnitSystem.Meters))
    return cad.Drawing(patches, walk.others, unit)


RHINO = cad.Format("Rhino", library="rhino3dm", module="rhino3dm", read=_read)


class _Walk:
    """Goes through the objects of a model. ``others`` counts those that are neither curves nor surfaces."""

    def __init__(self, model: "rhino3dm.File3dm") -> None:
        self._model = model
        self.others: Counter[str] = Counter()

    def through(
        self, items: Iterable["rhino3dm.File3dmObject"], blocks: tuple[str, ...]
    ) -> Iterator[NurbsPatch]:
        """The patches of some objects, which lie within the nested ``blocks``."""
        for number, item in enumerate(items, 1):
            title = f"object {number}"
            if item is not None and item.Attributes.Name:
                title += f" ({item.Attributes.Name!r})"
            if blocks:
                title += f" of the block {blocks[-1]!r}"
            if item is None or item.Geometry is None:
                raise InputError(f"{title} is of a kind that rhino3dm cannot read")
            yield from self._patches(item.Geometry, title, blocks)

    def _patches(
        self, shape: "rhino3dm.GeometryBase", title: str, blocks: tuple[str, ...]
    ) -> list[NurbsPatch]:
        import rhino3dm

        if isinstance(shape, rhino3dm.InstanceReference):
            return self._instance(shape, title, blocks)
        if isinstance(shape, rhino3dm.Extrusion):  # a Surface too, but that would lack its caps and holes
            return _faces(shape.ToBrep(True), title)
        if isinstance(shape, rhino3dm.Brep):
            return _faces(shape, title)
        if isinstance(shape, rhino3dm.Surface):
            return [_surface(shape, title)]
        if isinstance(shape, rhino3dm.Curve):
            return [_curve(shape, title)]

        kind = shape.ObjectType.name
        if kind in _NO_SPLINES:
            raise InputError(f"{title} is a {kind}: convert it with Rhino's command ToNURBS, or delete it")
        self.others[kind] += 1
        return []

    def _instance(
        self, instance: "rhino3dm.InstanceReference", title: str, blocks: tuple[str, ...]
    ) -> list[NurbsPatch]:
        block = self._model.InstanceDefinitions.FindId(instance.ParentIdefId)
        if block is None or not block.GetObjectIds():
            raise InputError(f"{title} is a block whose objects are not in this file: embed or explode it")
        if block.Name in blocks:
            raise InputError(f"{title} places a block within itself")

        matrix = np.array([[getattr(instance.Xform, f"M{i}{j}") for j in range(4)] for i in range(4)])
        if not np.allclose(matrix[-1], [0, 0, 0, 1], rtol=0, atol=np.finfo(float).eps):
            raise InputError(f"{title} places its block in perspective: explode it")

        members = [self._model.Objects.FindId(key) for key in block.GetObjectIds()]
        patches = self.through(members, (*blocks, block.Name))
        return [patch.transformed(matrix[:3, :3], matrix[:3, 3]) for patch in patches]


def _faces(brep: "rhino3dm.Brep", title: str) -> list[NurbsPatch]:
    if brep is None or len(brep.Faces) == 0:
        raise InputError(f"{title} has no faces")

    patches = []
    for number, face in enumerate(brep.Faces, 1):
        face_title = f"face {number} of {title}"
        alone = face.DuplicateFace(False)
        if alone is None or not alone.IsSurface:  # whether its only loop is the surface's own boundary
            raise cad.trimmed(face_title)
        patch = _surface(face.UnderlyingSurface(), face_title)
        patches.append(patch.reversed() if face.OrientationIsReversed else patch)
    return patches


def _surface(surface: "rhino3dm.Surface", title: str) -> NurbsPatch:
    spline = surface.ToNurbsSurface()
    if spline is None:
        raise InputError(f"{title} has no NURBS form")
    net = spline.Points
    points = [net[i, j] for j in range(net.CountV) for i in range(net.CountU)]
    degree = [spline.OrderU - 1, spline.OrderV - 1]
    return _patch(degree, [_knots(spline.KnotsU.ToList()), _knots(spline.KnotsV.ToList())], points, title)


def _curve(curve: "rhino3dm.Curve", title: str) -> NurbsPatch:
    spline = curve.ToNurbsCurve()
    if spline is None:
        raise InputError(f"{title} has no NURBS form")
    points = [spline.Points[i] for i in range(len(spline.Points))]
    return _patch([spline.Order - 1], [_knots(spline.Knots.ToList())], points, title)


def _knots(stored: Iterable[float]) -> Array:
    """Rhino leaves out the first and the last knot, on which a spline does not depend."""
    return np.pad(list(stored), 1, mode="edge")


def _patch(degree: list[int], knots: list[Array], points: list["rhino3dm.Point4d"], title: str) -> NurbsPatch:
    rows = np.array([[point.X, point.Y, point.Z, point.W] for point in points]).T  # w x, w y, w z and w
    try:
        return from_weighted(degree, knots, rows)
    except InputError as error:
        raise InputError(f"{title}: {error}") from None

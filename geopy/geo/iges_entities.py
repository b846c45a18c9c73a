"""What Open CASCADE would pass over in an IGES file, or read otherwise than the format means it."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from geopy.errors import InputError
from geopy.geo import cad

if TYPE_CHECKING:
    from OCP.IGESData import IGESData_IGESEntity, IGESData_IGESModel

# Entities by their type numbers.
SUBFIGURE_DEFINITION = 308
_SUBFIGURE_INSTANCE = 408
_NURBS_SURFACE = 128
_TRIMMED_SURFACE = 144
_SURFACES = (114, 118, 120, 122, _NURBS_SURFACE, 140, 143, _TRIMMED_SURFACE, 186)
_CSG_SOLIDS = range(150, 185)
_ARRAYS = (412, 414)  # of subfigures
_EXTERNAL_REFERENCE = 416
_FINITE_ELEMENT = 136
_NOT_READ = (*_CSG_SOLIDS, *_ARRAYS, _EXTERNAL_REFERENCE, _FINITE_ELEMENT)
_ANNOTATIONS = range(202, 231)
_NULL = 0

_PHYSICALLY_DEPENDENT = (1, 3)  # the status of an entity that is only a part of another
_ROUNDING = 1e-6  # relative, of the numbers in a file


def check(model: "IGESData_IGESModel", others: Counter[str]) -> None:
    """Raise for such an entity if it may be a part of the shape, and else count it in ``others``."""
    for entity in _entities(model):
        kind = entity.TypeNumber()
        title = title_of(entity, model)
        if kind in _NOT_READ:
            raise InputError(f"{title} is not read: export it as NURBS surfaces")
        if entity.DynamicType().Name() == "IGESData_UndefinedEntity":
            others[f"unknown entity of type {kind}"] += kind != _NULL
        elif kind in _ANNOTATIONS:
            others["annotation"] += 1
        elif _is_trimmed(entity):
            raise cad.trimmed(f"face 1 of {title}")
        elif entity.HasTransf():
            _check_matrix(entity, title)


def independent_surfaces(model: "IGESData_IGESModel") -> Iterator["IGESData_IGESEntity"]:
    """The surfaces that are shapes in their own right."""
    for entity in _entities(model):
        if entity.TypeNumber() in _SURFACES and entity.SubordinateStatus() not in _PHYSICALLY_DEPENDENT:
            yield entity


def title_of(entity: "IGESData_IGESEntity", model: "IGESData_IGESModel") -> str:
    """An entity by the line of its directory entry, its type, and its name if it has one."""
    name = f", {entity.NameValue().ToCString().strip()!r}" if entity.HasName() else ""
    return f"entity D{model.DNum(entity)} (type {entity.TypeNumber()}{name})"


def _entities(model: "IGESData_IGESModel") -> list["IGESData_IGESEntity"]:
    return [model.Entity(number) for number in range(1, model.NbEntities() + 1)]


def _is_trimmed(entity: "IGESData_IGESEntity") -> bool:
    """Whether the entity has holes, lacks the loop that it announces, or uses only a part of its knots."""
    if entity.TypeNumber() == _TRIMMED_SURFACE:
        lacks_its_loop = entity.OuterBoundaryType() != 0 and not entity.HasOuterContour()
        return bool(lacks_its_loop or entity.NbInnerContours() > 0)
    if entity.TypeNumber() != _NURBS_SURFACE:
        return False

    # The knots are numbered from −degree, so that the first span begins at knot 0.
    start = np.array([entity.KnotU(0), entity.KnotV(0)])
    last_u = entity.UpperIndexU() + 1 - entity.DegreeU()
    last_v = entity.UpperIndexV() + 1 - entity.DegreeV()
    end = np.array([entity.KnotU(last_u), entity.KnotV(last_v)])
    slack = _ROUNDING * (end - start)

    # Open CASCADE 8.0 mixes up UMax and VMin as it reads. The first test is for a release that does not.
    lower = np.array([entity.UMin(), entity.VMin()])
    upper = np.array([entity.UMax(), entity.VMax()])
    if (np.abs(lower - start) <= slack).all() and (np.abs(upper - end) <= slack).all():
        return False
    lower, upper = np.transpose([lower, upper])
    return bool((lower > start + slack).any() or (upper < end - slack).any())


def _check_matrix(entity: "IGESData_IGESEntity", title: str) -> None:
    if entity.Transf().HasTransf():  # the library would apply only the first
        raise InputError(f"{title} is placed by a chain of matrices: export it with its blocks exploded")

    placement = entity.CompoundLocation()
    matrix = np.array([[placement.Value(i, j) for j in (1, 2, 3)] for i in (1, 2, 3)])
    squares = matrix.T @ matrix
    if not np.abs(squares - squares[0, 0] * np.eye(3)).max() < _ROUNDING * squares[0, 0]:
        raise InputError(f"the matrix of {title} distorts it, which IGES forbids")

    # The library adds the offset after the matrix has acted, where the matrix of an entity should come last.
    if entity.TypeNumber() == _SUBFIGURE_INSTANCE:
        offset = np.array(entity.Translation().Coord())
        if np.linalg.norm(matrix @ offset - offset) > _ROUNDING * np.linalg.norm(offset):
            raise InputError(f"{title} has both a matrix and an offset: export it with its blocks exploded")

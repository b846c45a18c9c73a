"""Reading G+Smo's XML.

Each ``Geometry`` under the root is a patch. A ``MultiPatch`` chooses among them by their ``id``, and lists
interfaces and boundaries. Other elements, such as boundary conditions and options, hold no geometry.
"""

import re

import numpy as np

from geopy._base.arrays import Array
from geopy._base.notices import warn
from geopy.errors import InputError
from geopy.geo import xml_tree
from geopy.geo.contents import Contents, checked_patch
from geopy.geo.nurbs import NurbsPatch
from geopy.geo.sides import Interface, Side
from geopy.geo.text_reader import parse_number
from geopy.geo.xml_tree import Element

_SPLINE_TYPE = re.compile(r"(?:Tensor)?(?P<kind>BSpline|Nurbs)(?P<ndim>[123]?)")
_HIERARCHICAL_TYPE = re.compile(r"T?HB")
_GEOMETRY_TAG = re.compile(r"<(?:Geometry|MultiPatch|TrimSurface|PlanarDomain)\b")
_TRIMMED = ("TrimSurface", "PlanarDomain", "Solid")
_LONGEST_QUOTE = 30  # characters of a name that a message repeats


def is_gismo(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(_GEOMETRY_TAG.search(text)) and "<VTKFile" not in text


def parse(text: str, name: str) -> Contents:
    """The contents of the file ``name``."""
    try:
        return _contents(xml_tree.parse(text.replace("\N{MINUS SIGN}", "-")), name)
    except InputError as error:
        raise InputError(f"{name}, {error}") from None


def _contents(root: Element, name: str) -> Contents:
    geometries = root.all("Geometry")
    multipatches = root.all("MultiPatch")
    if not multipatches:
        for element in root.children:
            if element.tag in _TRIMMED:
                raise element.fault(f"a {element.tag} is trimmed, and so no patch: split it into patches")
        if not geometries:
            raise root.fault("the root has no Geometry element, as a file of G+Smo needs")
        return Contents([_patch(element) for element in geometries])

    if len(multipatches) > 1:
        warn(f"{name} has {len(multipatches)} MultiPatch elements, and only the first is read")
    chosen = _chosen(multipatches[0], geometries)
    if len(chosen) < len(geometries):
        warn(f"{name}: the MultiPatch takes {len(chosen)} of {len(geometries)} Geometry elements as patches")

    contents = Contents([_patch(element) for element in chosen.values()], may_be_stale=True)
    _add_topology(contents, multipatches[0], {key: index for index, key in enumerate(chosen)})
    return contents


# Patches


def _patch(geometry: Element) -> NurbsPatch:
    kind = geometry.attributes.get("type", "").strip()[:_LONGEST_QUOTE]
    if _HIERARCHICAL_TYPE.match(kind):
        raise geometry.fault(
            f"a {kind} is a hierarchical map, which is not read: save it in G+Smo as a tensor-product spline"
        )
    spline = _SPLINE_TYPE.fullmatch(kind)
    if not spline:
        raise geometry.fault(f"the type {kind!r} is not read, only B-splines and NURBS of 1 to 3 parameters")
    for child in geometry.children:
        if child.tag not in ("Basis", "coefs"):
            raise child.fault(f"<{child.tag[:_LONGEST_QUOTE]}> in a Geometry is not read, and may change it")

    vectors = _knot_vectors(geometry, ndim=int(spline["ndim"] or 1))
    degree = [_whole_attribute(vector, "degree") for vector in vectors]
    knots = [_numbers(vector) for vector in vectors]
    points = _points(*_exactly(1, "coefs", geometry))
    weights = [_numbers(element) for element in _exactly(int(spline["kind"] == "Nurbs"), "weights", geometry)]
    try:
        return checked_patch(degree, knots, points, *weights)
    except InputError as error:
        raise geometry.fault(error) from None


def _knot_vectors(geometry: Element, ndim: int) -> list[Element]:
    indices = [
        basis.attributes.get("index", "") for basis in geometry.descendants() if basis.all("KnotVector")
    ]
    if indices != sorted(indices) and all(indices):
        raise geometry.fault("the bases do not stand in the order of their index, so either may be meant")
    return _exactly(ndim, "KnotVector", geometry)


def _points(coefs: Element) -> Array:
    rdim = _whole_attribute(coefs, "geoDim")
    values = _numbers(coefs)
    if not 1 <= rdim <= 3 or len(values) % rdim:
        raise coefs.fault(f"{len(values)} numbers make no points of geoDim = {rdim}, which must be 1 to 3")
    return values.reshape(-1, rdim)


# Topology


def _chosen(multipatch: Element, geometries: list[Element]) -> dict[int, Element]:
    """The patches of a MultiPatch in their order, by their ids."""
    (patches,) = _exactly(1, "patches", multipatch)
    listed = _integers(patches)
    kind = patches.attributes.get("type")
    if kind not in ("id_range", "id_index") or (kind == "id_range" and len(listed) != 2):
        raise patches.fault('patches need type="id_range" and two ids, or type="id_index" and all ids')

    by_id: dict[int, list[Element]] = {}
    for element in geometries:
        if "id" in element.attributes:
            by_id.setdefault(_whole_attribute(element, "id"), []).append(element)

    chosen = {}
    for key in range(listed[0], listed[1] + 1) if kind == "id_range" else listed:
        found = by_id.get(key, [])
        if len(found) != 1:
            raise patches.fault(f"the id {key} is that of {len(found)} Geometry elements, not of one")
        if key in chosen:
            raise patches.fault(f"the id {key} is listed twice")
        chosen[key] = found[0]
    if not chosen:
        raise patches.fault("the MultiPatch has no patches")
    return chosen


def _add_topology(contents: Contents, multipatch: Element, places: dict[int, int]) -> None:
    """Fill in the interfaces and the labels. ``places`` has the number of each patch, by its id."""
    ndim = contents.patches[0].ndim

    def place(element: Element, key: int) -> int:
        if key not in places:
            raise element.fault(f"<{element.tag}> names the id {key}, which no patch of the MultiPatch has")
        return places[key]

    def side(element: Element, key: int, label: int) -> Side:
        if not 1 <= label <= 2 * ndim:
            raise element.fault(f"<{element.tag}> names side {label}, but the sides are 1 to {2 * ndim}")
        return Side(place(element, key), label)

    for element in multipatch.all("interfaces"):
        for row in _rows(element, 4 + 2 * ndim):
            first = side(element, *row[:2])
            second = side(element, *row[2:4])
            contents.interfaces.append(_interface(first, second, row[4:]))
            contents.interface_lines.append(element.line)

    for element in multipatch.all("boundary"):
        sides = [side(element, *row) for row in _rows(element, 2)]
        name = element.attributes.get("name")
        if name in contents.boundary_names:
            contents.boundaries[contents.boundary_names[name] - 1] += sides
        elif sides:
            contents.boundaries.append(sides)
            if name:
                contents.boundary_names[name] = len(contents.boundaries)

    for element in multipatch.all("subdomain"):
        contents.subdomains.append([place(element, key) for key in _integers(element)])


def _interface(first: Side, second: Side, orientation: list[int]) -> Interface:
    """For each direction of the first patch, ``orientation`` has its partner; then 1 for each that agrees."""
    ndim = len(orientation) // 2
    along = first.tangential(ndim)
    partners = [orientation[k] for k in along]
    flipped = tuple(orientation[ndim + k] == 0 for k in along)
    return Interface(first, second, flipped, swapped=partners != sorted(partners))


# Elements and their numbers


def _exactly(count: int, tag: str, owner: Element) -> list[Element]:
    found = [element for element in owner.descendants() if element.tag == tag]
    if len(found) != count:
        raise owner.fault(f"this {owner.tag} needs {count} <{tag}>, but has {len(found)}")
    return found


def _numbers(element: Element) -> Array:
    is_text = element.attributes.get("format", "ascii").lower() == "ascii"
    if not is_text:
        raise element.fault(f"<{element.tag}> has a binary format: save the file with its numbers as text")
    if element.children or "order" in element.attributes:
        raise element.fault(f"<{element.tag}> must be a plain list, without elements or an order of its own")
    try:
        return np.array([parse_number(word, f"<{element.tag}>") for word in element.text.split()])
    except InputError as error:
        raise element.fault(error) from None


def _integers(element: Element) -> list[int]:
    values = _numbers(element)
    if (values % 1 != 0).any():
        raise element.fault(f"<{element.tag}> must hold whole numbers")
    return [int(value) for value in values]


def _rows(element: Element, length: int) -> list[list[int]]:
    values = _integers(element)
    if len(values) % length:
        raise element.fault(f"<{element.tag}> needs {length} numbers for each entry, but has {len(values)}")
    return [values[start : start + length] for start in range(0, len(values), length)]


def _whole_attribute(element: Element, name: str) -> int:
    value = element.attributes.get(name, "").strip()
    if not re.fullmatch(r"[-+]?[0-9]{1,9}", value):
        raise element.fault(f"<{element.tag}> needs a whole number as {name}, not {value[:_LONGEST_QUOTE]!r}")
    return int(value)

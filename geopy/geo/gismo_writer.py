"""Writing G+Smo's XML. The id of a patch is its number, from 0."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from geopy.geo.contents import check_labels
from geopy.geo.geometry import Geometry, Patch
from geopy.geo.nurbs import NurbsPatch
from geopy.geo.sides import Interface


def serialize(geometry: Geometry, patches: Sequence[NurbsPatch]) -> bytes:
    """The file for a geometry with these patches, with every digit that a number needs."""
    check_labels(geometry)
    root = Element("xml")
    root.extend([_geometry(patch, number) for number, patch in enumerate(patches)])
    if not isinstance(geometry, Patch):  # the boundaries of a lone patch are its sides, unlisted
        root.append(_multipatch(geometry))
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _geometry(patch: NurbsPatch, number: int) -> Element:
    def type_of(kind: str) -> str:
        return kind if patch.ndim == 1 else f"Tensor{kind}{patch.ndim}"

    geometry = Element("Geometry", type=type_of("Nurbs" if patch.rational else "BSpline"), id=str(number))
    owner = geometry
    if patch.rational:
        owner = SubElement(owner, "Basis", type=type_of("NurbsBasis"))
        SubElement(owner, "weights").text = _line(patch.weights.ravel(order="F").tolist())
    if patch.ndim > 1:
        owner = SubElement(owner, "Basis", type=type_of("BSplineBasis"))

    for k, (knots, p) in enumerate(zip(patch.knots, patch.degree)):
        basis = SubElement(owner, "Basis", type="BSplineBasis", index=str(k))
        SubElement(basis, "KnotVector", degree=str(p)).text = _line(knots.tolist())

    points = patch.points.reshape(-1, patch.rdim, order="F")
    SubElement(geometry, "coefs", geoDim=str(patch.rdim)).text = _lines(points.tolist())
    return geometry


def _multipatch(geometry: Geometry) -> Element:
    count = len(geometry.patches)
    multipatch = Element("MultiPatch", parDim=str(geometry.ndim), id=str(count))
    SubElement(multipatch, "patches", type="id_range").text = _line([0, count - 1])
    if geometry.interfaces:
        SubElement(multipatch, "interfaces").text = _lines(map(_interface_row, geometry.interfaces))

    names = {label: name for name, label in geometry.boundary_names.items()}
    for label, sides in geometry.boundaries.items():
        attributes = {"name": names[label]} if label in names else {}
        SubElement(multipatch, "boundary", attributes).text = _lines(sides)

    for members in geometry.subdomains.values():  # an element of our own: the format has none for them
        SubElement(multipatch, "subdomain").text = _line(members)
    return multipatch


def _interface_row(interface: Interface) -> list[int]:
    """Both sides; the partner of each direction of the first patch; and 1 for each that agrees with it."""
    first = interface.first
    second = interface.second
    across = (first.direction, second.direction, first.end == second.end)
    directions = sorted([across, *interface.partners])
    partners = [theirs for _, theirs, _ in directions]
    agreements = [int(not flipped) for _, _, flipped in directions]
    return [*first, *second, *partners, *agreements]


def _lines(rows: Iterable[Iterable[float]]) -> str:
    return "\n".join(map(_line, rows))


def _line(numbers: Iterable[float]) -> str:
    return " ".join(map(str, numbers))

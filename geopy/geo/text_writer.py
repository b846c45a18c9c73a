"""Writing GeoPDEs' text format, in version 2.1. In a file, patches count from 1."""

from collections.abc import Sequence

from geopy.geo.contents import check_labels, weighted_rows
from geopy.geo.geometry import Geometry, Patch
from geopy.geo.nurbs import NurbsPatch
from geopy.geo.sides import Interface, Side


def serialize(geometry: Geometry, patches: Sequence[NurbsPatch]) -> str:
    """The text for a geometry with these patches, with every digit that a number needs."""
    check_labels(geometry)

    counts = [len(patches), len(geometry.interfaces), len(geometry.subdomains)]
    lines = ["# nurbs mesh v.2.1", _line(geometry.ndim, geometry.rdim, *counts)]

    for number, patch in enumerate(patches, 1):
        lines.append(f"PATCH {number}")
        lines += _patch_lines(patch)

    for number, interface in enumerate(geometry.interfaces, 1):
        lines.append(f"INTERFACE {number}")
        lines += _interface_lines(interface, geometry.ndim)

    for label, members in geometry.subdomains.items():
        lines.append(f"SUBDOMAIN {label}")
        lines.append(_line(*(member + 1 for member in members)))

    if not isinstance(geometry, Patch):  # the boundaries of a lone patch are its sides, unlisted
        comments = {label: f"  # {name!a}" for name, label in geometry.boundary_names.items()}
        for label, sides in geometry.boundaries.items():
            lines.append(f"BOUNDARY {label}{comments.get(label, '')}")
            lines.append(_line(len(sides)))
            lines += [_side_line(side) for side in sides]

    return "\n".join(lines) + "\n"


def _patch_lines(patch: NurbsPatch) -> list[str]:
    lines = [_line(*patch.degree), _line(*patch.weights.shape)]
    lines += [_line(*vector.tolist()) for vector in patch.knots]
    lines += [_line(*row.tolist()) for row in weighted_rows(patch)]
    return lines


def _interface_lines(interface: Interface, ndim: int) -> list[str]:
    lines = [_side_line(interface.first), _side_line(interface.second)]
    if ndim > 1:
        flags = list(interface.flipped)
        if ndim == 3:
            flags.insert(0, interface.swapped)
        signs = [-1 if flag else 1 for flag in flags]
        lines.append(_line(*signs))
    return lines


def _side_line(side: Side) -> str:
    return _line(side.patch + 1, side.side)


def _line(*numbers: float) -> str:
    return " ".join(map(str, numbers))

"""How the B-splines on the two sides of an interface correspond."""

import numpy as np

from geopy import InputError
from geopy.extend import BSplineLevel, Indices, Mask, SplineBasis
from geopy.geo import Interface
from geopy_multipatch._interfaces import describe_interface

_KNOT_TOLERANCE = 1e-6  # files round their knots, so that 1/3 and 1 − 2/3 differ


def require_matching_knots(bsplines: BSplineLevel) -> None:
    """Raise unless both sides of each interface have the same splines, on this level and all finer ones."""
    for number, interface in enumerate(bsplines.msh.geometry.interfaces):
        cause = _mismatch(bsplines, interface)
        if cause:
            raise InputError(f"the knots do not match on {describe_interface(number, interface)}: {cause}")


def across(bsplines: BSplineLevel, interface: Interface, index: Indices) -> tuple[Mask, Indices]:
    """Which B-splines (ndim, n) of the first patch lie on the interface, and the ids of their partners."""
    first = interface.first
    second = interface.second
    shapes = bsplines.numbering.shapes

    our_layer = shapes[first.patch][first.direction] - 1 if first.end else 0
    on_interface = index[first.direction] == our_layer

    their_last = np.array(shapes[second.patch]) - 1
    partners = np.empty((len(index), np.count_nonzero(on_interface)), np.int64)
    partners[second.direction] = their_last[second.direction] if second.end else 0
    for ours, theirs, flipped in interface.partners:
        along = index[ours, on_interface]
        partners[theirs] = their_last[theirs] - along if flipped else along
    return on_interface, bsplines.numbering.ravel(second.patch, partners)


def near_sides(bsplines: BSplineLevel, ids: Indices, layers: int) -> Mask:
    """Whether each B-spline lies in the outer ``layers`` on some side of its patch."""
    near = np.empty(len(ids), bool)
    for patch, which, index in bsplines.numbering.split(ids):
        counts = np.array(bsplines.numbering.shapes[patch])[:, None]
        in_outer_layers = (index < layers) | (index >= counts - layers)
        near[which] = in_outer_layers.any(axis=0)
    return near


def _mismatch(bsplines: BSplineLevel, interface: Interface) -> str | None:
    """In words, the first difference between the splines on the two sides of an interface, if any."""
    for k, partner, flipped in interface.partners:
        ours = bsplines.bases[interface.first.patch][k]
        theirs = bsplines.bases[interface.second.patch][partner]
        # This multiplicity is that of the knots which finer levels add.
        if ours.degree != theirs.degree or bsplines.multiplicity[k] != bsplines.multiplicity[partner]:
            return f"direction {k} meets direction {partner}, which has another degree or regularity"
        cause = _knot_mismatch(ours, theirs, flipped)
        if cause:
            return cause
    return None


def _knot_mismatch(ours: SplineBasis, theirs: SplineBasis, flipped: bool) -> str | None:
    if ours.nel != theirs.nel:
        return f"one side has {ours.nel} elements and the other {theirs.nel}; give nsub for each patch"

    breaks = 1 - theirs.breaks[::-1] if flipped else theirs.breaks
    distances = np.abs(ours.breaks - breaks)
    worst = distances.argmax()
    if distances[worst] > _KNOT_TOLERANCE:
        return f"the knot {ours.breaks[worst]:.7g} faces {breaks[worst]:.7g}"

    multiplicities = theirs.multiplicities[::-1] if flipped else theirs.multiplicities
    unlike = np.flatnonzero(ours.multiplicities != multiplicities)
    if len(unlike):
        first = unlike[0]
        return (
            f"the knot {breaks[first]:.7g} has the multiplicities "
            f"{ours.multiplicities[first]} and {multiplicities[first]} on the two sides"
        )
    return None

"""How the B-splines on the two sides of an interface correspond."""

import numpy as np

from geopy import InputError
from geopy.extend import BSplineLevel, Indices, Mask
from geopy.geo import Interface
from geopy_multipatch._topology import describe

_KNOT_TOLERANCE = 1e-6  # files round their knots, so that 1/3 and 1 − 2/3 differ


def name_of(number: int, interface: Interface) -> str:
    return f"interfaces[{number}] ({describe(interface.first)} and {describe(interface.second)})"


def require_matching_knots(bsplines: BSplineLevel) -> None:
    """Raise unless both sides of each interface have the same splines, on this level and all finer ones."""
    for number, interface in enumerate(bsplines.msh.geometry.interfaces):
        for k, partner, flipped in interface.partners:
            ours = bsplines.bases[interface.first.patch][k]
            theirs = bsplines.bases[interface.second.patch][partner]
            breaks = 1 - theirs.breaks[::-1] if flipped else theirs.breaks
            repeats = theirs.multiplicities[::-1] if flipped else theirs.multiplicities
            if (ours.degree, bsplines.multiplicity[k]) != (theirs.degree, bsplines.multiplicity[partner]):
                cause = f"direction {k} meets direction {partner}, which has another degree or regularity"
            elif ours.nel != theirs.nel:
                cause = (
                    f"one side has {ours.nel} elements and the other {theirs.nel}; give nsub for each patch"
                )
            elif (apart := np.abs(ours.breaks - breaks)).max() > _KNOT_TOLERANCE:
                cause = f"the knot {ours.breaks[apart.argmax()]:.7g} faces {breaks[apart.argmax()]:.7g}"
            elif len(unlike := np.flatnonzero(ours.multiplicities != repeats)):
                cause = (
                    f"the knot {breaks[unlike[0]]:.7g} has the multiplicities "
                    f"{ours.multiplicities[unlike[0]]} and {repeats[unlike[0]]} on the two sides"
                )
            else:
                continue
            raise InputError(f"the knots do not match on {name_of(number, interface)}: {cause}")


def across(bsplines: BSplineLevel, interface: Interface, index: Indices) -> tuple[Mask, Indices]:
    """Which B-splines (ndim, n) of the first patch lie on the interface, and the ids of their partners."""
    first, second, numbering = interface.first, interface.second, bsplines.numbering
    on = index[first.direction] == first.end * (numbering.shapes[first.patch][first.direction] - 1)
    last = np.array(numbering.shapes[second.patch]) - 1
    partner = np.full((len(index), np.count_nonzero(on)), second.end * last[second.direction])
    for ours, theirs, flipped in interface.partners:
        partner[theirs] = last[theirs] - index[ours, on] if flipped else index[ours, on]
    return on, numbering.ravel(second.patch, partner)


def near_sides(bsplines: BSplineLevel, ids: Indices, layers: int) -> Mask:
    """Whether each B-spline lies in the outer ``layers`` on some side of its patch."""
    near = np.empty(len(ids), bool)
    for patch, which, index in bsplines.numbering.split(ids):
        ends = np.array(bsplines.numbering.shapes[patch])[:, None] - layers
        near[which] = ((index < layers) | (index >= ends)).any(axis=0)
    return near

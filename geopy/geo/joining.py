"""One patch from two that share a side, and two from one."""

import numpy as np

from geopy._base.checks import checked_integer
from geopy.errors import InputError
from geopy.geo import affine
from geopy.geo.construction import in_same_basis, snapped
from geopy.geo.nurbs import NurbsPatch
from geopy.geo.sides import Interface, Side
from geopy.geo.touching import touching_sides

_WIDEST_GAP = 1e-6  # between facing control points, as a share of the size; and between their weights


def glue(first: NurbsPatch, second: NurbsPatch, side: int | None = None, *, at: float = 0.5) -> NurbsPatch:
    """One patch from two that have a whole side in common, in any orientation. It is C⁰ across that side.

    The result has the directions of ``first``, and the common side lies at the parameter ``at``. If the
    patches meet more than once, ``side`` says at which side of ``first`` to glue. Degrees and knots are
    made equal as needed.

    >>> from geopy.geo import arc, line
    >>> hook = glue(line([1, -2], [1, 0]), arc())
    >>> hook.map([0, 0.5, 1]).T
    array([[ 1., -2.],
           [ 1.,  0.],
           [ 0.,  1.]])
    """
    if not isinstance(first, NurbsPatch) or not isinstance(second, NurbsPatch) or first.ndim != second.ndim:
        raise InputError(f"glue needs two NURBS curves, surfaces or solids, not {first!r} and {second!r}")
    joint = _inner_parameter(at)
    rdim = max(first.rdim, second.rdim)
    first = first.transformed(np.eye(rdim, first.rdim))
    second = second.transformed(np.eye(rdim, second.rdim))

    interface = _common_side(first, second, side)
    k = interface.first.direction
    first, second = in_same_basis(first, _aligned(second, interface), except_along=k)
    if interface.first.end == 0:
        return _in_a_row(second, first, k, joint)
    return _in_a_row(first, second, k, joint)


def split(patch: NurbsPatch, direction: int = 0, *, at: float = 0.5) -> tuple[NurbsPatch, NurbsPatch]:
    """The parts of a patch before and after the parameter ``at`` of one direction, each on [0, 1] again.

    >>> from geopy.geo import rectangle
    >>> [round(part.measure, 10) for part in split(rectangle(4, 1), at=0.25)]
    [1.0, 3.0]
    """
    if not isinstance(patch, NurbsPatch):
        raise InputError(f"split needs a NURBS patch, not {patch!r}")
    if checked_integer("direction", direction, 0) >= patch.ndim:
        raise InputError(f"the patch has the directions 0 to {patch.ndim - 1}, not {direction}")
    (cut,) = snapped(np.array([_inner_parameter(at)]), patch.breaks[direction])

    # At a knot that stands p + 1 times, no B-spline reaches across.
    repeats = patch.degree[direction] + 1
    patch = patch.insert_knots(direction, [cut] * (repeats - np.count_nonzero(patch.knots[direction] == cut)))
    vector = patch.knots[direction]

    def part(start: float, end: float) -> NurbsPatch:
        kept = np.flatnonzero((vector >= start) & (vector <= end))
        knots = list(patch.knots)
        knots[direction] = vector[kept]
        layers = kept[:-repeats]
        points = patch.points.take(layers, direction)
        return NurbsPatch(patch.degree, knots, points, patch.weights.take(layers, direction))

    return part(0, cut), part(cut, 1)


def _inner_parameter(at: float) -> float:
    value = affine.number("at", at)
    if not 0 < value < 1:
        raise InputError(f"at must lie strictly between 0 and 1, not {at!r}")
    return value


def _common_side(first: NurbsPatch, second: NurbsPatch, label: int | None) -> Interface:
    labels = list(first.boundaries)
    if label is not None and checked_integer("side", label, 1) not in labels:
        raise InputError(f"the patch has the sides 1 to {len(labels)}, not {label}")
    sides = [Side(0, each) for each in ([label] if label else labels)] + [Side(1, each) for each in labels]

    pairs = [pair for pair in touching_sides([first, second], sides) if pair.first.patch != pair.second.patch]
    if not pairs:
        which = f"side {label} of the first patch is not" if label else "no side of the first patch is"
        raise InputError(f"{which} a side of the second, with the same points at the same parameters")
    if len(pairs) > 1:
        met = [pair.first.side for pair in pairs]
        raise InputError(f"the second patch meets the sides {met} of the first: choose one as side")
    return pairs[0]


def _aligned(second: NurbsPatch, interface: Interface) -> NurbsPatch:
    """The second patch, with parameters that continue those of the first."""
    runs_back = interface.first.end == interface.second.end
    across = (interface.first.direction, interface.second.direction, runs_back)
    directions = sorted([across, *interface.partners])
    for _, theirs, flipped in directions:
        if flipped:
            second = second.reversed(theirs)
    return second.transposed([theirs for _, theirs, _ in directions])


def _in_a_row(before: NurbsPatch, after: NurbsPatch, k: int, joint: float) -> NurbsPatch:
    """The patch in whose net the last layer of ``before`` in direction k is the first one of ``after``."""
    gap = np.linalg.norm(before.points.take(-1, k) - after.points.take(0, k), axis=-1).max()
    ratios = before.weights.take([-1], k) / after.weights.take([0], k)
    if np.ptp(ratios) > _WIDEST_GAP * ratios.max():
        raise InputError("the weights of the common side differ by more than a factor: keep two patches")
    if gap > _WIDEST_GAP * max(before.size, after.size):
        raise InputError(f"the control points of the common side are up to {gap:.3g} apart")

    rest = np.arange(1, after.weights.shape[k])
    points = np.concatenate([before.points, after.points.take(rest, k)], axis=k)
    weights = np.concatenate([before.weights, after.weights.take(rest, k) * ratios.mean()], axis=k)

    knots = list(before.knots)
    later = after.knots[k][after.degree[k] + 1 :]
    knots[k] = np.append(joint * before.knots[k][:-1], joint + (1 - joint) * later)
    return NurbsPatch(before.degree, knots, points, weights if before.rational or after.rational else None)

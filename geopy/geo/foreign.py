"""Patches from the spline objects of splinepy and geomdl.

Neither library is imported. Their objects are known by their attributes, which the protocols here list.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeGuard, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.real_numbers import real_array
from geopy.errors import InputError
from geopy.geo.knots import count_bsplines
from geopy.geo.nurbs import NurbsPatch, from_homogeneous

# By ndim: the directions of geomdl's flat list of control points, from the fastest to the slowest.
_GEOMDL_ORDER = {1: (0,), 2: (1, 0), 3: (1, 0, 2)}

Kind = TypeVar("Kind")


class _SplinepySpline(Protocol):
    """A Bézier spline, B-spline or NURBS of splinepy. Its first direction runs fastest."""

    degrees: Iterable[int]
    control_points: ArrayLike
    has_knot_vectors: bool
    is_rational: bool


class _SplinepyMultipatch(Protocol):
    """Several splines of splinepy."""

    patches: Iterable[object]


class _GeomdlSpline(Protocol):
    """A curve, surface or volume of geomdl. A curve has its one degree and knot vector without a list."""

    pdimension: int
    degree: int | Sequence[int]
    knotvector: Sequence[float] | Sequence[Sequence[float]]
    ctrlpts: ArrayLike
    rational: bool


class _GeomdlContainer(Protocol):
    """Several splines of geomdl. A single spline has these members too."""

    pdimension: int

    def __iter__(self) -> Iterator[object]: ...


class _Trimmable(Protocol):
    """A surface of geomdl, which curves may trim."""

    trims: Sequence[object]


class _WithKnots(Protocol):
    """A spline of splinepy that says ``has_knot_vectors``."""

    knot_vectors: Iterable[Iterable[float]]


class _WithWeights(Protocol):
    """A spline of either library that says that it is rational."""

    weights: ArrayLike


def convert(source: object) -> list[NurbsPatch]:
    """The patches of one spline, or of a container of splines. Any other object has none."""
    members = _members(source)

    of_splinepy = [member for member in members if _follows(member, _SplinepySpline)]
    if len(of_splinepy) == len(members):
        return [_from_splinepy(spline) for spline in of_splinepy]

    of_geomdl = [member for member in members if _follows(member, _GeomdlSpline)]
    if len(of_geomdl) == len(members):
        return [_from_geomdl(spline) for spline in of_geomdl]
    return []


def _follows(source: object, protocol: Callable[..., Kind]) -> TypeGuard[Kind]:
    """Whether an object has the members of one of the protocols here.

    From Python 3.12 on, ``isinstance`` misses those that a wrapper hands on through ``__getattr__``.
    """
    methods = ["__iter__"] if hasattr(protocol, "__iter__") else []
    return all(hasattr(source, name) for name in [*inspect.get_annotations(protocol), *methods])


def _members(source: object) -> list[object]:
    if _follows(source, _SplinepyMultipatch):
        return list(source.patches)
    if _follows(source, _GeomdlContainer) and not _follows(source, _GeomdlSpline):
        return list(source.__iter__())  # list() would not find a method that is handed on
    return [source]


def _from_splinepy(spline: _SplinepySpline) -> NurbsPatch:
    degree = [int(p) for p in spline.degrees]
    if spline.has_knot_vectors:
        knots = [list(vector) for vector in cast(_WithKnots, spline).knot_vectors]
    else:  # a Bézier spline is one element
        knots = [[0.0] * (p + 1) + [1.0] * (p + 1) for p in degree]

    weights = cast(_WithWeights, spline).weights if spline.is_rational else None
    return _patch(degree, knots, spline.control_points, weights, fastest_first=range(len(degree)))


def _from_geomdl(spline: _GeomdlSpline) -> NurbsPatch:
    if _follows(spline, _Trimmable) and spline.trims:
        raise InputError("a trimmed surface is not a patch: remove its trims, or split it into patches")

    is_curve = spline.pdimension == 1
    degree = cast(Sequence[int], [spline.degree] if is_curve else spline.degree)
    knots = cast(Sequence[Sequence[float]], [spline.knotvector] if is_curve else spline.knotvector)
    weights = cast(_WithWeights, spline).weights if spline.rational else None
    return _patch(degree, knots, spline.ctrlpts, weights, _GEOMDL_ORDER[spline.pdimension])


def _patch(
    degree: Sequence[int],
    knots: Sequence[Sequence[float]],
    points: ArrayLike,
    weights: ArrayLike | None,
    fastest_first: Sequence[int],
) -> NurbsPatch:
    """The patch with flat lists of points and weights."""
    vectors: list[Array] = [real_array("the knots", vector) for vector in knots]
    shape = [count_bsplines(vector, p) for vector, p in zip(vectors, degree)]
    net = real_array("the control points", points)
    has_elements = all(count > p for count, p in zip(shape, degree))
    if net.ndim != 2 or not has_elements or len(net) != np.prod(shape):
        raise InputError("the spline is incomplete: its degrees, knots and control points do not fit")

    if weights is not None:  # they are reordered with the points, as (w P, w)
        net = np.column_stack([net, np.ones(len(net))]) * real_array("the weights", weights).reshape(-1, 1)

    listed_shape = [shape[k] for k in fastest_first]
    net = net.reshape(*listed_shape, -1, order="F")
    net = net.transpose(*np.argsort(fastest_first), -1)

    if weights is None:
        return NurbsPatch(degree, vectors, net)
    return from_homogeneous(degree, vectors, net)

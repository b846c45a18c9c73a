"""NURBS structures in MATLAB files, as the NURBS toolbox builds them.

A structure has the ``order`` (degree + 1), the ``number`` of control points and the ``knots`` of each
direction, and the ``coefs`` (4, n_0, ...), which are w x, w y, w z and w.
"""

import io

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo import mat_variables
from geopy.geo.contents import Contents, from_weighted, weighted_rows
from geopy.geo.knots import count_bsplines
from geopy.geo.mat_variables import Value
from geopy.geo.nurbs import NurbsPatch

_FIELDS = {"order", "number", "knots", "coefs"}
_ROWS = 4  # of coefs, also for a patch with fewer than three coordinates


def parse(data: bytes, name: str) -> Contents:
    """The patches in the variable ``geo``, or else in the only variable that holds NURBS structures."""
    candidates = {}
    for variable, value in mat_variables.read(data, name).items():
        structures = _nurbs_structures(value)
        if structures:
            candidates[variable] = structures

    if not candidates:
        raise InputError(f"{name} holds no NURBS structure with the fields order, number, knots and coefs")
    if "geo" in candidates:
        chosen = candidates["geo"]
    elif len(candidates) == 1:
        (chosen,) = candidates.values()
    else:
        raise InputError(f"{name} holds several NURBS, {', '.join(candidates)}: call the one to load 'geo'")

    try:
        return Contents([_patch(structure) for structure in chosen])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def serialize(patch: NurbsPatch) -> bytes:
    """A file with the patch as the variable ``geo``."""
    from scipy.io import savemat

    rows = weighted_rows(patch)
    coefs = np.zeros((_ROWS, rows.shape[1]))
    coefs[: patch.rdim] = rows[:-1]
    coefs[-1] = rows[-1]

    knots = np.empty(patch.ndim, dtype=object)  # which savemat writes as a cell array
    for k, vector in enumerate(patch.knots):
        knots[k] = vector

    structure = {
        "form": "B-NURBS",
        "dim": float(_ROWS),
        "number": np.array(patch.weights.shape, dtype=float),
        "coefs": coefs.reshape(_ROWS, *patch.weights.shape, order="F"),
        "knots": knots if patch.ndim > 1 else knots[0],
        "order": np.add(patch.degree, 1.0),
    }
    buffer = io.BytesIO()
    savemat(buffer, {"geo": structure})
    return buffer.getvalue()


def _nurbs_structures(value: Value) -> list[dict[str, Value]]:
    """The structures with the fields of a NURBS, however deep in cell arrays they lie."""
    if isinstance(value, dict) and value.keys() >= _FIELDS:
        return [value]

    found = []
    if isinstance(value, list):
        for entry in value:
            found += _nurbs_structures(entry)
    return found


def _patch(structure: dict[str, Value]) -> NurbsPatch:
    order = _finite(structure["order"]).ravel()
    number = _finite(structure["number"]).ravel()
    coefs = _finite(structure["coefs"])
    vectors = structure["knots"]
    if not isinstance(vectors, list):  # a curve has its knots without a cell around them
        vectors = [vectors]
    knots = [_finite(vector).ravel() for vector in vectors]

    if not len(order) == len(number) == len(knots) or (order % 1 != 0).any():
        raise InputError(
            "order, number and knots must each have one entry per direction, and order whole ones"
        )
    if coefs.shape != (_ROWS, *number) or coefs.size == 0:
        raise InputError(f"coefs has the shape {coefs.shape}, but number is {number.tolist()}")

    degree = [int(entry) - 1 for entry in order]
    shape = tuple(count_bsplines(vector, p) for vector, p in zip(knots, degree))
    if shape != coefs.shape[1:]:
        raise InputError(f"the knots ask for {shape} control points, not {coefs.shape[1:]}")
    return from_weighted(degree, knots, coefs.reshape(_ROWS, -1, order="F"))


def _finite(value: Value) -> Array:
    if not isinstance(value, np.ndarray) or not np.isfinite(value).all():
        raise InputError("the fields order, number, knots and coefs must hold finite real numbers")
    return value

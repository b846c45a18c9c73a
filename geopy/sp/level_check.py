"""Whether the answers of a level fit together. A hierarchy takes that on trust."""

import numpy as np
from scipy import sparse

from geopy._base.arrays import Indices, Matrix
from geopy._base.sparse_rows import SparseRows, find
from geopy.errors import InputError
from geopy.sp.level import Level, answer_of
from geopy.sp.uniform import UniformSpace

_TOLERANCE = 1e-8  # well above the coefficients that a refinement matrix drops as round-off


def check_level(level: Level) -> None:
    """Raise an ``InputError`` that names the first member of a level, or of the next one, that is wrong.

    Let C be the matrix of ``combine`` and D that of ``duals``. Then D C = I, ``support`` lists the elements
    on which C puts each function, and each function is a sum of those of the ``finer`` level. A level that
    breaks these rules gives wrong numbers and no error. All functions are visited, so use a small mesh.

    >>> import geopy as gp
    >>> check_level(gp.NurbsSpace(gp.CartesianMesh(gp.geo.ring(), nsub=2, nquad=3), degree=2).level)
    """
    coarse = UniformSpace(level)
    finer = level.finer
    if not isinstance(finer, Level) or finer is not level.finer:
        raise _flaw(level, "finer", "must be a property that keeps its Level: use @extend.lazy")
    if finer.bsplines is not level.bsplines.finer:
        raise _flaw(level, "finer", "must be made of self.bsplines.finer")
    fine = UniformSpace(finer)

    for space in (coarse, fine):
        _check_duals(space)
        _check_support(space)
    _check_nested(coarse, fine)


def _check_duals(space: UniformSpace) -> None:
    level = space.level
    rows = answer_of(level.duals, space.functions)
    duals = _matrix(rows, _all_bsplines(level))
    if duals is None:
        raise _flaw(level, "duals", "must have the ids of B-splines as its columns")
    if _differ(duals @ _in_bsplines(space), sparse.eye_array(space.ndof, format="csr")):
        raise _flaw(level, "duals", "does not give back the coefficients of the functions of combine")


def _check_support(space: UniformSpace) -> None:
    level = space.level
    rows = answer_of(level.support, space.functions)
    listed = _matrix(rows._replace(values=np.ones(len(rows.columns))), space.msh.all_elements())

    on_elements = level.bsplines.support(_all_bsplines(level)).to_scipy(space.msh.nel)
    pattern = _in_bsplines(space)
    pattern.data[:] = 1
    found = (pattern.T @ on_elements).sign()
    if listed is None or _differ(listed, found):
        raise _flaw(level, "support", "must list, each once, the elements on which combine puts a function")


def _check_nested(coarse: UniformSpace, fine: UniformSpace) -> None:
    level = coarse.level
    refinement = _matrix(level.two_scale(fine.functions), coarse.functions)
    knot_insertion = level.bsplines.two_scale(_all_bsplines(fine.level))
    exact = knot_insertion.to_scipy(level.bsplines.numbering.size) @ _in_bsplines(coarse)
    if refinement is None or _differ(_in_bsplines(fine) @ refinement, exact):
        raise _flaw(level, "finer", "does not contain all functions of the level")


def _all_bsplines(level: Level) -> Indices:
    return np.arange(level.bsplines.numbering.size)


def _in_bsplines(space: UniformSpace) -> Matrix:
    """C (B-splines, ndof). On a whole mesh, the rows of the extraction are all B-splines in their order."""
    return space.extraction.matrix.to_scipy(space.ndof)


def _matrix(rows: SparseRows, ids: Indices) -> Matrix | None:
    """The rows with a column for each of some ascending ids, or None if they name others."""
    columns, found = find(ids, rows.columns)
    return rows._replace(columns=columns).to_scipy(len(ids)) if found.all() else None


def _differ(a: Matrix, b: Matrix) -> bool:
    agree = abs(a - b).max() <= _TOLERANCE * abs(b).max()  # false for a NaN too
    return not agree


def _flaw(level: Level, member: str, complaint: str) -> InputError:
    return InputError(f"{type(level).__name__}.{member} {complaint}")

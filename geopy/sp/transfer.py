"""The matrix from a space to a larger one, from nothing but their extractions.

On each fine element, knot insertion and degree elevation write the coarse functions in the fine B-splines.
Duals then read off their coefficients in the fine basis. Both steps take for granted that the spaces are
nested, so the result is tried on a random member of the coarse space.
"""

from math import prod
from typing import NamedTuple, NoReturn, Protocol

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.sparse_rows import SparseRows
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import same_geometry
from geopy.msh.regions import within
from geopy.sp.extraction import Extraction, local_counts
from geopy.sp.left_inverse import least_of_each, solve_by_duals
from geopy.sp.polar_forms import shares
from geopy.sp.values import Values

_SAME_VALUE = 1e-8  # for a function whose B-spline coefficients are of order one
_SAME_JOINED_VALUE = 1e-5  # files round their knots and weights, so the sides of a joint agree no better
_SAMPLES = 2  # in each element


class Described(Protocol):
    """As much of a :class:`geopy.Space` as a transfer needs beside its extraction."""

    msh: Mesh
    ndof: int
    continuity: int
    shape: tuple[int, ...]
    periodic: tuple[int, ...]
    push_forward: type[Values]


class Extracted(NamedTuple):
    """A space with its checked extraction."""

    space: Described
    extraction: Extraction

    def normalized(self) -> tuple[Matrix, Array]:
        """The extraction's matrix with 1 as the largest entry of each column, and the factors for that."""
        matrix = self.extraction.matrix.to_scipy(self.space.ndof)
        largest = np.zeros(self.space.ndof)
        np.maximum.at(largest, matrix.indices, np.abs(matrix.data))
        factors = 1 / np.where(largest > 0, largest, 1)
        matrix.data *= factors[matrix.indices]
        return matrix, factors

    def rows_by_component(self) -> list[Indices]:
        """For each component, the rows (nel, local B-splines)."""
        ends = np.cumsum([prod(local_counts(knots)) for knots in self.extraction.knots])
        return np.split(self.extraction.rows, ends[:-1], axis=1)

    def values(self, coefficients: Array, elements: Indices, xi: Array) -> Array:
        """û (components, points, n) at parameters (ndim, points, n), for a coefficient in each row."""
        components = []
        for knots, rows in zip(self.extraction.knots, self.rows_by_component()):
            values = coefficients[rows[elements].T][:, None]
            for local, x in zip(knots, xi):
                (bsplines,) = tensor_product.tabulate_bsplines(local.take(elements, axis=1), x, 0)
                values = (values.reshape(-1, len(bsplines), *values.shape[1:]) * bsplines).sum(axis=1)
            components.append(values[0])
        return np.array(components)


def transfer_matrix(coarse: Extracted, fine: Extracted) -> Matrix:
    """The matrix (fine ndof, coarse ndof) whose columns are the coarse functions in the fine basis."""
    _require_same_kind(coarse, fine)
    parents = _parents(coarse.space, fine.space)
    E_coarse, coarse_factors = coarse.normalized()
    E_fine, fine_factors = fine.normalized()

    insertion = _Insertion(coarse, fine, parents)
    P = solve_by_duals(
        E_fine[insertion.rows],
        fine.space.msh.cells.level[insertion.elements],
        lambda which: insertion.matrix(which) @ E_coarse,
        coarse.space.ndof,
    )

    u = np.random.default_rng(0).uniform(-1, 1, coarse.space.ndof)
    _require_same_function(coarse, E_coarse @ u, fine, E_fine @ (P @ u), parents)

    P = sparse.csr_array(sparse.diags_array(fine_factors) @ P @ sparse.diags_array(1 / coarse_factors))
    P.sort_indices()
    return P


class _Insertion:
    """The coefficients of the fine B-splines, in terms of those of the coarse ones.

    Any element on which a B-spline lives tells its coefficient. We take the one with the least sum of
    absolute shares: a small element next to large ones would extrapolate, and lose digits.

    Attributes
    ----------
    rows, elements
        The rows of the fine extraction that are in use, and the element that is chosen for each.
    """

    def __init__(self, coarse: Extracted, fine: Extracted, parents: Indices) -> None:
        self._parents = parents
        self._coarse_rows = coarse.rows_by_component()
        self._ncolumns = coarse.extraction.matrix.nrows
        self._shares = [
            [shares(ours[:, parents], theirs) for ours, theirs in zip(*both)]
            for both in zip(coarse.extraction.knots, fine.extraction.knots)
        ]

        growth = [tensor_product.outer([np.abs(s).sum(axis=0) for s in each]) for each in self._shares]
        self.rows, places = least_of_each(fine.extraction.rows.T.ravel(), np.vstack(growth).ravel())
        self._local, self.elements = np.divmod(places, len(parents))

    def matrix(self, which: Indices) -> Matrix:
        """For some places in :attr:`rows`, the shares of all coarse rows."""
        total = sparse.csr_array((len(which), self._ncolumns))
        local = self._local[which]
        for by_direction, coarse_rows in zip(self._shares, self._coarse_rows):
            counts = [each.shape[1] for each in by_direction]
            here = np.flatnonzero((local >= 0) & (local < prod(counts)))
            elements = self.elements[which[here]]
            index = np.unravel_index(local[here], counts, order="F")
            weights = tensor_product.outer([each[:, i, elements] for each, i in zip(by_direction, index)])
            part = SparseRows.from_table(coarse_rows[self._parents[elements]], weights.T)
            total += sparse.csr_array((part.values, (here[part.rows], part.columns)), total.shape)
            local = local - prod(counts)
        return total


def _require_same_kind(coarse: Extracted, fine: Extracted) -> None:
    old = coarse.space
    new = fine.space
    if not same_geometry(old.msh.geometry, new.msh.geometry):
        _refuse(old, new, "they lie on different geometries")
    if old.shape != new.shape:
        _refuse(old, new, f"their values have the shapes {old.shape} and {new.shape}")
    if old.push_forward is not new.push_forward:
        maps = f"{old.push_forward.__name__} and {new.push_forward.__name__}"
        _refuse(old, new, f"their functions are mapped to the domain in different ways, by {maps}")
    for ours, theirs in zip(coarse.extraction.knots, fine.extraction.knots):
        for k, (before, after) in enumerate(zip(local_counts(ours), local_counts(theirs))):
            if after < before:
                _refuse(old, new, f"the degree falls from {before - 1} to {after - 1} in direction {k}")


def _parents(old: Described, new: Described) -> Indices:
    """The coarse element around each fine one."""
    cells = new.msh.cells
    parents = old.msh.locate(cells.patch, cells.center)
    inside = within(cells.lower, cells.upper, old.msh.cells.take(parents))
    if not inside.all():
        element = inside.argmin()
        _refuse(old, new, f"element {element} of the new mesh reaches over several elements of the old one")
    return parents


def _require_same_function(
    coarse: Extracted, before: Array, fine: Extracted, after: Array, parents: Indices
) -> None:
    """Compare two functions, given by their B-spline coefficients, at random points of all fine elements."""
    old = coarse.space
    new = fine.space
    cells = new.msh.cells
    fractions = np.random.default_rng(0).random((new.msh.ndim, _SAMPLES, new.msh.nel))
    xi = cells.lower[:, None] + fractions * cells.width[:, None]
    difference = fine.values(after, np.arange(new.msh.nel), xi) - coarse.values(before, parents, xi)
    errors = np.abs(difference).max(axis=(0, 1))
    has_joints = new.periodic or new.msh.geometry.interfaces
    if errors.max() <= (_SAME_JOINED_VALUE if has_joints else _SAME_VALUE):
        return

    joined = sorted(set(new.periodic) - set(old.periodic))
    if joined:
        _refuse(old, new, f"only the new space is periodic in direction {joined[0]}")
    if new.continuity > old.continuity:
        _refuse(old, new, f"the new space is smoother, C{new.continuity} against C{old.continuity}")
    _refuse(old, new, f"near its element {errors.argmax()}, the new space is smoother or lacks functions")


def _refuse(old: Described, new: Described, reason: str) -> NoReturn:
    raise InputError(
        f"{old!r} cannot be transferred to {new!r}: {reason}. "
        "Between spaces that are not nested, l2_projection gives the nearest field"
    )

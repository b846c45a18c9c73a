"""The B-splines of a space on a batch of points, as the kernels want them."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Indices
from geopy._base.weak_pairs import WeakPairs
from geopy._tensor_product.sums import Tables
from geopy.errors import InputError
from geopy.msh.points import Points
from geopy.msh.regions import elements_holding
from geopy.sp.cell_basis import tables_of
from geopy.sp.space import Space, extraction_of


class LocalBasis(NamedTuple):
    """The B-splines on a batch of cells: ``tables[component]``, and their ``rows`` (n, local).

    ``blocks`` says which of the local B-splines belong to each component.
    """

    tables: list[Tables]
    rows: Indices
    blocks: list[slice]

    @classmethod
    def of(cls, tables: list[Tables], rows: Indices) -> "LocalBasis":
        ends = [0, *accumulate([table.nfunctions for table in tables])]
        return cls(tables, rows, [slice(start, end) for start, end in pairwise(ends)])


_BASES: WeakPairs[Points, Space, LocalBasis] = WeakPairs()


def local_basis(space: Space, q: Points) -> LocalBasis:
    """The B-splines at some points, each cell of which must lie in one element of the space."""
    known = _BASES[q]
    basis = known.get(space)
    if basis is None:
        basis = known[space] = _tabulated(space, q)
    return basis


def two_sided_basis(space: Space, q: Points) -> LocalBasis:
    """The same, but on an interface those of both patches in a row."""
    basis = local_basis(space, q)
    if q.opposite is None:
        return basis
    other = local_basis(space, q.opposite)
    return LocalBasis.of(basis.tables + other.tables, np.hstack([basis.rows, other.rows]))


def two_sided_rows(space: Space, q: Points) -> Indices:
    """The rows of :func:`two_sided_basis`, without waiting for its tables."""
    rows = extraction_of(space).rows.take(_elements(space, q), axis=0)
    return rows if q.opposite is None else np.hstack([rows, two_sided_rows(space, q.opposite)])


def _tabulated(space: Space, q: Points) -> LocalBasis:
    extraction = extraction_of(space)
    elements = _elements(space, q)
    rows = np.asfortranarray(extraction.rows.take(elements, axis=0))  # the kernels want the cells last
    return LocalBasis.of(tables_of(extraction, elements, q), rows)


def _elements(space: Space, q: Points) -> Indices:
    elements = elements_holding(space.msh, q)
    if elements is None:
        raise InputError("the cells of these points are cut by the elements of the space")
    return elements

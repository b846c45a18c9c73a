"""Boxes in the parameter domains of the patches, and the numbering of a grid on each patch."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy.errors import InputError

_MOST_IDS = 2**62  # sums of two ids still fit into 64 bits


class Cells(NamedTuple):
    """n boxes: ``patch`` and ``level`` are (n,); the corners ``lower`` and ``upper`` are (ndim, n).

    >>> import geopy as gp
    >>> gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=1).cells.center
    array([[0.25, 0.75]])
    """

    patch: Indices
    level: Indices
    lower: Array
    upper: Array

    @property
    def center(self) -> Array:
        """The parameters (ndim, n) of the middle of each box."""
        return (self.lower + self.upper) / 2

    @property
    def width(self) -> Array:
        """The extent (ndim, n) of each box in each parameter."""
        return self.upper - self.lower

    def take(self, which: Indices | Mask | slice) -> "Cells":
        """Some of the boxes."""
        if isinstance(which, slice) or which.dtype == bool:
            which = np.arange(len(self.patch))[which]
        # Unlike indexing, take leaves the last axis contiguous, as the kernels want it.
        return Cells._make(array.take(which, axis=-1) for array in self)

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        """The boxes of all parts, one part after the other."""
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts)))


class Grids:
    """Numbers the entries of one tensor grid per patch: patch by patch, the first direction fastest.

    The entry with some ``index`` on a patch has the *id* offsets[patch] + Σ index[k] strides[patch, k].

    Attributes
    ----------
    shapes
        For each patch, the number of entries in each direction.
    size
        The number of all entries.
    offsets, strides
        The first id of each patch and then ``size``; the steps (patches, ndim) between neighbours.

    >>> Grids([(2, 3), (4, 4)]).ravel(1, np.array([[1], [2]]))
    array([15])
    """

    def __init__(self, shapes: Sequence[Sequence[int]]) -> None:
        self.shapes = [tuple(map(int, shape)) for shape in shapes]
        sizes = [prod(shape) for shape in self.shapes]
        self.size = sum(sizes)
        if self.size >= _MOST_IDS:
            raise InputError(f"a level with {self.size:.1e} elements or functions is too fine to be numbered")
        self.offsets = np.cumsum([0, *sizes])
        self.strides = np.array([[prod(shape[:k]) for k in range(len(shape))] for shape in self.shapes])

    def split(self, ids: Indices) -> Iterator[tuple[int, Indices | slice, Indices]]:
        """For each patch: its number, which of the ids lie on it, and their indices (ndim, ·) there."""
        groups = by_patch(self.patch_of(ids)) if len(self.shapes) > 1 else [(0, slice(None))]
        for patch, which in groups:
            rest = ids[which] - self.offsets[patch]
            ndim = len(self.shapes[patch])
            index = np.empty((ndim, len(rest)), np.int64)
            for k in reversed(range(1, ndim)):
                index[k] = rest // self.strides[patch, k]
                rest -= index[k] * self.strides[patch, k]
            index[0] = rest
            yield patch, which, index

    def patch_of(self, ids: Indices) -> Indices:
        """The patch of each id."""
        return self.offsets.searchsorted(ids, side="right") - 1

    def ravel(self, patch: int, index: Sequence[Indices] | Indices) -> Indices:
        """The ids of the entries with one array of indices per direction. The arrays broadcast."""
        steps = (i * stride for i, stride in zip(index, self.strides[patch]))
        return sum(steps, start=self.offsets[patch])

    def ravel_products(self, patch: int, indices: Sequence[Indices]) -> Indices:
        """The ids (m_0 m_1 ..., n) of n tensor products of the index lists (m_k, n)."""
        ids = indices[0] + self.offsets[patch]
        for index, stride in zip(indices[1:], self.strides[patch, 1:]):
            combinations = index[:, None] * stride + ids
            ids = combinations.reshape(len(index) * len(ids), ids.shape[1])
        return ids


def by_patch(patch: Indices) -> list[tuple[int, Indices | slice]]:
    """Each patch that occurs, with the places where it does. Slices are preferred, as they copy nothing."""
    if len(patch) and patch.min() == patch.max():
        return [(int(patch[0]), slice(None))]
    counts = np.bincount(patch)
    ascending = (patch[1:] >= patch[:-1]).all()
    if ascending:
        ends = [0, *counts.cumsum().tolist()]
        return [(k, slice(start, end)) for k, (start, end) in enumerate(pairwise(ends)) if start < end]
    return [(int(k), np.flatnonzero(patch == k)) for k in np.flatnonzero(counts)]

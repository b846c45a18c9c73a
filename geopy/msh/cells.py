"""Boxes in the parameter domains of the patches, and the numbering of a grid on each patch."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy.errors import InputError


class Cells(NamedTuple):
    """n boxes: ``patch`` and ``level`` are (n,); the corners ``lower`` and ``upper`` are (ndim, n)."""

    patch: Indices
    level: Indices
    lower: Array
    upper: Array

    @property
    def center(self) -> Array:
        return (self.lower + self.upper) / 2

    def take(self, which: Indices | Mask | slice) -> "Cells":
        listed = isinstance(which, np.ndarray) and which.dtype != bool
        numbers: Any = which if listed else np.arange(len(self.patch))[which]
        return Cells._make(array.take(numbers, axis=-1) for array in self)

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts)))


class Grids:
    """Numbers the entries of one tensor grid per patch: patch by patch, the first direction fastest."""

    def __init__(self, shapes: Sequence[Sequence[int]]) -> None:
        self.shapes = [tuple(map(int, shape)) for shape in shapes]
        self.size = sum(map(prod, self.shapes))
        if self.size >= 2**62:
            raise InputError(f"a level with {self.size:.1e} elements or functions is too fine to be numbered")
        self.offsets = np.cumsum([0, *map(prod, self.shapes)])
        self.strides = np.array([[prod(shape[:k]) for k in range(len(shape))] for shape in self.shapes])

    def split(self, ids: Indices) -> Iterator[tuple[int, Indices | slice, Indices]]:
        """For each patch: its number, which of the ids lie on it, and their indices (ndim, ·) there."""
        groups = by_patch(self.patch_of(ids)) if len(self.shapes) > 1 else [(0, slice(None))]
        for patch, which in groups:
            rest = ids[which] - self.offsets[patch]
            index = np.empty((len(self.shapes[patch]), len(rest)), np.int64)
            for k in range(len(index) - 1, 0, -1):
                index[k] = rest // self.strides[patch, k]
                rest -= index[k] * self.strides[patch, k]
            index[0] = rest
            yield patch, which, index

    def patch_of(self, ids: Indices) -> Indices:
        return self.offsets.searchsorted(ids, side="right") - 1

    def ravel(self, patch: int, index: Sequence[Indices] | Indices) -> Indices:
        """The ids of the entries with one array of indices per direction. The arrays broadcast."""
        return sum((i * stride for i, stride in zip(index, self.strides[patch])), self.offsets[patch])

    def ravel_products(self, patch: int, indices: Sequence[Indices]) -> Indices:
        """The ids (m_0 m_1 ..., n) of n tensor products of the index lists (m_k, n)."""
        ids = indices[0] + self.offsets[patch]
        for index, stride in zip(indices[1:], self.strides[patch, 1:]):
            ids = (index[:, None] * stride + ids).reshape(len(index) * len(ids), ids.shape[1])
        return ids


def by_patch(patch: Indices) -> list[tuple[int, Indices | slice]]:
    """Each patch that occurs, with the places where it does."""
    if len(patch) and patch.min() == patch.max():
        return [(int(patch[0]), slice(None))]
    if (patch[1:] >= patch[:-1]).all():
        ends = [0, *np.bincount(patch).cumsum().tolist()]
        return [(k, slice(start, end)) for k, (start, end) in enumerate(pairwise(ends)) if start < end]
    return [(int(k), np.flatnonzero(patch == k)) for k in np.flatnonzero(np.bincount(patch))]

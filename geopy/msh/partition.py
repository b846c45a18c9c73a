"""Dealing the elements of a mesh out to ranks.

The elements are ordered along Morton's curve, patch by patch, and each rank gets a run of equal length. Every
element has as many points and B-splines as the next, so that is equal work. It depends on the mesh alone.
"""

from weakref import WeakKeyDictionary

import numpy as np

from geopy._base.arrays import Indices
from geopy._base.ranks import Ranks
from geopy.msh.cells import Cells, by_patch
from geopy.msh.regions import Elements

_KEY_BITS = 62

_ORDERS: WeakKeyDictionary[Elements, Indices] = WeakKeyDictionary()


def elements_of_rank(msh: Elements, ranks: Ranks) -> Indices:
    """Those of this process, ascending."""
    if ranks.size == 1:
        return np.arange(msh.nel)
    if msh not in _ORDERS:
        _ORDERS[msh] = curve_order(msh.cells)
    return run_of(_ORDERS[msh], ranks.rank, ranks.size)


def curve_order(cells: Cells) -> Indices:
    """The numbers of the cells, in the order in which the curve passes them."""
    numbers = np.arange(len(cells.patch))
    by_curve = [numbers[which][_order_on_patch(cells, which)] for _, which in by_patch(cells.patch)]
    return np.concatenate(by_curve)


def run_of(order: Indices, rank: int, size: int) -> Indices:
    """The elements of one of ``size`` ranks, ascending. There may be none.

    >>> [run_of(np.array([0, 1, 3, 2, 4]), rank, size=2).tolist() for rank in range(2)]
    [[0, 1], [2, 3, 4]]
    """
    return np.sort(order[len(order) * rank // size : len(order) * (rank + 1) // size])


def _order_on_patch(cells: Cells, which: Indices | slice) -> Indices:
    """Lengths count in the thinnest elements of each direction, so that a run has few at its surface."""
    lower = cells.lower[:, which]
    upper = cells.upper[:, which]
    ndim = len(lower)
    counts = np.array([1 / (high - low).min() for low, high in zip(lower, upper)])
    bits = min(int(np.log2(counts.max())) + 2, _KEY_BITS // ndim)

    keys = np.zeros(lower.shape[1], np.int64)
    for k in range(ndim):
        centers = (lower[k] + upper[k]) / 2
        ticks = (centers * (counts[k] / counts.max() * 2**bits)).astype(np.int64)
        for bit in range(bits):
            keys |= (ticks >> bit & 1) << (ndim * bit + k)
    return np.argsort(keys, kind="stable")

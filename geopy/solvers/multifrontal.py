"""A sparse LU factorisation without pivoting, several times faster than SuperLU on spline matrices.

Nested dissection cuts the unknowns in two by a separator, and each half again. From the leaves of that tree
up, each node gathers its unknowns and their later neighbours in a dense *front*, eliminates its own, and
hands the Schur complement to its parent. Splines have thick separators, so most of the work is dense.
"""

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Matrix
from geopy.solvers.gmres import Inverse

_LEAF_SIZE = 32


class EliminationTree:
    """The order of elimination and the fronts, for all matrices with one sparsity."""

    def __init__(self, A: Matrix) -> None:
        self._pattern, transposed = (A.indptr, A.indices), A.tocsc()
        if not self.fits(transposed):
            A = A.copy()
            A.data[:] = 1.0
            A = A + A.T
        graph = A.indptr, A.indices
        self._order, nodes = _kernels.dissection.dissect(graph, _LEAF_SIZE)
        self._place = np.empty_like(self._order)
        self._place[self._order] = np.arange(len(self._order))
        starts, members = _kernels.dissection.list_fronts(graph, self._order, self._place, nodes)
        self._arrays = self._order, self._place, nodes, starts, members
        size = np.diff(starts)
        later = size - (nodes[:, 1] - nodes[:, 0])
        self._entries = int((size**2 - later**2).sum())
        self._stack_size = _deepest_stack(nodes[:, 2], later**2)

    def fits(self, A: Matrix) -> bool:
        return all(map(np.array_equal, self._pattern, (A.indptr, A.indices)))

    def factorize(self, A: Matrix) -> Inverse:
        """The map from b to A⁻¹ b. A tiny pivot spoils it silently, so the caller checks the residual."""
        transposed, factors = A.tocsc(), np.empty(self._entries)
        by_rows, by_columns = ((each.indptr, each.indices, each.data) for each in (A, transposed))
        _kernels.fronts.factorize(by_rows, by_columns, self._arrays, factors, np.empty(self._stack_size))

        def solve(b: Array) -> Array:
            x = b[self._order]
            _kernels.fronts.substitute(self._arrays, factors, x)
            return x[self._place]

        return solve


def widest_front(A: Matrix) -> int:
    """The most unknowns at one distance from the last one: a quick guess at the largest separator."""
    n = A.shape[0]
    levels, waiting, queue = np.empty(2 * n + 2, np.int64), np.zeros(n, np.uint8), np.empty(n, np.int64)
    nlevels = _kernels.dissection.search((A.indptr, A.indices), np.arange(n), 1, waiting, queue, levels)
    return int(np.diff(levels[: nlevels + 1]).max())


def _deepest_stack(children: Indices, sizes: Indices) -> int:
    tops, deepest = [0], 0
    for count, size in zip(children.tolist(), sizes.tolist()):
        del tops[len(tops) - count :]
        tops.append(tops[-1] + size)
        deepest = max(deepest, tops[-1])
    return deepest

"""A sparse LU factorisation without pivoting, several times faster than SuperLU on spline matrices.

Nested dissection cuts the unknowns in two by a separator, and each half again. From the leaves of that tree
up, each node gathers its unknowns and their later neighbours in a dense *front*, eliminates its own, and
hands the Schur complement to its parent. Splines have thick separators, so most of the work is dense.
"""

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import checked_matrix
from geopy.solvers.complex_fronts import ComplexFactors
from geopy.solvers.gmres import Inverse

_LEAF_SIZE = 32  # a part with no more unknowns is not cut again


class EliminationTree:
    """The order of elimination and the fronts, for all matrices with one sparsity."""

    def __init__(self, A: Matrix) -> None:
        A = checked_matrix("the matrix", A, allow_complex=True)
        self._pattern = (A.indptr.copy(), A.indices.copy())  # the owner may change them in place
        if not self.fits(A.tocsc()):  # the dissection needs a symmetric pattern
            A = _symmetric_pattern(A)
        graph = (A.indptr, A.indices)

        self._order, nodes = _kernels.dissection.dissect(graph, _LEAF_SIZE)
        self._place = np.empty_like(self._order)
        self._place[self._order] = np.arange(len(self._order))
        starts, members = _kernels.dissection.list_fronts(graph, self._order, self._place, nodes)
        self._arrays = (self._order, self._place, nodes, starts, members)

        # Of a front, the block of the later unknowns goes on a stack. The rest stays, as factors.
        first, end, children = nodes.T
        front_sizes = np.diff(starts)
        later = front_sizes - (end - first)
        self._entries = int((front_sizes**2 - later**2).sum())
        self._stack_size = _deepest_stack(children, later**2)

    def fits(self, A: Matrix) -> bool:
        """Whether A has the sparsity for which the tree was made."""
        indptr, indices = self._pattern
        return np.array_equal(indptr, A.indptr) and np.array_equal(indices, A.indices)

    def factorize(self, A: Matrix) -> Inverse:
        """The map from b to A⁻¹ b. A tiny pivot spoils it silently, so the caller checks the residual."""
        A = checked_matrix("the matrix", A, allow_complex=True)
        if is_complex(A):
            return ComplexFactors(A, *self._arrays).solve
        transposed = A.tocsc()
        by_rows = (A.indptr, A.indices, A.data)
        by_columns = (transposed.indptr, transposed.indices, transposed.data)
        factors = np.empty(self._entries)
        _kernels.fronts.factorize(by_rows, by_columns, self._arrays, factors, np.empty(self._stack_size))

        def solve(b: Array) -> Array:
            x = b[self._order]
            _kernels.fronts.substitute(self._arrays, factors, x)
            return x[self._place]

        return solve


def widest_front(A: Matrix) -> int:
    """The most unknowns at one distance from the last one: a quick guess at the largest separator."""
    n = A.shape[0]
    waiting = np.zeros(n, np.uint8)
    queue = np.empty(n, np.int64)
    levels = np.empty(2 * n + 2, np.int64)  # where each distance starts in the queue
    nlevels = _kernels.dissection.search((A.indptr, A.indices), np.arange(n), 1, waiting, queue, levels)
    return int(np.diff(levels[: nlevels + 1]).max())


def _symmetric_pattern(A: Matrix) -> Matrix:
    """A matrix with an entry wherever A or its transpose has one."""
    ones = A.copy()
    ones.data[:] = 1.0  # so that nothing cancels in the sum
    return ones + ones.T


def _deepest_stack(children: Indices, sizes: Indices) -> int:
    """The most that the stack holds, if each node in turn replaces its children's blocks by its own."""
    tops = [0]
    deepest = 0
    for count, size in zip(children.tolist(), sizes.tolist()):
        del tops[len(tops) - count :]
        tops.append(tops[-1] + size)
        deepest = max(deepest, tops[-1])
    return deepest

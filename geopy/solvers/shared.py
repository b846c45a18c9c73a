"""A matrix that is the sum of one share on each rank."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import checked_matrix, tidied
from geopy._base.lazy import lazy
from geopy._base.notices import warn
from geopy._base.ranks import ALONE, Ranks
from geopy.errors import InputError
from geopy.solvers import sparse_sums
from geopy.solvers.operators import Linear, Operator, Place, matrix_of


class SharedMatrix(Operator):
    """A = Σ A_r, where the ``share`` A_r holds what the elements of rank r give. It has the shape of A.

    Sums, multiples, blocks, Aᵀ and Zᵀ A Z are linear in A, so each rank forms them from its share alone.
    All ranks take part in a product with a vector, which they get whole. ``tocsr`` gathers the entries.

    ``functions`` gives, for each unknown, the number of its basis function. Several fields in one space
    have the same ones, and a solver keeps their unknowns together.
    """

    guess = None  # of a preconditioner that needs no entries
    has_cheap_matrix = False

    def __init__(self, share: Matrix, ranks: Ranks, functions: Indices | None = None) -> None:
        self.share = share
        self.ranks = ranks
        self.shape = share.shape
        self.dtype = share.dtype
        self.ndim = 2
        self._functions = functions

    @classmethod
    def of(cls, A: object, ranks: Ranks) -> "SharedMatrix":
        """Of a matrix that every rank has whole, each takes some rows, so that it counts once."""
        if isinstance(A, SharedMatrix):
            return A
        whole = checked_matrix("the matrix", matrix_of(A), allow_complex=True)
        first, last = (whole.shape[0] * rank // ranks.size for rank in (ranks.rank, ranks.rank + 1))
        start, end = whole.indptr[[first, last]]
        indptr = whole.indptr.clip(start, end) - start
        return cls(
            sparse.csr_array((whole.data[start:end], whole.indices[start:end], indptr), whole.shape), ranks
        )

    def __repr__(self) -> str:
        return f"<matrix of the shape {self.shape}, in shares on {self.ranks.size} ranks>"

    @property
    def functions(self) -> Indices:
        return np.arange(self.shape[0]) if self._functions is None else self._functions

    @property
    def T(self) -> "SharedMatrix":
        return self._with(sparse.csr_array(self.share.T))

    def __matmul__(self, x: Any) -> Any:
        if isinstance(x, Operator) or sparse.issparse(x):
            return SharedMatrix(sparse.csr_array(self.share @ matrix_of(x)), self.ranks)
        return self.ranks.summed(lambda: sparse_sums.product(self.share, np.asarray(x)))

    def __rmatmul__(self, x: Any) -> Any:
        if sparse.issparse(x):
            return SharedMatrix(sparse.csr_array(x @ self.share), self.ranks)
        return self.ranks.summed(lambda: x @ self.share)

    def __mul__(self, factor: Any) -> "SharedMatrix":
        if np.ndim(factor):
            raise InputError("a matrix that the ranks share can be multiplied by a number, or with @")
        return self._with(factor * self.share)

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "SharedMatrix":
        return self * (1 / divisor)

    def __neg__(self) -> "SharedMatrix":
        return self * -1.0

    def __add__(self, other: Linear) -> "SharedMatrix":
        if isinstance(other, int) and other == 0:  # sum starts from it
            return self
        return self.plus(other, 1.0, 1.0)

    __radd__ = __add__

    def __sub__(self, other: Linear) -> "SharedMatrix":
        return self.plus(other, 1.0, -1.0)

    def __rsub__(self, other: Linear) -> "SharedMatrix":
        return self.plus(other, -1.0, 1.0)

    def plus(self, other: Linear, a: float, b: float) -> "SharedMatrix":
        """a A + b B."""
        B = SharedMatrix.of(other, self.ranks)
        if is_complex(self.share) or is_complex(B.share):
            total = a * self.share + b * B.share
        else:
            total = sparse_sums.sum_of_matrices(self.share, B.share, a, b)
        return SharedMatrix(total, self.ranks, B._functions if self._functions is None else self._functions)

    def placed(self, row: int, column: int, count: int) -> "SharedMatrix":
        return self.joined({(row, column): self}, count)

    def joined(self, blocks: Mapping[Place, Linear], count: int) -> "SharedMatrix":
        """The whole of count × count blocks, of which this matrix is one."""
        shares = {place: SharedMatrix.of(block, self.ranks).share for place, block in blocks.items()}
        return SharedMatrix(
            sparse_sums.block_matrix(shares, count), self.ranks, np.tile(self.functions, count)
        )

    def reduced(self, basis: Matrix) -> "SharedMatrix":
        by_column = basis.tocsc()
        functions = self.functions[by_column.indices[by_column.indptr[:-1]]]
        return SharedMatrix(tidied(sparse.csr_array(by_column.T @ self.share @ basis)), self.ranks, functions)

    def diagonal(self) -> Array:
        return self.ranks.summed(self.share.diagonal)

    def row_sizes(self) -> Array:
        """In the measure of an operator, which is by the diagonals of the blocks."""

        def of_share() -> Array:
            entries = self.share.tocoo(copy=False)
            functions = self.functions
            chosen = functions[entries.row] == functions[entries.col]
            return np.bincount(entries.row[chosen], np.abs(entries.data[chosen]), self.shape[0]).astype(float)

        return self.ranks.summed(of_share)

    @property
    def is_usable(self) -> bool:
        """Whether PETSc takes it."""
        return not is_complex(self.share)

    @lazy
    def matrix(self) -> Matrix:
        """For a part of geopy that needs all entries."""
        if self.ranks.size > 1:
            warn(
                "this step needs a whole matrix, so every rank gathers it: the result is right, but more "
                "ranks save neither time nor memory in it"
            )
        return self.tocsr()

    def tocsr(self) -> Matrix:
        """The whole matrix, on every rank."""
        first, *others = self.ranks.gathered(lambda: self.share)
        return tidied(sum(others, first))

    def toarray(self) -> Array:
        return self.tocsr().toarray()

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"a matrix that the ranks share has no {name}: its tocsr() gives a SciPy array")

    def __abs__(self) -> Matrix:
        return abs(self.matrix)

    def __getitem__(self, index: Any) -> Any:
        return self.matrix[index]

    def _with(self, share: Matrix) -> "SharedMatrix":
        return SharedMatrix(share, self.ranks, self._functions)


def from_shares(share: Matrix, ranks: Ranks, functions: Indices | None = None) -> Linear:
    """The matrix to which each rank has assembled its share. For a process alone, that is the matrix."""
    if ranks is ALONE:
        return share
    if any(ranks.gathered(lambda: is_complex(share))):  # a rank without elements cannot tell
        share = share.astype(complex, copy=False)
    return SharedMatrix(share, ranks, functions)


def assembled(A: Linear) -> Linear:
    """The entries of an operator, but a shared matrix stays shared."""
    return A if isinstance(A, SharedMatrix) else matrix_of(A)

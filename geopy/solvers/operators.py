"""Matrices that are not assembled until somebody needs their entries."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.conversion import checked_matrix, tidied
from geopy._base.lazy import lazy
from geopy.solvers.sparse_sums import block_matrix, sum_of_matrices

Place = tuple[int, int]  # of a block: its row and its column
Guess = Callable[[Array], Array]  # at A⁻¹ b, for vectors of all unknowns


class SharedProduct(NamedTuple):
    """The product of some terms with all fields (count, size) at once, and the ``other`` terms."""

    product: Callable[[Array], Array]
    others: "Sequence[Term]"


class Piece(ABC):
    """A square block of an operator."""

    @abstractmethod
    def apply(self, x: Array) -> Array | None:
        """The product with a vector, or None if the block is zero."""

    @property
    @abstractmethod
    def matrix(self) -> Matrix:
        """Its entries."""

    @property
    @abstractmethod
    def diagonal(self) -> Array:
        """Its diagonal, roughly."""

    @property
    @abstractmethod
    def is_usable(self) -> bool:
        """False if it is complex, or not finite. Then only its matrix will do."""

    @property
    @abstractmethod
    def has_cheap_matrix(self) -> bool:
        """Whether its rows are so short that ILU(0) gains a few digits sooner than any guess."""

    @abstractmethod
    def guess_for(self, whole: "Operator") -> Guess | None:
        """A preconditioner for an operator whose pieces are all of this kind, if it needs no entries."""

    def shared_product(self, terms: "Sequence[Term]") -> SharedProduct | None:
        """For terms of this kind that can share their work."""
        return None


class Term(NamedTuple):
    place: Place
    weight: float
    piece: Piece


class Operator:
    """A sum of weighted pieces, in ``count`` × ``count`` blocks with ``size`` rows each.

    With a ``basis`` Z, it is Zᵀ (that sum) Z. In a sum with a matrix, it becomes a matrix.
    """

    dtype = np.dtype(float)
    __array_ufunc__ = None  # so that NumPy's numbers leave a product to us

    def __init__(self, terms: Sequence[Term], size: int, count: int = 1, basis: Matrix | None = None) -> None:
        self.terms = terms
        self.size = size
        self.count = count
        self.basis = basis
        n = count * size if basis is None else basis.shape[1]
        self.shape = (n, n)

    def __repr__(self) -> str:
        return f"<Operator of the shape {self.shape}>"

    def __matmul__(self, x: Array) -> Array:
        return self.within(self._whole_product, x)

    def __mul__(self, factor: float) -> "Operator":
        terms = [term._replace(weight=factor * term.weight) for term in self.terms]
        return Operator(terms, self.size, self.count, self.basis)

    __rmul__ = __mul__

    def __add__(self, other: "Linear") -> "Linear":
        if not (isinstance(other, Operator) and other.count == self.count and other.basis is self.basis):
            return self.matrix + matrix_of(other)
        return Operator([*self.terms, *other.terms], self.size, self.count, self.basis)

    __radd__ = __add__

    def __sub__(self, other: "Linear") -> "Linear":
        return self + (-1.0) * other

    def placed(self, row: int, column: int, count: int) -> "Operator":
        """As the only block of count × count."""
        return Operator([term._replace(place=(row, column)) for term in self.terms], self.size, count)

    def reduced(self, basis: Matrix) -> "Operator":
        """Zᵀ A Z."""
        return Operator(
            self.terms, self.size, self.count, basis if self.basis is None else self.basis @ basis
        )

    def within(self, function: Callable[[Array], Array], x: Array) -> Array:
        """Zᵀ function(Z x)."""
        if self.basis is None:
            return function(x)
        return self._transposed_basis @ function(self.basis @ x)

    def diagonal(self) -> Array:
        """Only roughly. That is enough to scale the rows."""
        return self._of_terms([term for term in self.terms if term.place[0] == term.place[1]], np.positive)

    def row_sizes(self) -> Array:
        """For each row, the sum of the sizes of its diagonal entries in all pieces, roughly."""
        return self._of_terms(self.terms, np.abs)

    @property
    def is_usable(self) -> bool:
        return all(term.piece.is_usable for term in self.terms)

    @property
    def has_cheap_matrix(self) -> bool:
        return self.count == 1 and self.terms[0].piece.has_cheap_matrix

    @lazy
    def guess(self) -> Guess | None:
        return self.terms[0].piece.guess_for(self)

    @lazy
    def matrix(self) -> Matrix:
        places = {term.place for term in self.terms}
        whole = block_matrix({place: self._block(place) for place in places}, self.count)
        return whole if self.basis is None else tidied(sparse.csr_array(self.basis.T @ whole @ self.basis))

    def _block(self, place: Place) -> Matrix:
        terms = [(term.piece.matrix, term.weight) for term in self.terms if term.place == place]
        matrix, weight = terms[0]
        for other, its_weight in terms[1:]:
            matrix = sum_of_matrices(matrix, other, weight, its_weight)
            weight = 1.0
        return matrix if weight == 1 else weight * matrix

    def _whole_product(self, x: Array) -> Array:
        parts = x.reshape(self.count, self.size)
        shared = self._shared_product
        result = shared.product(parts) if shared else np.zeros((self.count, self.size))
        for (row, column), weight, piece in shared.others if shared else self.terms:
            if weight and (product := piece.apply(parts[column])) is not None:
                result[row] += weight * product
        return result.ravel()

    @lazy
    def _shared_product(self) -> SharedProduct | None:
        return self.terms[0].piece.shared_product(self.terms)

    def _of_terms(self, terms: Sequence[Term], function: np.ufunc) -> Array:
        total = np.zeros((self.count, self.size))
        for (row, _), weight, piece in terms:
            total[row] += function(weight * piece.diagonal)
        return total.ravel() if self.basis is None else self._transposed_basis**2 @ total.ravel()

    @lazy
    def _transposed_basis(self) -> Matrix:
        assert self.basis is not None
        return self.basis.T


Linear: TypeAlias = Matrix | Operator


def matrix_of(A: object) -> Matrix:
    """The entries of an operator. All else is returned as it is."""
    return A.matrix if isinstance(A, Operator) else A


def checked_linear(name: str, A: object, n: int | None = None, *, allow_complex: bool = False) -> Linear:
    """As ``checked_matrix``, but an operator of the right size stays one."""
    if isinstance(A, Operator) and (n is None or A.shape == (n, n)):
        return A
    return checked_matrix(name, matrix_of(A), n, allow_complex=allow_complex)

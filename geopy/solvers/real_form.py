"""A complex system as a real one of twice the size, for solvers that know real numbers only."""

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.conversion import tidied


class RealForm:
    """The ``matrix`` in which each entry a + ib has become the block [[a, −b], [b, a]].

    The two parts of an unknown stand side by side, so that an incomplete factorisation is that of the complex
    matrix. Each equation is first multiplied by its ``turn``, so that its diagonal entry is positive: an
    imaginary one would be a zero pivot.
    """

    def __init__(self, A: Matrix) -> None:
        self.turn = np.exp(-1j * np.angle(A.diagonal()))
        entries = A.data * np.repeat(self.turn, np.diff(A.indptr))
        blocks = np.stack([entries.real, -entries.imag, entries.imag, entries.real], axis=1)
        size = 2 * A.shape[0]
        by_blocks = sparse.bsr_array((blocks.reshape(-1, 2, 2), A.indices, A.indptr), shape=(size, size))
        self.matrix = tidied(by_blocks.tocsr())

    def load(self, b: Array) -> Array:
        """The real right-hand side (2n,) for a complex one (n,)."""
        return (self.turn * b).view(float)

    def solution(self, x: Array) -> Array:
        """The complex solution (n,) from the real one (2n,)."""
        return x.view(complex)

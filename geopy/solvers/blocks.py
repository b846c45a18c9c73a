"""Systems for several fields at once."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import zip_longest
from operator import add

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.conversion import MatrixLike, checked_floats, checked_matrix, checked_vector, tidied
from geopy.errors import InputError
from geopy.solvers.constraints import Constraints, solve
from geopy.solvers.linear import LinearSolver
from geopy.solvers.operators import Linear, Operator, Place, matrix_of
from geopy.solvers.saddle_point import SaddlePointSolver
from geopy.solvers.shared import SharedMatrix
from geopy.solvers.sparse_sums import block_matrix


class BlockSystem:
    """The equations Σ_j blocks[i][j] x_j = loads[i], as one ``matrix``, ``load`` and set of ``constraints``.

    Parameters
    ----------
    blocks
        Rows of matrices, with None for a zero block. A vector stands for the row or the column of a single
        unknown, such as a Lagrange multiplier: a row below the diagonal, and a column above it.
    loads
        For each row of blocks a vector, or one number for all its entries.
    constraints
        For each field its :class:`Constraints`, or None. Those of the last fields may be left out.

    >>> system = BlockSystem([[np.eye(2), np.ones(2)], [np.ones(2), None]], [[1.0, 3.0], 0.0])
    >>> system.solve()  # the point nearest to (1, 3) whose coordinates sum to 0, and the multiplier
    [array([-1.,  1.]), array([2.])]
    """

    def __init__(
        self,
        blocks: Sequence[Sequence[MatrixLike | None]],
        loads: Sequence[ArrayLike],
        constraints: Sequence[Constraints | None] = (),
    ) -> None:
        count = len(blocks)
        if any(len(row) != count for row in [*blocks, loads]) or len(constraints) > count:
            raise InputError(
                f"{count} fields need {count} x {count} blocks, and as many loads and constraints"
            )

        rows = [_as_matrices(row, diagonal=k) for k, row in enumerate(blocks)]
        self._sizes = [_size_of_field(k, rows) for k in range(count)]
        self._starts = np.cumsum([0, *self._sizes])
        self.matrix = tidied(sparse.block_array(rows, format="csr"))

        loads = [_as_load(load, k) for k, load in enumerate(loads)]
        parts = [fixed or Constraints(n) for fixed, n in zip_longest(constraints, self._sizes)]
        for k, (n, load, fixed) in enumerate(zip(self._sizes, loads, parts)):
            if np.shape(load) not in ((), (n,)) or len(fixed.lift) != n:
                raise InputError(f"field {k} has {n} unknowns, but its load or its constraints do not")
        self.load = np.concatenate([np.broadcast_to(load, n) for load, n in zip(loads, self._sizes)])
        self.constraints = joined_constraints(parts)

    def __repr__(self) -> str:
        sizes = " + ".join(map(str, self._sizes))
        return f"<BlockSystem with {sizes} unknowns>"

    def split(self, x: ArrayLike) -> list[Array]:
        """The part of a vector that belongs to each field."""
        return np.split(self._whole(x), self._starts[1:-1])

    def _whole(self, x: ArrayLike) -> Array:
        """Columns side by side, as eigenvectors come, and complex numbers are split as they are."""
        n = len(self.load)
        if type(x) is np.ndarray and x.shape[:1] == (n,) and (x.ndim > 1 or np.iscomplexobj(x)):
            return x
        return checked_vector("the vector to split", x, n, allow_complex=True)

    def solve(self, *, solver: LinearSolver | None = None) -> list[Array]:
        """The unknowns of each field. The ``solver`` is a :class:`SaddlePointSolver` by default."""
        solver = solver or SaddlePointSolver()
        x = solve(self.matrix, self.load, constraints=self.constraints, solver=solver)
        return self.split(x)


def _as_matrices(row: Sequence[MatrixLike | None], diagonal: int) -> list[Matrix | None]:
    """A row of blocks, in which a vector is a column if it stands to the right of the ``diagonal``."""
    return [_as_matrix(block, upright=k > diagonal) for k, block in enumerate(row)]


def _as_matrix(block: MatrixLike | None, upright: bool) -> Matrix | None:
    if block is None:
        return None
    block = matrix_of(block)
    if np.ndim(block) < 2:
        block = checked_floats("a block", block, allow_complex=True).reshape((-1, 1) if upright else (1, -1))
    return checked_matrix("a block", block, allow_complex=True)


def _as_load(load: ArrayLike, k: int) -> Array:
    name = f"the load of field {k}"
    if np.ndim(load) == 0:
        return checked_floats(name, load, allow_complex=True)
    return checked_vector(name, load, allow_complex=True)


def _size_of_field(k: int, rows: Sequence[Sequence[Matrix | None]]) -> int:
    column = [row[k] for row in rows]
    heights = {block.shape[0] for block in rows[k] if block is not None}
    widths = {block.shape[1] for block in column if block is not None}
    if len(heights) != 1 or heights != widths:
        raise InputError(
            f"the blocks of row {k} have the heights {sorted(heights)}, and those of column {k} the widths "
            f"{sorted(widths)}: all must be one number. Is a transpose missing?"
        )
    return heights.pop()


def joined_constraints(parts: Sequence[Constraints]) -> Constraints:
    """The constraints of several fields, whose unknowns stand one after the other."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0] + [len(part.lift) for part in parts])
    dofs = np.concatenate([part.dofs + start for part, start in zip(parts, starts)])
    values = np.concatenate([part.values for part in parts])
    free = tidied(sparse.block_diag([part.free for part in parts], format="csr"))
    return Constraints(int(starts[-1]), dofs, values, free)


def placed(block: Linear, row: int, column: int, count: int) -> Linear:
    """A matrix of count × count square blocks, all empty but one. It shares the data of that one."""
    if isinstance(block, Operator):
        return block.placed(row, column, count)
    n = block.shape[0]
    indptr = np.pad(block.indptr, (row * n, (count - 1 - row) * n), mode="edge")
    return sparse.csr_array((block.data, block.indices + column * n, indptr), shape=(count * n, count * n))


def joined(blocks: Mapping[Place, Linear], count: int) -> Linear:
    """The whole of count × count square blocks of one size. It is an operator if they all are."""
    for block in blocks.values():
        if isinstance(block, SharedMatrix):
            return block.joined(blocks, count)
    if all(isinstance(block, Operator) for block in blocks.values()):
        return reduce(add, (placed(block, *place, count) for place, block in blocks.items()))
    return block_matrix({place: matrix_of(block) for place, block in blocks.items()}, count)

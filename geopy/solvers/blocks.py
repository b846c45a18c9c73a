"""Systems for several fields at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.solvers.constraints import Constraints, solve
from geopy.solvers.linear import LinearSolver
from geopy.solvers.saddle_point import SaddlePointSolver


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
        blocks: Sequence[Sequence[Any]],
        loads: Sequence[ArrayLike],
        constraints: Sequence[Constraints | None] = (),
    ) -> None:
        count = len(blocks)
        if any(len(row) != count for row in [*blocks, loads]) or len(constraints) > count:
            raise InputError(
                f"{count} fields need {count} x {count} blocks, and as many loads and constraints"
            )
        matrices = {
            (i, j): _as_matrix(block, upright=j > i)
            for i, row in enumerate(blocks)
            for j, block in enumerate(row)
            if block is not None
        }
        self._sizes = [_size(k, matrices) for k in range(count)]
        rows = [[matrices.get((i, j)) for j in range(count)] for i in range(count)]
        self.matrix = sparse.block_array(rows, format="csr", dtype=float)
        given = [*constraints, *[None] * (count - len(constraints))]
        parts = [fixed or Constraints(n) for fixed, n in zip(given, self._sizes)]
        for k, (n, load, fixed) in enumerate(zip(self._sizes, loads, parts)):
            if np.shape(load) not in ((), (n,)) or len(fixed.lift) != n:
                raise InputError(f"field {k} has {n} unknowns, but its load or its constraints do not")
        self.load = np.concatenate([np.broadcast_to(load, n) for load, n in zip(loads, self._sizes)])
        self._starts = np.cumsum([0, *self._sizes])
        self.constraints = Constraints(
            len(self.load),
            np.concatenate([fixed.dofs + start for fixed, start in zip(parts, self._starts)]),
            np.concatenate([fixed.values for fixed in parts]),
            sparse.block_diag([fixed.free for fixed in parts]),
        )

    def __repr__(self) -> str:
        return f"<BlockSystem with {' + '.join(map(str, self._sizes))} unknowns>"

    def split(self, x: Array) -> list[Array]:
        """The part of a vector that belongs to each field."""
        return np.split(x, self._starts[1:-1])

    def solve(self, *, solver: LinearSolver | None = None) -> list[Array]:
        """The unknowns of each field. The ``solver`` is a :class:`SaddlePointSolver` by default."""
        solver = solver or SaddlePointSolver()
        return self.split(solve(self.matrix, self.load, constraints=self.constraints, solver=solver))


def _as_matrix(block: Any, upright: bool) -> sparse.csr_array:
    if np.iscomplexobj(block):
        raise InputError("a BlockSystem takes real matrices only")
    if np.ndim(block) < 2:
        block = np.reshape(block, (-1, 1) if upright else (1, -1))
    return sparse.csr_array(block)


def _size(k: int, matrices: dict[tuple[int, int], sparse.csr_array]) -> int:
    heights, widths = ({A.shape[axis] for at, A in matrices.items() if at[axis] == k} for axis in (0, 1))
    if len(heights) != 1 or heights != widths:
        raise InputError(
            f"the blocks of row {k} have the heights {sorted(heights)}, and those of column {k} the widths "
            f"{sorted(widths)}: all must be one number. Is a transpose missing?"
        )
    return heights.pop()

"""One direction of a tensor-product space: its matrices, and the waves in which they are nearly diagonal."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.parallel import one_blas_thread
from geopy._tensor_product.grids import Band, Direction
from geopy._tensor_product.sums import tabulate_bsplines
from geopy.msh.quadrature import QuadratureRule
from geopy.sp.cell_basis import HIGHEST_ORDER

Ends = tuple[bool, bool]  # something about the lower end, and about the upper one


class Factor(NamedTuple):
    """The matrix of the products of two derivatives: integrated, or else taken at the ``end`` 0 or 1."""

    test: int
    trial: int
    end: int | None = None


class Walls(NamedTuple):
    """At which ends the value is ``fixed``, and at which the slope is ``penalized``."""

    fixed: Ends = (False, False)
    penalized: Ends = (False, False)


class Axis:
    """The B-splines with the local ``knots`` (2p, elements) and the ``functions`` (elements, p + 1)."""

    def __init__(self, knots: Array, functions: Indices, breaks: Array, rule: QuadratureRule) -> None:
        self.size = int(functions.max()) + 1
        self.degree = len(knots) // 2
        self.nel = len(functions)
        self.nquad = len(rule.nodes)

        widths = np.diff(breaks)
        self._weights = np.outer(widths, rule.weights).ravel()
        self.points = self._direction(knots, functions, breaks[:-1] + rule.nodes[:, None] * widths)
        self._ends = self._direction(knots[:, [0, -1]], functions[[0, -1]], breaks[None, [0, -1]])
        self._matrices: dict[Factor, Matrix] = {}
        self._diagonals: dict[Factor, Array] = {}
        self._waves: dict[Walls, Waves] = {}
        self._symbols: dict[tuple[Waves, Factor], Array] = {}

    def _direction(self, knots: Array, functions: Indices, x: Array) -> Direction:
        table = tabulate_bsplines(knots, x, HIGHEST_ORDER).transpose(0, 3, 2, 1)
        by_point = table.reshape(len(table), -1, self.degree + 1)
        return Direction(np.ascontiguousarray(by_point), np.repeat(functions, len(x), axis=0), self.size)

    def matrix(self, factor: Factor) -> Matrix:
        if factor not in self._matrices:
            where = self.points if factor.end is None else self._ends
            weights = self._weights if factor.end is None else np.eye(2)[factor.end]
            product = where.values(factor.test).T @ sparse.diags_array(weights) @ where.values(factor.trial)
            self._matrices[factor] = sparse.csr_array(product)
        return self._matrices[factor]

    def diagonal(self, factor: Factor) -> Array:
        if factor not in self._diagonals:
            self._diagonals[factor] = self.matrix(factor).diagonal()
        return self._diagonals[factor]

    def waves(self, walls: Walls) -> "Waves":
        if walls not in self._waves:
            with one_blas_thread():
                self._waves[walls] = Waves(self._eigenvectors(walls))
        return self._waves[walls]

    def symbol(self, waves: "Waves", factor: Factor) -> Array:
        """The diagonal of Uᵀ A U, for the waves U and the matrix A of the factor."""
        if (waves, factor) not in self._symbols:
            U = waves.vectors
            self._symbols[waves, factor] = (U * (self.matrix(factor) @ U)).sum(axis=0)
        return self._symbols[waves, factor]

    def _eigenvectors(self, walls: Walls) -> Array:
        """Those of −u″ = λ u, with u = 0 at the fixed ends.

        A penalty would tie all of them together. So they get u′ = 0 there, and the one function that is
        orthogonal to them takes the whole penalty.
        """
        from scipy.linalg import eigh, null_space, solve

        free = np.setdiff1d(np.arange(self.size), np.array([0, self.size - 1])[list(walls.fixed)])
        mass = self.matrix(Factor(0, 0))[free][:, free].toarray()
        stiffness = self.matrix(Factor(1, 1))[free][:, free].toarray()
        slopes = self._ends.values(1).toarray()[list(walls.penalized)][:, free]

        if len(slopes):
            flat = null_space(slopes / np.abs(slopes).max(axis=1, keepdims=True))
            _, smooth = eigh(flat.T @ stiffness @ flat, flat.T @ mass @ flat)
            steep = solve(mass, slopes.T)
            vectors = np.hstack([flat @ smooth, steep / np.abs(steep).max(axis=0)])
        else:
            _, vectors = eigh(stiffness, mass)

        padded = np.zeros((self.size, len(free)))
        padded[free] = vectors
        return padded


class Waves:
    """A basis U (size, waves) of one direction."""

    def __init__(self, vectors: Array) -> None:
        self.vectors = vectors
        self.analysis = Band.of(vectors.T)
        self.synthesis = Band.of(vectors)

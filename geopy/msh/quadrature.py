"""Quadrature rules on the unit interval, and their tensor products on cells."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.checks import checked_integer
from geopy._base.real_numbers import real_array
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.msh.cells import Cells

_TYPED_DIGITS = 1e-6  # weights may be copied from a table


class QuadratureRule:
    """The rule ∫₀¹ f ≈ Σ weights[i] f(nodes[i]), applied to every element.

    >>> simpson = QuadratureRule([0, 0.5, 1], [1 / 6, 4 / 6, 1 / 6])
    >>> QuadratureRule.gauss(1).nodes
    array([0.5])
    """

    def __init__(self, nodes: ArrayLike, weights: ArrayLike) -> None:
        self.nodes = real_array("the nodes", nodes).copy()
        self.weights = real_array("the weights", weights).copy()
        if self.nodes.ndim != 1 or self.nodes.shape != self.weights.shape:
            raise InputError("a quadrature rule needs a list of nodes, and one weight for each")
        inside = ((self.nodes >= 0) & (self.nodes <= 1)).all()
        if not (inside and abs(self.weights.sum() - 1) < _TYPED_DIGITS):
            raise InputError("a quadrature rule is given on [0, 1], so its weights add up to 1")

    def __repr__(self) -> str:
        return f"<QuadratureRule with {len(self.nodes)} nodes>"

    @staticmethod
    @cache
    def gauss(npoints: int) -> "QuadratureRule":
        """The Gauss-Legendre rule, which is exact up to the degree 2·npoints − 1."""
        nodes, weights = np.polynomial.legendre.leggauss(checked_integer("nquad", npoints, minimum=1))
        return QuadratureRule((nodes + 1) / 2, weights / 2)


def rule_on(
    rules: Sequence[QuadratureRule], cells: Cells, side: Indices | None = None
) -> tuple[list[Array], Array]:
    """The nodes (points_k, n) of each direction and the weights (points, n), in n cells or on a face of each.

    ``side`` (n,) names the side of the patch on which each face lies. Faces of different directions need
    grids of one shape. So each of them gets its cell's grid pressed onto it, with one layer weighted.
    """
    nodes = []
    weights = []
    for k, (rule, lower, width) in enumerate(zip(rules, cells.lower, cells.width)):
        x = lower + rule.nodes[:, None] * width
        w = rule.weights[:, None] * width
        if side is not None:
            direction, end = np.divmod(side - 1, 2)
            across = direction == k
            layers = 1 if across.all() else len(x)
            x = np.where(across, end, x[:layers])
            w = np.where(across, np.eye(layers, 1), w[:layers])
        nodes.append(x)
        weights.append(w)
    return nodes, tensor_product.outer(weights)

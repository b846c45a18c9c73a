"""Quadrature rules on the unit interval."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.checks import checked_integer
from geopy.errors import InputError


class QuadratureRule:
    """The rule ∫₀¹ f ≈ Σ weights[i] f(nodes[i]), applied to every element.

    >>> simpson = QuadratureRule([0, 0.5, 1], [1 / 6, 4 / 6, 1 / 6])
    >>> QuadratureRule.gauss(1).nodes
    array([0.5])
    """

    def __init__(self, nodes: ArrayLike, weights: ArrayLike) -> None:
        self.nodes, self.weights = np.array(nodes, dtype=float), np.array(weights, dtype=float)
        if self.nodes.ndim != 1 or self.nodes.shape != self.weights.shape:
            raise InputError("a quadrature rule needs a list of nodes, and one weight for each")
        if not ((self.nodes >= 0) & (self.nodes <= 1)).all() or not abs(self.weights.sum() - 1) < 1e-6:
            raise InputError("a quadrature rule is given on [0, 1], so its weights add up to 1")

    def __repr__(self) -> str:
        return f"<QuadratureRule with {len(self.nodes)} nodes>"

    @staticmethod
    @cache
    def gauss(npoints: int) -> "QuadratureRule":
        """The Gauss-Legendre rule, which is exact up to the degree 2·npoints − 1."""
        nodes, weights = np.polynomial.legendre.leggauss(checked_integer("nquad", npoints, minimum=1))
        return QuadratureRule((nodes + 1) / 2, weights / 2)

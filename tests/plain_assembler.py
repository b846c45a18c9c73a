"""What the compiled assembler computes, one quadrature point at a time."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.interpolate import BSpline, NdBSpline
from scipy.linalg import block_diag
from scipy.sparse import csr_array


def assemble(space, operator, c):
    """The matrix ∫ c Dφ_i · Dφ_j, where ``operator`` gives Dφ from a function's parametric derivatives."""
    msh = space.msh
    knots, rows, matrix = space.extraction
    extraction = csr_array((matrix.values, matrix.columns, matrix.starts)).toarray()

    A = np.zeros((space.ndof, space.ndof))
    for e in range(msh.nel):
        patch = msh.geometry.patches[msh.cells.patch[e]]
        C = extraction[rows[e]]  # on this element, function i is Σ_a C[a, i] B_a

        for xi, weight in quadrature(msh.rules, msh.cells.lower[:, e], msh.cells.upper[:, e]):
            value = bsplines(knots, e, xi) @ C
            gradient = np.array([bsplines(knots, e, xi, derivative=k) @ C for k in range(msh.ndim)])
            D = operator(value, gradient, patch, xi).reshape(-1, space.ndof)

            x, DF = nurbs_map(patch, xi)
            dx = weight * np.sqrt(np.linalg.det(DF.T @ DF))
            A += c(*x) * D.T @ D * dx
    return A


def quadrature(rules, lower, upper):
    """The points and weights of a tensor-product rule on the box between two corners."""
    nodes = product(*[rule.nodes for rule in rules])
    weights = product(*[rule.weights for rule in rules])
    size = upper - lower
    return [(lower + size * node, np.prod(size * weight)) for node, weight in zip(nodes, weights)]


def nurbs_map(patch, xi):
    """The point F(ξ) = Σ w_i P_i B_i / Σ w_i B_i, and its Jacobian by the quotient rule."""
    w = patch.weights[..., None]
    sums = NdBSpline(tuple(map(np.array, patch.knots)), np.append(w * patch.points, w, axis=-1), patch.degree)
    value = sums(xi)  # the numerator, and then the denominator
    slopes = np.array([sums(xi, nu=orders) for orders in np.eye(patch.ndim, dtype=int)]).T
    x = value[:-1] / value[-1]
    return x, (slopes[:-1] - np.outer(x, slopes[-1])) / value[-1]


def bsplines(knots, e, xi, derivative=None):
    """The B-splines of element e at ξ, or their derivatives in one direction: (components, B-splines)."""
    components = []
    for directions in knots:
        factors = [univariate(t[:, e])(xi[k], nu=int(k == derivative)) for k, t in enumerate(directions)]
        components.append(reduce(np.kron, reversed(factors)))  # the first direction counts fastest
    return block_diag(*components)


def univariate(knots):
    """The p + 1 B-splines of an element, from the p knots on either side of it."""
    p = len(knots) // 2
    padded = [min(knots, default=0), *knots, max(knots, default=1)]  # the outer two do not matter here
    return BSpline(padded, np.eye(p + 1), p)

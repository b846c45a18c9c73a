"""The symmetric interior penalty for fourth-order forms on spaces that are only continuous.

On each face with a kink it adds ∫ γ [∂ₙu][∂ₙv] − {M(u)}[∂ₙv] − {M(v)}[∂ₙu]. The jump [∂ₙu] is the sum of the
two outward derivatives. The moment M(u) is the form's integrand for a test function with the Hessian n ⊗ n:
c Δu for the bilaplacian.

M is extrapolated to the face from the Gauss points on the line across the element. The Cauchy-Schwarz
inequality then bounds it by the energy at just those points, and so gives a γ that is safe for any degree,
map and coefficient. No constant of an inverse inequality has to be guessed.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy.assembly.forms import bilinear_form, rows_at
from geopy.msh.coefficients import as_argument
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule
from geopy.msh.regions import points_in
from geopy.op.kinks import kinks
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import dot, outer

_SAFETY = 2  # times the penalty at which the proof of coercivity ends


class _Layer(NamedTuple):
    """One Gauss point on the line across the element, for each point of a face."""

    points: Points
    share: float  # of its value in the extrapolation
    moment: Callable[[Values, Points], Array]
    bound: Array  # what it adds to t in M² ds ≤ t · (the energy along the line)


class SlopePenalty:
    """The terms on the kinks of a scalar space, for a form of second derivatives and its coefficients."""

    def __init__(self, space: Space, form: bilinear_form, coefficients: Sequence[object]) -> None:
        self._space = space
        self._form = form
        self._coefficients = coefficients

    def matrix(self) -> Matrix:
        """The matrix (ndof, ndof) to add to that of the form."""
        space = self._space
        half = sparse.csr_array((space.ndof, space.ndof))
        for first, second in kinks(space):
            layers = [list(self._layers(first)), list(self._layers(second))]
            gamma, weights = self._penalty_and_weights(layers)
            jump = rows_at(first, space, _slope) + rows_at(second, space, _slope)

            flux = sparse.diags_array(gamma / 2) @ jump
            for weight, of_side in zip(weights, layers):
                for layer in of_side:
                    moment = rows_at(layer.points, space, layer.moment)
                    flux = flux - sparse.diags_array(weight * layer.share) @ moment
            half = half + (sparse.diags_array(_flat(first.dx, first)) @ jump).T @ flux
        return sparse.csr_array(half + half.T)

    def energies(self, u: Field) -> Array:
        """∫ γ |[∂ₙu]|² for each element (nel,). The two neighbors of a face share it equally."""
        nel = self._space.msh.nel
        energies = np.zeros(nel)
        for first, second in kinks(self._space):
            gamma, _ = self._penalty_and_weights([list(self._layers(first)), list(self._layers(second))])
            jump = u.values_at(first).dn + u.values_at(second).dn
            shares = np.abs(gamma * _flat(jump**2 * first.dx, first)) / 2
            for q in (first, second):
                energies += np.bincount(q.element, shares, minlength=nel)
        return energies

    def _penalty_and_weights(self, layers: Sequence[Sequence[_Layer]]) -> tuple[Array, list[Array]]:
        """γ, and the weights of the two sides in {M}. The softer or thicker element counts for more."""
        first, second = (np.sum([layer.bound for layer in of_side], axis=0) for of_side in layers)
        weights = [second / (first + second), first / (first + second)]
        faces_of_element = 2 * self._space.msh.ndim  # all of them may draw on its energy
        return _SAFETY * faces_of_element * first * weights[0], weights

    def _layers(self, face: Points) -> Iterator[_Layer]:
        assert face.side is not None
        direction, end = divmod(int(face.side[0]) - 1, 2)
        rule = QuadratureRule.gauss(len(self._space.msh.rules[direction].nodes))

        def moment(u: Values, q: Points) -> Array:
            coefficients = [as_argument(coefficient, q) for coefficient in self._coefficients]
            return self._form.integrand(u, bent_along(face.normal, q), q, *coefficients)

        for node, weight, share in zip(rule.nodes, rule.weights, _lagrange_at(end, rule.nodes)):
            q = self._moved_inside(face, direction, node)
            stiffness = moment(bent_along(face.normal, q), q)
            volume_per_area = weight * face.height * np.abs(q.det / face.det)
            yield _Layer(q, share, moment, _flat(share**2 * stiffness / volume_per_area, q))

    def _moved_inside(self, face: Points, direction: int, node: float) -> Points:
        xi = list(face.nodes)
        xi[direction] = (face.cells.lower + node * face.cells.width)[None, direction]
        return points_in(self._space.msh, face.element, xi, np.ones(face.shape))


def _slope(v: Values, q: Points) -> Array:
    return v.dn


def bent_along(normal: Array, q: Points, component: Array | None = None) -> Values:
    """A function with the Hessian n ⊗ n, and neither value nor slope, times a ``component``'s unit vector."""
    covector = dot(normal, q.jacobian)
    derivatives = [np.zeros_like(covector[0]), np.zeros_like(covector), outer(covector, covector)]
    if component is not None:
        derivatives = [np.multiply.outer(component, each) for each in derivatives]
    return Values(derivatives.__getitem__, q)


def _lagrange_at(x: float, nodes: Array) -> list[float]:
    """The values of the Lagrange polynomials."""
    others = [np.delete(nodes, i) for i in range(len(nodes))]
    return [float(np.prod((x - rest) / (node - rest))) for node, rest in zip(nodes, others)]


def _flat(values: Array, q: Points) -> Array:
    return np.broadcast_to(values, (1, 1, *q.shape)).ravel()

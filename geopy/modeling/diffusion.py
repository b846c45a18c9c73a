"""The data that all diffusion problems share."""

from collections.abc import Sequence
from dataclasses import dataclass

from geopy._base.arrays import Array
from geopy.modeling.sides import labels
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.differences import gradient_of
from geopy.msh.points import Points
from geopy.op.supg import diffusion
from geopy.sp.space import Space
from geopy.sp.values import Values


@dataclass(frozen=True, kw_only=True)
class Diffusion:
    """−div(c ∇u) = f in its strong form, as collocation and the residual estimator need it."""

    c_diff: Coefficient = 1.0
    grad_diff: Coefficient = None
    f: Coefficient = 0.0
    drchlt_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    nmnn_sides: Sequence[int] = ()
    g: Coefficient = 0.0

    def _operator(self, u: Values, q: Points) -> Array:
        grad_c = gradient_of(self.c_diff, self.grad_diff)
        return -diffusion(u, q, evaluate(self.c_diff, q), evaluate(grad_c, q))

    def strong_residual(self, u: Values, q: Points) -> Array:
        return evaluate(self.f, q) - self._operator(u, q)

    def flux(self, u: Values, q: Points) -> Array:
        return evaluate(self.c_diff, q) * u.dn

    def flux_residual(self, u: Values, q: Points, side: int) -> Array:
        """What is missing of the natural condition on a side."""
        return (evaluate(self.g, q) if side in labels(self.nmnn_sides) else 0.0) - self.flux(u, q)

    def natural_sides(self, space: Space) -> list[int]:
        return [side for side in space.sides if side not in labels(self.drchlt_sides)]

"""The data that all diffusion problems share."""

from collections.abc import Sequence
from dataclasses import dataclass

from geopy._base.arrays import Array
from geopy.modeling.sides import as_list, sides_except
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.differences import gradient_of
from geopy.msh.points import Points
from geopy.op.supg import div_c_grad
from geopy.sp.space import Space
from geopy.sp.values import Values


@dataclass(frozen=True, kw_only=True)
class Diffusion:
    """−div(c ∇u) = f in its strong form, as collocation and the residual estimator need it."""

    c_diff: Coefficient = 1.0
    grad_diff: Coefficient | None = None
    f: Coefficient = 0.0
    drchlt_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    nmnn_sides: Sequence[int] = ()
    g: Coefficient = 0.0

    def strong_residual(self, u: Values, q: Points) -> Array:
        """f − L u, where L u is the left side of the equation: −div(c ∇u), and any advection."""
        return evaluate(self.f, q, allow_complex=True) - self._operator(u, q)

    def flux(self, u: Values, q: Points) -> Array:
        """c ∂ₙu."""
        return evaluate(self.c_diff, q, allow_complex=True) * u.dn

    def flux_residual(self, u: Values, q: Points, side: int) -> Array:
        """g − c ∂ₙu, where g is 0 on a side that is not among the ``nmnn_sides``."""
        g = evaluate(self.g, q, allow_complex=True) if side in as_list(self.nmnn_sides) else 0.0
        return g - self.flux(u, q)

    def natural_sides(self, space: Space) -> list[int]:
        """The sides on which c ∂ₙu is prescribed: all but the ``drchlt_sides``."""
        return sides_except(space, self.drchlt_sides)

    def _operator(self, u: Values, q: Points) -> Array:
        """L u = −div(c ∇u). A subclass with further terms adds them here."""
        c = evaluate(self.c_diff, q, allow_complex=True)
        grad_c = evaluate(gradient_of(self.c_diff, self.grad_diff), q, allow_complex=True)
        return -div_c_grad(u, q, c, grad_c)

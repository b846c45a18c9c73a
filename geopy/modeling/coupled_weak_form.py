"""The weak equations of coupled fields.

That of a field u is ∫ u̇ v + ∫ a = ∫ S v + ∮ j v. With g = ∂F/∂u, it has for

    diffusion                a = M ∇u·∇v
    Allen-Cahn               a = M g v + λ ∇u·∇(M v)
    Cahn-Hilliard, primal    a = M ∇g·∇v + λ Δu ∇·(M ∇v), and Nitsche's terms on the walls
    Cahn-Hilliard, mixed     a = M ∇μ·∇v, and ∫ μ w − g w − λ ∇u·∇w = 0

Terms that are linear with constant coefficients are set apart, since their matrices last with the mesh.
"""

from typing import NamedTuple

from geopy.formula.terms import Term
from geopy.modeling.coupled_laws import COORDINATES, Law, Laws
from geopy.modeling.field_equation import ALLEN_CAHN, CAHN_HILLIARD, DIFFUSION
from geopy.modeling.formulation import MIXED
from geopy.modeling.symbolic_forms import LAPLACIAN, VALUE, Derivative, Part, Place, SymbolicForms

MASS = "mass"
STIFFNESS = "stiffness"
BENDING = "bending"  # of the field's λ, with its walls


class LinearTerm(NamedTuple):
    """A block that is a ``factor`` times one of the three matrices above."""

    place: Place
    matrix: str
    factor: float


def potential_name(field: str) -> str:
    """That of a field's chemical potential, where it is an unknown of its own."""
    return f"mu_{field}"


class CoupledWeakForm:
    """The terms of all equations, in one form and with ``rdim`` coordinates.

    Attributes
    ----------
    linear, nonlinear
        The two kinds of terms in the domain.
    potentials
        The name of μ, for each field in the mixed form.
    walls
        The mobility of each field in the primal form whose walls are not among the linear terms.
    """

    def __init__(self, laws: Laws, formulation: str, rdim: int) -> None:
        self._laws = laws
        self._axes = range(rdim)
        self._integrands: dict[str, dict[Part, Term]] = {}
        self.linear: list[LinearTerm] = []
        self.potentials: dict[str, str] = {}
        self.walls: dict[str, Term] = {}

        equations = {
            DIFFUSION: self._diffusion,
            ALLEN_CAHN: self._allen_cahn,
            CAHN_HILLIARD: self._mixed if formulation == MIXED else self._primal,
        }
        for name, law in laws.fields.items():
            # A field overshoots its wells a little, where a mobility such as 1 − u² is negative.
            is_fixed = law.mobility.constant is not None or law.prescribed is not None
            equations[law.equation](name, law, law.mobility if is_fixed else law.mobility.positive_part())
            self._add(name, VALUE, -law.source)
        self.nonlinear = SymbolicForms(self._integrands, [*laws.fields, *self.potentials.values()])

    def _diffusion(self, name: str, law: Law, M: Term) -> None:
        self._add_flow(name, M, down=name)

    def _allen_cahn(self, name: str, law: Law, M: Term) -> None:
        self._add_flow(name, law.lambda_ * M, down=name)
        self._add(name, VALUE, M * self._laws.potential.derivative(name))
        for axis in self._axes:
            self._add(name, VALUE, law.lambda_ * self._slope(M, axis) * self._part(name, axis))

    def _primal(self, name: str, law: Law, M: Term) -> None:
        g = self._laws.potential.derivative(name)
        for axis in self._axes:
            self._add(name, axis, M * self._slope(g, axis))
        if M.constant is not None:
            self.linear.append(LinearTerm((name, name), BENDING, M.constant))
            return

        bending = law.lambda_ * self._part(name, LAPLACIAN)
        self._add(name, LAPLACIAN, bending * M)
        for axis in self._axes:
            self._add(name, axis, bending * self._slope(M, axis))
        self.walls[name] = M

    def _mixed(self, name: str, law: Law, M: Term) -> None:
        mu = self.potentials[name] = potential_name(name)
        self._add_flow(name, M, down=mu)
        self.linear.append(LinearTerm((mu, mu), MASS, 1.0))
        self.linear.append(LinearTerm((mu, name), STIFFNESS, -law.lambda_))
        self._add(mu, VALUE, -self._laws.potential.derivative(name))

    def _add_flow(self, name: str, K: Term, down: str) -> None:
        """K ∇w·∇v, for the field w ``down`` whose gradient something flows."""
        if K.constant is not None:
            self.linear.append(LinearTerm((name, down), STIFFNESS, K.constant))
            return
        for axis in self._axes:
            self._add(name, axis, K * self._part(down, axis))

    def _add(self, name: str, part: Part, term: Term) -> None:
        integrand = self._integrands.setdefault(name, {})
        integrand[part] = term + integrand.get(part, 0.0)

    def _slope(self, term: Term, axis: int) -> Term:
        """A component of the gradient of a formula in the fields and the coordinates, by the chain rule."""
        through_fields = sum(term.derivative(name) * self._part(name, axis) for name in self._laws.fields)
        return term.derivative(COORDINATES[axis]) + through_fields

    def _part(self, name: str, part: Part) -> Term:
        return self._laws.graph.variable(Derivative(name, part))

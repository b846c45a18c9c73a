"""The linear Kirchhoff-Love shell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_positive
from geopy.assembly.forms import bilinear_form
from geopy.errors import InputError
from geopy.modeling.sides import checked_sides, require_space
from geopy.modeling.supports import Held, equilibrium, free_motions, hold, require_vectors
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.op import shell
from geopy.op.basic import op_f_v
from geopy.op.elasticity import von_mises
from geopy.op.shell_strains import bending_moment, membrane_force
from geopy.solvers.linear import DirectSolver, LinearSolver
from geopy.sp.derived import DerivedField
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import tensor


@dataclass(frozen=True, kw_only=True)
class KirchhoffLoveShell:
    """The Cartesian displacement u of a thin shell: ∫ t ε(v) : C : ε(u) + (t³/12) κ(v) : C : κ(u) = ∫ f·v.

    A side that is in both ``drchlt_sides`` and ``rotation_sides`` is clamped; one that is not listed is free.
    If the supports allow a rigid motion and the load does not drive it, the solution is the one that is
    orthogonal to it in L². A load that drives it is an error.

    Parameters
    ----------
    E_coeff, nu_coeff, thickness
        Young's modulus E, Poisson's ratio ν and the thickness t.
    f
        The force per area.
    drchlt_sides, drchlt_components
        There u = 0. A dict such as ``{3: [0, 2]}`` holds only some components, from 0, on a side.
    rotation_sides, penalty_coeff
        There the shell cannot turn about the edge, by Nitsche's method; see :func:`sp_nitsche_KL_rotation`.
    nmnn_sides, g
        There the force per length is g.

    >>> import geopy as gp
    >>> space = gp.VectorSpace(gp.NurbsSpace(gp.CartesianMesh(gp.geo.roof(), nsub=8, nquad=5), degree=4))
    >>> roof = KirchhoffLoveShell(
    ...     E_coeff=4.32e8, nu_coeff=0, thickness=0.25, f=[0, 0, -90],
    ...     drchlt_sides=[3, 4], drchlt_components={3: [0, 2], 4: [0, 2]},
    ... )
    >>> print(roof.solve(space).at_parameters(0, 0.5)[2].round(4))
    -0.3006
    """

    E_coeff: Coefficient
    nu_coeff: Coefficient
    thickness: Coefficient
    f: Coefficient = 0.0
    drchlt_sides: Sequence[int] = ()
    drchlt_components: Mapping[int, Sequence[int]] = field(default_factory=dict)
    rotation_sides: Sequence[int] = ()
    penalty_coeff: float | None = None
    nmnn_sides: Sequence[int] = ()
    g: Coefficient = 0.0

    derivative_order = 2  # of the derivatives in the weak form

    def __post_init__(self) -> None:
        if self.penalty_coeff is not None:
            checked_positive("penalty_coeff", self.penalty_coeff)

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The displacement, in ``VectorSpace(scalar_space)`` for a C¹ space on a surface in space."""
        held, rotation_sides = self._supports(space)
        K = _shell(space, space, space.msh, self)
        K += shell.sp_nitsche_KL_rotation(
            space, space.msh, rotation_sides, *self._material, self.penalty_coeff
        )
        motions = free_motions(space, held, rotation_sides)
        solver = solver or DirectSolver()  # thin shells are too ill-conditioned for iterations to pay
        return equilibrium(space, K, self.load_vector(space), hold(space, held), motions, solver)

    def membrane_stress(self, u: Field) -> DerivedField:
        """The force per length N = t C : ε(u); see :func:`op_KL_membrane_stress`."""
        return shell.op_KL_membrane_stress(u, *self._material)

    def bending_stress(self, u: Field) -> DerivedField:
        """The moment per length M = (t³/12) C : κ(u); see :func:`op_KL_bending_stress`."""
        return shell.op_KL_bending_stress(u, *self._material)

    def von_mises(self, u: Field) -> DerivedField:
        """The larger von Mises stress of the two faces, where σ = N/t ± 6M/t², as a scalar field."""

        def formula(u: Values, q: Points) -> Array:
            E, nu, t = self._material_at(q)
            N, M = membrane_force(u, q, E, nu, t), bending_moment(u, q, E, nu, t)
            return np.maximum(von_mises(N / t + 6 * M / t**2), von_mises(N / t - 6 * M / t**2))

        return DerivedField(u, formula, (), "von Mises stress")

    def weak_form(self) -> tuple[bilinear_form, tuple[Coefficient, ...]]:
        return _shell, (self,)

    def boundary_stiffness(self, spu: Space, spv: Space) -> Matrix:
        """Bubbles do not turn about the edge, so they feel no penalty; but they have a moment there."""
        return shell.op_nitsche_KL_boundary(
            spu, spv, spv.msh, *self._material, 0.0, sides=self.rotation_sides
        )

    def load_vector(self, space: Space) -> Array:
        return op_f_v(space, space.msh, self.f) + op_f_v(space, space.msh, self.g, sides=self.nmnn_sides)

    @property
    def _material(self) -> tuple[Coefficient, Coefficient, Coefficient]:
        return self.E_coeff, self.nu_coeff, self.thickness

    def _material_at(self, q: Points) -> tuple[Array, Array, Array]:
        E, nu, t = (tensor(evaluate(c, q)) for c in self._material)
        if not (np.all(E > 0) and np.all(t > 0) and np.all((nu > -1) & (nu <= 0.5))):
            raise InputError("a shell needs E_coeff > 0, thickness > 0 and −1 < nu_coeff ≤ 0.5 everywhere")
        return E, nu, t

    def _supports(self, space: Space) -> tuple[Held, tuple[int, ...]]:
        if isinstance(space, Space) and (space.msh.ndim, space.msh.rdim) != (2, 3):
            raise InputError("a shell needs a surface in space: lift a plane one with translated([0, 0, 0])")
        require_space(self, space, continuity=1, shape=(3,))
        if space.degree < 2:
            raise InputError("a shell bends only in a space of degree 2 or more")
        (sides,), components = checked_sides(space, drchlt_sides=self.drchlt_sides), self.drchlt_components
        if not isinstance(components, Mapping) or not set(components) <= set(sides):
            raise InputError(
                f"drchlt_components must be a dict whose keys are in drchlt_sides: {components!r}"
            )
        for side, chosen in components.items():
            if not set(np.ravel(chosen)) <= {0, 1, 2}:
                raise InputError(
                    f"drchlt_components are 0, 1 and 2 for x, y and z, but side {side} has {chosen}"
                )
        held = {side: np.isin(range(3), components.get(side, range(3))) * 1.0 for side in sides}
        checked_sides(space, drchlt_sides=[s for s in sides if held[s].all()], nmnn_sides=self.nmnn_sides)
        require_vectors(self, space, f=None, g=self.nmnn_sides)
        return held, checked_sides(space, rotation_sides=self.rotation_sides)[0]


@bilinear_form
def _shell(u: Values, v: Values, q: Points, problem: KirchhoffLoveShell) -> Array:
    return shell.op_KL_shells.integrand(u, v, q, *problem._material_at(q))

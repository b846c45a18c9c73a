"""The linear Kirchhoff-Love shell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_positive
from geopy.assembly.forms import bilinear_form
from geopy.errors import InputError
from geopy.modeling.loads import require_vector
from geopy.modeling.rigid_motions import free_motions
from geopy.modeling.sides import checked_sides, require_space
from geopy.modeling.stress import von_mises
from geopy.modeling.supports import equilibrium, hold
from geopy.modeling.unused_data import warn_if_unused
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.op.basic import op_f_v
from geopy.op.shell import (
    op_KL_bending_stress,
    op_KL_membrane_stress,
    op_KL_shells,
    op_nitsche_KL_boundary,
    sp_nitsche_KL_rotation,
)
from geopy.op.shell_strains import bending_moment, membrane_force
from geopy.solvers.linear import DirectSolver, LinearSolver
from geopy.sp.derived import DerivedField
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values

_XYZ = (0, 1, 2)  # the components of the displacement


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

    derivative_order = 2
    """The highest order of the derivatives in the weak form: the bending strain."""

    def __post_init__(self) -> None:
        if self.penalty_coeff is not None:
            checked_positive("penalty_coeff", self.penalty_coeff)

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The displacement, in ``VectorSpace(scalar_space)`` for a C¹ space on a surface in space."""
        self._check_space(space)
        held = self._held_components(space)
        self._check_loads(space, held)
        (rotation_sides,) = checked_sides(space, rotation_sides=self.rotation_sides)
        warn_if_unused(space, "g", self.g, nmnn_sides=self.nmnn_sides)
        warn_if_unused(space, "penalty_coeff", self.penalty_coeff, rotation_sides=rotation_sides)

        K = _shell(space, space, space.msh, self)
        K += sp_nitsche_KL_rotation(space, space.msh, rotation_sides, *self._material, self.penalty_coeff)
        motions = free_motions(space, held, rotation_sides)
        load = self.load_vector(space)
        fixed = hold(space, held)

        solver = solver or DirectSolver()  # thin shells are too ill-conditioned for iterations to pay
        return equilibrium(space, K, load, fixed, motions, solver)

    def membrane_stress(self, u: Field) -> DerivedField:
        """The force per length N = t C : ε(u); see :func:`op_KL_membrane_stress`."""
        return op_KL_membrane_stress(u, *self._material)

    def bending_stress(self, u: Field) -> DerivedField:
        """The moment per length M = (t³/12) C : κ(u); see :func:`op_KL_bending_stress`."""
        return op_KL_bending_stress(u, *self._material)

    def von_mises(self, u: Field) -> DerivedField:
        """The larger von Mises stress of the two faces, where σ = N/t ± 6M/t², as a scalar field."""
        return DerivedField(u, self._von_mises, (), "von Mises stress")

    def _von_mises(self, u: Values, q: Points) -> Array:
        E, nu, t = self._material_at(q)
        stretching = membrane_force(u, q, E, nu, t) / t
        bending = 6 * bending_moment(u, q, E, nu, t) / t**2
        return np.maximum(von_mises(stretching + bending), von_mises(stretching - bending))

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """a(u, v) = ∫ t ε(v) : C : ε(u) + (t³/12) κ(v) : C : κ(u)."""
        return _shell, (self,)

    def boundary_stiffness(self, spu: Space, spv: Space) -> Matrix:
        """Nitsche's terms ∫ −M(u_j) θ(v_i) − M(v_i) θ(u_j) on the ``rotation_sides``, without the penalty.

        Bubbles do not turn about the edge, so they feel no penalty; but they have a moment there.
        """
        no_penalty = 0.0
        return op_nitsche_KL_boundary(
            spu, spv, spv.msh, *self._material, no_penalty, sides=self.rotation_sides
        )

    def load_vector(self, spv: Space) -> Array:
        """The vector ∫ f·v_i + ∫ g·v_i, where g acts on the ``nmnn_sides``."""
        on_surface = op_f_v(spv, spv.msh, self.f)
        on_edges = op_f_v(spv, spv.msh, self.g, sides=self.nmnn_sides)
        return on_surface + on_edges

    @property
    def _material(self) -> tuple[Coefficient, Coefficient, Coefficient]:
        return self.E_coeff, self.nu_coeff, self.thickness

    def _material_at(self, q: Points) -> tuple[Array, Array, Array]:
        """E, ν and t at the points."""
        E, nu, t = (evaluate(c, q) for c in self._material)
        if not (np.all(E > 0) and np.all(t > 0) and np.all((nu > -1) & (nu <= 0.5))):
            raise InputError("a shell needs E_coeff > 0, thickness > 0 and −1 < nu_coeff ≤ 0.5 everywhere")
        return E, nu, t

    def _check_space(self, space: Space) -> None:
        if isinstance(space, Space) and (space.msh.ndim, space.msh.rdim) != (2, 3):
            raise InputError("a shell needs a surface in space: lift a plane one with translated([0, 0, 0])")
        require_space(self, space, continuity=1, shape=(3,))
        if space.degree < 2:
            raise InputError("a shell bends only in a space of degree 2 or more")

    def _check_loads(self, space: Space, held: Mapping[int, Array]) -> None:
        # A side on which some components are free may bear a load as well.
        fully_held = [side for side in held if held[side].all()]
        checked_sides(space, drchlt_sides=fully_held, nmnn_sides=self.nmnn_sides)
        require_vector("f", self.f, space)
        require_vector("g", self.g, space, self.nmnn_sides)

    def _held_components(self, space: Space) -> dict[int, Array]:
        """For each of the ``drchlt_sides``, a vector with 1 for the components that are held and else 0."""
        (sides,) = checked_sides(space, drchlt_sides=self.drchlt_sides)
        components = self.drchlt_components
        if not isinstance(components, Mapping) or not set(components) <= set(sides):
            raise InputError(
                f"drchlt_components must be a dict whose keys are in drchlt_sides: {components!r}"
            )
        for side, chosen in components.items():
            if not set(np.ravel(chosen)) <= set(_XYZ):
                raise InputError(
                    f"drchlt_components are 0, 1 and 2 for x, y and z, but side {side} has {chosen}"
                )

        held = {}
        for side in sides:
            chosen = components.get(side, _XYZ)
            held[side] = np.isin(_XYZ, chosen).astype(float)
        return held


@bilinear_form
def _shell(u: Values, v: Values, q: Points, problem: KirchhoffLoveShell) -> Array:
    return op_KL_shells.integrand(u, v, q, *problem._material_at(q))

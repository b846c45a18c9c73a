"""Coupled fields on one space: their force, their tangent, and its preconditioner."""

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.lazy import lazy
from geopy.assembly.forms import bilinear_form, linear_form, operator_of
from geopy.errors import NotFiniteError
from geopy.formula.potential import Potential
from geopy.formula.terms import Evaluation
from geopy.modeling.coupled_laws import Laws
from geopy.modeling.coupled_phases import Phases
from geopy.modeling.coupled_weak_form import BENDING, MASS, CoupledWeakForm, LinearTerm
from geopy.modeling.field_equation import CAHN_HILLIARD
from geopy.modeling.fluxes import flux_vector
from geopy.modeling.formulation import bending
from geopy.modeling.mobility import Mobility
from geopy.modeling.symbolic_forms import Place, TermsAtPoints
from geopy.msh.points import Points
from geopy.op import cahn_hilliard as forms
from geopy.op.basic import op_gradu_gradv
from geopy.solvers.blocks import joined
from geopy.solvers.field_blocks import gauss_seidel, owners_of
from geopy.solvers.linear import ApproximateInverse, AutoSolver
from geopy.solvers.operators import Linear
from geopy.solvers.sums import product, weighted_sum
from geopy.solvers.two_fields import two_field_inverse
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.stepping.discretization import Discretization
from geopy.stepping.state import Fields
from geopy.stepping.unknown import Unknown, require_within

_PROJECTION_TOLERANCE = 1e-12


class CoupledSystem(Discretization):
    """The equations of a weak form. That of each μ is weighted as in ``mixed_cahn_hilliard.py``."""

    def __init__(
        self, unknowns: Sequence[Unknown], laws: Laws, phases: Phases, form: CoupledWeakForm, space: Space
    ) -> None:
        super().__init__(unknowns, space)
        self._laws = laws
        self._phases = phases
        self._form = form

    def force(self, x: Array, time: float) -> Array:
        fields = self.fields(x)
        self._require_mobilities(time)
        force = np.zeros(len(x))
        rows = self.parts(force)
        for (name, by), matrix in self._linear_blocks.items():
            rows[name] += product(matrix, fields[by].coefficients)
        for name, vector in self._nonlinear_vectors(fields, time).items():
            rows[name] += vector

        for name, M in self._form.walls.items():
            mobility = TermsAtPoints(Evaluation([M]), fields, time).coefficient(M)
            arguments = (self.space, self.space.msh, self._mixture(name), self.space.degree)
            rows[name] += _wall(*arguments, mobility, fields[name], sides=self.space.sides)
        for name, law in self._laws.fields.items():
            if law.flux:
                rows[name] -= flux_vector(law.flux, self.space, time)
        for name, weight in self._weights(time).items():
            rows[name] *= weight
        return force

    def tangent(self, x: Array, time: float) -> Linear:
        return self.stage_tangent(x, time, inertia=0.0)

    def stage_tangent(self, x: Array, time: float, inertia: float) -> Linear:
        """The mass is added block by block, which spares a copy of the whole matrix."""
        fields = self.fields(x)
        blocks = self._form.nonlinear.blocks(self.space, fields, time)
        for place, matrix in [*self._linear_blocks.items(), *self._wall_blocks(fields, time)]:
            blocks[place] = weighted_sum(blocks[place], matrix) if place in blocks else matrix
        for name in self.differential:
            own = blocks.get((name, name))
            mass = self.field_mass
            blocks[name, name] = inertia * mass if own is None else weighted_sum(mass, own, inertia)

        numbers = {name: number for number, name in enumerate(self.unknowns)}
        weights = self._weights(time)
        numbered = {
            (numbers[name], numbers[by]): weights[name] * block if name in weights else block
            for (name, by), block in blocks.items()
        }
        return joined(numbered, len(numbers))

    def precondition(self, A: Matrix, time: float) -> ApproximateInverse:
        """For the tangent of a step: a sweep over the fields, in which u and its μ count as one."""
        owners = owners_of(self.constraints_at(time), self.space.ndof)
        indices = {name: np.flatnonzero(owners == number) for number, name in enumerate(self.unknowns)}
        groups = []
        for name, law in self._laws.fields.items():
            levels = self.levels_of(name, time)
            if name in self._form.potentials:
                fixed = self.constraints_of(name, time)
                both = np.concatenate([indices[name], indices[self._form.potentials[name]]])
                groups.append((both, partial(two_field_inverse, fixed=fixed, levels=levels)))
            else:
                is_fourth_order = law.equation == CAHN_HILLIARD
                groups.append((indices[name], partial(levels.inverse_of, rough=is_fourth_order)))
        return gauss_seidel(A, groups)

    def completed(self, fields: Fields, time: float) -> dict[str, Field]:
        """The equation of each μ is linear in it, and needs no Newton."""
        complete = self.fields(self.vector({name: fields[name] for name in self.differential}))
        if self._form.potentials:
            forces = self.parts(self.force(self.vector(complete), time))
            for mu, weight in self._weights(time).items():
                solved = AutoSolver().solve(self.field_mass, -forces[mu] / weight, _PROJECTION_TOLERANCE)
                complete[mu] = Field(self.space, solved)
        return complete

    def projection_penalty(self, name: str) -> Linear | None:
        law = self._laws.fields.get(name)
        if law is None or law.equation != CAHN_HILLIARD or name in self._form.potentials:
            return None
        space = self.space
        return operator_of(forms.projection_penalty, space, self._mixture(name), sides=space.sides)

    def _scales(self, parts: dict[str, Array]) -> list[float]:
        """μ vanishes at rest, so it is measured by what a change of u makes of it."""
        scales = dict(zip(parts, super()._scales(parts)))
        for name, mu in self._form.potentials.items():
            extremes = [parts[name].argmin(), parts[name].argmax()]
            at_extremes: dict[Hashable, Array] = {each: part[extremes] for each, part in parts.items()}
            curvature = Evaluation([self._laws.potential.derivative(name).derivative(name)])
            curvatures = np.abs(curvature(at_extremes.__getitem__))
            gentlest_wave = self._laws.fields[name].lambda_ / self.space.msh.geometry.size**2
            stiffness = curvatures[np.isfinite(curvatures)].max(initial=gentlest_wave)
            scales[mu] = max(float(stiffness) * scales[name], float(np.ptp(parts[mu])) / 2)
        return list(scales.values())

    def _nonlinear_vectors(self, fields: Fields, time: float) -> dict[str, Array]:
        try:
            return self._form.nonlinear.vectors(self.space, fields, time)
        except NotFiniteError:
            for name, unknown in self.unknowns.items():
                require_within(unknown.domain, fields[name], f"the field {name}")
            raise

    def _require_mobilities(self, time: float) -> None:
        """One that does not depend on the fields refuses to be negative."""
        for law in self._laws.fields.values():
            if law.prescribed is not None:
                self.space.msh.map_batches(partial(_require_mobility, law.prescribed, time))

    def _weights(self, time: float) -> dict[str, float]:
        weights = {}
        for name, mu in self._form.potentials.items():
            law = self._laws.fields[name]
            typical = law.mobility.constant or self._phases.typical(law.mobility, self.space.msh, time)
            weights[mu] = typical / law.lambda_
        return weights

    @lazy
    def _linear_blocks(self) -> dict[Place, Linear]:
        return {term.place: self._linear_block(term) for term in self._form.linear}

    def _linear_block(self, term: LinearTerm) -> Linear:
        if term.matrix == BENDING:
            return bending(self.space, self._mixture(term.place[0]), term.factor)
        return term.factor * (self.field_mass if term.matrix == MASS else self._stiffness)

    @lazy
    def _stiffness(self) -> Linear:
        return operator_of(op_gradu_gradv, self.space)

    def _wall_blocks(self, fields: Fields, time: float) -> list[tuple[Place, Linear]]:
        space = self.space
        blocks = []
        for name, M in self._form.walls.items():
            slopes = {by: M.derivative(by) for by in self._laws.fields if by in M.variables}
            terms = TermsAtPoints(Evaluation([M, *slopes.values()]), fields, time)
            arguments = (space, self._mixture(name), space.degree)
            blocks.append(
                (
                    (name, name),
                    operator_of(forms.nitsche, *arguments, terms.coefficient(M), sides=space.sides),
                )
            )
            for by, slope in slopes.items():
                change = operator_of(
                    _wall_change, *arguments, terms.coefficient(slope), fields[name], sides=space.sides
                )
                blocks.append(((name, by), change))
        return blocks

    def _mixture(self, name: str) -> forms.Mixture:
        """Nitsche's terms take only λ and the kind of penalty from it."""
        return forms.Mixture(
            self._laws.fields[name].lambda_, Potential.double_well(), Mobility(1.0), "stable"
        )


def _require_mobility(mobility: Mobility, time: float, q: Points) -> None:
    mobility(np.zeros(()), q, time)


@linear_form
def _wall(v: Values, q: Points, mixture: forms.Mixture, degree: int, mobility: Array, w: Values) -> Array:
    return forms.nitsche.integrand(w, v, q, mixture, degree, mobility)


@bilinear_form
def _wall_change(
    u: Values, v: Values, q: Points, mixture: forms.Mixture, degree: int, slope: Array, w: Values
) -> Array:
    """What the walls' terms gain as the mobility changes by slope · u."""
    return forms.nitsche.integrand(w, v, q, mixture, degree, slope) * u.value

"""The coarsening of the mesh after a step, and what it may cost."""

from geopy._base.arrays import Array
from geopy.errors import NotFiniteError
from geopy.solvers.sums import product
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping import energy
from geopy.stepping.contracts import Adaptivity, Equations
from geopy.stepping.projection import Restriction, project
from geopy.stepping.state import State, with_fields
from geopy.stepping.stepper import Stepper

_CAUTION = (1, 4, 16)  # factors on the indicator, each of which lets fewer elements be coarsened


class Coarsening:
    """Moves the states of one run to smaller spaces. With adaptive steps, it ``spares_energy``."""

    def __init__(
        self, equations: Equations, adaptivity: Adaptivity, stepper: Stepper, spares_energy: bool
    ) -> None:
        self._equations = equations
        self._adaptivity = adaptivity
        self._stepper = stepper
        self._spares_energy = spares_energy

    def after_step(self, state: State, indicator: Array, before_step: State) -> State:
        """Algorithm 5: coarsen once, and project onto the smaller space.

        With adaptive steps, a projection that costs too much energy is tried again with fewer elements.
        """
        fine = state.u.space
        fine_loads = None
        for caution in _CAUTION:
            space = self._adaptivity.coarsen(fine, caution * indicator, state.time)
            if space is fine:
                break
            fine_loads = fine_loads or self._loads(state)
            coarse = self._projected(state, space, fine_loads)
            try:
                self._equations.require_within_domains(coarse.fields)
            except NotFiniteError:  # a projection overshoots, which a bounded potential may not allow
                break
            if not self._spares_energy or self._costs_little_energy(before_step, state, coarse):
                fine.msh.release()
                return coarse
        return state

    def _loads(self, state: State) -> dict[str, list[Array]]:
        """The integrals of each field and its rate against their basis, whose mass matrix is at hand."""
        mass = self._stepper.system_on(state.u.space).field_mass
        return {
            name: [product(mass, u.coefficients) for u in _with_rate(state, name)] for name in state.fields
        }

    def _projected(self, state: State, space: Space, fine_loads: dict[str, list[Array]]) -> State:
        fields = state.fields
        rates = state.rates
        has_same_basis = space.ndof == state.u.space.ndof  # the mesh has lost elements, but no function
        restrict = None if has_same_basis else Restriction.between(state.u.space, space)
        for name in state.fields:
            own = _with_rate(state, name)
            if has_same_basis:
                moved = [Field(space, each.coefficients) for each in own]
            else:
                system = self._stepper.system_on(space)
                restricted = list(map(restrict, own, fine_loads[name])) if restrict else None
                solver = self._stepper.projection_solver
                moved = project(system, name, state.time, *own, solver=solver, restricted=restricted)
            fields[name] = moved[0]
            if name in rates:
                rates[name] = moved[1]
        return with_fields(state, fields, rates)

    def _costs_little_energy(self, before_step: State, fine: State, coarse: State) -> bool:
        in_all = self._equations.energy_rise(before_step, coarse)
        return (
            in_all <= energy.BY_STEP_AND_COARSENING
            and self._equations.energy_rise(fine, coarse) <= energy.BY_COARSENING
        )


def _with_rate(state: State, name: str) -> list[Field]:
    """A field, and its rate if it has one."""
    return [each[name] for each in (state.fields, state.rates) if name in each]

"""What all phase-field models share: M u̇ + force(u) = 0, its projection, and its energy."""

import traceback
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_choice, checked_integer, checked_positive
from geopy.assembly.forms import functional
from geopy.errors import GeopyWarning, InputError
from geopy.formula.potential import Potential
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.solvers.constraints import Constraints
from geopy.solvers.generalized_alpha import GeneralizedAlpha
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.stepping.contracts import Adaptivity
from geopy.stepping.discretization import Discretization, Projector, require_in_domain
from geopy.stepping.evolution import Evolution
from geopy.stepping.noise import Noisy
from geopy.stepping.resolution import resolution_warning
from geopy.stepping.state import State
from geopy.stepping.time_steps import TimeSteps
from geopy.tensors import dot


@dataclass(frozen=True)
class PhaseField(ABC):
    """A model M u̇ + K u + force(u, t) = 0 that lowers the energy ∫ F(u) + λ/2 |∇u|², with the mass matrix M.

    A new model overrides :meth:`force` and :meth:`tangent`, and gets time stepping and adaptivity from
    :meth:`run`. ``examples/ex_allen_cahn.py`` shows one.

    Parameters
    ----------
    lambda_
        λ, the square of a length. Interfaces are about 3 √λ wide.
    potential
        F, by default (u² − 1)²/4.
    """

    lambda_: float
    potential: Potential = field(default_factory=Potential.double_well)

    def __post_init__(self) -> None:
        checked_positive("lambda", self.lambda_)
        if not isinstance(self.potential, Potential):
            raise InputError(
                f'the potential must be a Potential, such as Potential("u**4 - u**2"), not {self.potential!r}'
            )

    @abstractmethod
    def force(self, u: Field, time: float) -> Array:
        """The vector (ndof,) of all terms that :meth:`linear_part` does not hold."""

    @abstractmethod
    def tangent(self, u: Field, time: float) -> Matrix:
        """The derivative of the force with respect to the coefficients of u."""

    @property
    def conserves_mass(self) -> bool:
        """Whether ∫ u is constant in time. A run then removes what the solvers' tolerances add to it."""
        return False

    def linear_part(self, space: Space) -> Matrix | None:
        """K: terms that are linear and constant in time, and so are assembled only once for each mesh."""
        return None

    def constraints(self, space: Space) -> Constraints:
        """The Dirichlet condition. By default there is none."""
        return Constraints(space.ndof)

    def projection_penalty(self, space: Space) -> Matrix | None:
        """What a projection adds to the mass matrix, so that it keeps the boundary conditions."""
        return None

    def energy(self, u: Field) -> float:
        """The Ginzburg-Landau energy ∫ F(u) + λ/2 |∇u|²."""
        return _ginzburg_landau(u.space.msh, u, self)

    def project(self, space: Space, f: Coefficient) -> Field:
        """The penalised L² projection of a function or a Field onto a space. It keeps ∫ f."""
        return Projector(Discretization(self, space)).field(f)

    def initial_state(
        self,
        space: Space,
        u: Coefficient,
        *,
        noise: float = 0.0,
        seed: int = 0,
        velocity: str = "zero",
        adaptivity: Adaptivity | None = None,
    ) -> State:
        """The state at t = 0: the projection of u, plus uniform ``noise`` at each quadrature point.

        u is a number, a function or a Field; a Field of this very space is taken as it is. With
        ``adaptivity``, ``space`` is the coarsest space. The ``velocity`` is ``"zero"``, as in the paper, or
        ``"consistent"`` with the equation, which second-order accuracy needs.
        """
        if not isinstance(space, Space):
            raise InputError(f"a run starts from a space, not from {space!r}")
        if not (callable(u) or isinstance(u, Real)):
            raise InputError(f"the initial field is a number, a function or a Field, not {u!r}")
        if adaptivity is not None and not isinstance(adaptivity, Adaptivity):
            raise InputError(f"adaptivity must be an object such as InterfaceTracking, not {adaptivity!r}")
        checked_choice("velocity", velocity, ("zero", "consistent"))
        checked_integer("seed", seed, minimum=0)
        self._warn_if_unresolved(space, adaptivity.levels if adaptivity else 1)

        start, system = self._start_field(space, u, noise, seed, adaptivity)
        self._check_start(start)
        udot = system.consistent_velocity(start) if velocity == "consistent" else np.zeros(system.space.ndof)
        return State(step=0, time=0.0, dt=0.0, u=start, udot=Field(system.space, udot))

    def evolve(
        self,
        state: State,
        *,
        dt: float,
        end: float,
        tolerance: float | None = None,
        every: float | None = None,
        adaptivity: Adaptivity | None = None,
        stepper: GeneralizedAlpha | None = None,
    ) -> Iterator[State]:
        """The states that follow a given one, step by step, until exactly the time ``end``.

        A ``tolerance``, such as 1e-3, turns on adaptive steps that start from ``dt``. Steps land exactly on
        the multiples of ``every``. The ``stepper`` holds Newton's settings and the linear solver.
        """
        steps = TimeSteps(dt, end, tolerance, every)
        return Evolution(self, steps, stepper or GeneralizedAlpha(), adaptivity).after(state)

    def run(
        self,
        space: Space,
        u: Coefficient,
        *,
        dt: float,
        end: float,
        noise: float = 0.0,
        seed: int = 0,
        velocity: str = "zero",
        adaptivity: Adaptivity | None = None,
        **options: Any,
    ) -> Iterator[State]:
        """The :meth:`initial_state`, then the states from :meth:`evolve`, which takes the ``options``."""
        state = self.initial_state(space, u, noise=noise, seed=seed, velocity=velocity, adaptivity=adaptivity)
        return _chain(state, self.evolve(state, dt=dt, end=end, adaptivity=adaptivity, **options))

    def _start_field(
        self, space: Space, u: Coefficient, noise: float, seed: int, adaptivity: Adaptivity | None
    ) -> tuple[Field, Discretization]:
        """The initial field, on a space that is refined until its interfaces lie on the finest level."""
        wells = self.potential.wells
        if adaptivity is not None:
            space = adaptivity.initial_space(space, u, wells)
        while True:
            system = Discretization(self, space)
            if noise:
                start = Projector(system).field(Noisy(u, space.msh, checked_positive("noise", noise), seed))
            elif isinstance(u, Field) and u.space is space:
                start = u
            else:
                start = Projector(system).field(u)
            if adaptivity is not None:
                space = adaptivity.refine(space, adaptivity.indicate(start, wells))
            if space is system.space:
                return start, system

    def _check_start(self, u: Field) -> None:
        require_in_domain(self.potential, u, "the initial field")

    def _warn_if_unresolved(self, space: Space, levels: int) -> None:
        if message := resolution_warning(self.potential, self.lambda_, space, levels):
            our_frames = sum(frame.filename == __file__ for frame in traceback.extract_stack())
            warnings.warn(message, GeopyWarning, stacklevel=our_frames + 1)


def _chain(first: State, rest: Iterator[State]) -> Iterator[State]:
    """``itertools.chain`` would hold on to the first state, and so to the finest uniform mesh."""
    yield first
    del first
    yield from rest


@functional
def _ginzburg_landau(q: Points, u: Values, model: PhaseField) -> Array:
    return model.lambda_ / 2 * dot(u.grad, u.grad) + model.potential(u.value)

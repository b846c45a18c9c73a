"""What the time loop asks of a model, and of whatever moves the mesh."""

from typing import Protocol, TypeVar, runtime_checkable

from geopy._base.arrays import Array, Matrix
from geopy.formula.potential import Potential
from geopy.msh.coefficients import Coefficient
from geopy.solvers.constraints import Constraints
from geopy.sp.field import Field
from geopy.sp.space import Space

Wells = tuple[float, float] | None  # the values of the two phases, if there are two
Adapted = TypeVar("Adapted", bound=Space)


class Model(Protocol):
    """M u̇ + K u + force(u, t) = 0. :class:`geopy.problems.PhaseField` explains each member."""

    @property
    def potential(self) -> Potential: ...

    @property
    def conserves_mass(self) -> bool: ...

    def force(self, u: Field, time: float) -> Array: ...

    def tangent(self, u: Field, time: float) -> Matrix: ...

    def linear_part(self, space: Space) -> Matrix | None: ...

    def constraints(self, space: Space) -> Constraints: ...

    def projection_penalty(self, space: Space) -> Matrix | None: ...


@runtime_checkable
class Adaptivity(Protocol[Adapted]):
    """What moves the mesh of a run. ``geopy_hierarchical.InterfaceTracking`` is the one that ships.

    A step is solved, and solved again after each :meth:`refine` that changes the space. Then the run calls
    :meth:`coarsen` once, and projects the fields onto what that returns.
    """

    @property
    def levels(self) -> int:
        """The number of levels of the mesh, each of which halves the one before."""

    def initial_space(self, coarsest: Space, u: Coefficient, wells: Wells) -> Adapted:
        """The space on which a run from the function u starts."""

    def indicate(self, u: Field, wells: Wells) -> Array:
        """A number (nel,) for each element, which the other methods get back."""

    def refine(self, space: Adapted, indicator: Array) -> Adapted:
        """A space that contains the given one; that very object if the mesh is fine enough."""

    def coarsen(self, space: Adapted, indicator: Array, time: float) -> Adapted:
        """A space within the given one; that very object if the mesh stays."""

    def transfer(self, u: Field, finer: Adapted) -> Field:
        """The same function in a space that :meth:`refine` made."""

"""The displacement and the stress that go with a load."""

from geopy.errors import InputError
from geopy.modeling.fracture.body import FractureEquations
from geopy.modeling.rigid_motions import describe, free_motions
from geopy.msh.coefficients import evaluate
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.vector import VectorSpace
from geopy.tensors import norm


class Gauge:
    """It checks the supports, and measures on the first mesh, so that refining changes none of its sizes."""

    def __init__(self, equations: FractureEquations, space: Space) -> None:
        self._vectors = VectorSpace(space)
        self._supports = equations.supports(self._vectors)
        self._modulus = equations.material.least_modulus(space.msh)
        self._strength = equations.material.least_strength(space.msh)

        if not self._supports.depends_on_load:
            raise InputError("nothing loads the body: h is zero on all drchlt_sides")
        motions = free_motions(self._vectors, self._supports.held)
        if len(motions):
            motion = describe(motions[0], space.msh.geometry.size)
            raise InputError(f"the supports allow a rigid motion ({motion}): hold more sides or components")

    def displacement(self, load: float) -> float:
        """The largest |u| that is prescribed, with the sign of the load."""
        lift = Field(self._vectors, self._supports.at(load).lift)
        region = self._vectors.msh.quadrature(self._supports.sides)
        largest = max(norm(evaluate(self._supports.held, q) * lift.values_at(q).value).max() for q in region)
        return float(-largest if load < 0 else largest)

    def stress(self, load: float) -> float:
        """About that in an unbroken body, up to its strength."""
        strain = abs(self.displacement(load)) / self._vectors.msh.geometry.size
        return min(self._modulus * strain, self._strength)

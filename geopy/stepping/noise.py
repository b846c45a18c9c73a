"""Random perturbations of the initial fields."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geopy.msh.coefficients import Coefficient, OfPoints, evaluate
from geopy.msh.mesh import Mesh
from geopy.msh.regions import points_per_element


class Noise(NamedTuple):
    """The amplitude for each field, in the model's order, and the seed."""

    amplitudes: Mapping[str, float]
    seed: int

    def added_to(self, smooth: Coefficient, name: str, msh: Mesh) -> Coefficient:
        """A coefficient plus one number from [−amplitude, amplitude] at each quadrature point of a mesh."""
        amplitude = self.amplitudes[name]
        if not amplitude:
            return smooth
        place = list(self.amplitudes).index(name)
        generator = np.random.default_rng([self.seed, place] if place else self.seed)  # a stream for each
        numbers = generator.uniform(-amplitude, amplitude, (msh.nel, points_per_element(msh)))
        return OfPoints(lambda q: evaluate(smooth, q) + numbers[q.element].T)

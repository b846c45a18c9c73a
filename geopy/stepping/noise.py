"""Random perturbations of an initial field."""

import numpy as np

from geopy._base.arrays import Array
from geopy.msh.coefficients import Coefficient, PointFunction, evaluate
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import points_per_element


class Noisy(PointFunction):
    """A coefficient plus one number from [−amplitude, amplitude] at each quadrature point of a mesh."""

    def __init__(self, smooth: Coefficient, msh: Mesh, amplitude: float, seed: int) -> None:
        self._smooth = smooth
        shape = (msh.nel, points_per_element(msh))
        self._noise = np.random.default_rng(seed).uniform(-amplitude, amplitude, shape)

    def at_points(self, q: Points) -> Array:
        return evaluate(self._smooth, q) + self._noise[q.element].T

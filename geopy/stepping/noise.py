"""Random perturbations of the initial fields."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices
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
        seed = [self.seed, place] if place else [self.seed]  # a stream for each field
        npoints = points_per_element(msh)
        return OfPoints(lambda q: evaluate(smooth, q) + _drawn(seed, amplitude, q.element, npoints).T)


def _drawn(seed: list[int], amplitude: float, elements: Indices, npoints: int) -> Array:
    """The numbers (elements, npoints) from a stream that runs through all elements of the mesh.

    The generator jumps over those of other elements, so no rank draws them all.
    """
    bits = np.random.PCG64(seed)
    generator = np.random.Generator(bits)
    distinct, places = np.unique(elements, return_inverse=True)
    numbers = []
    passed = 0
    for run in np.split(distinct, np.flatnonzero(np.diff(distinct) > 1) + 1):
        bits.advance((int(run[0]) - passed) * npoints)
        numbers.append(generator.uniform(-amplitude, amplitude, (len(run), npoints)))
        passed = int(run[-1]) + 1
    return np.concatenate(numbers)[places]

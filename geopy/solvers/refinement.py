"""Iterative refinement: x ← x + A⁻¹ (b − A x), with an inverse that is only nearly right."""

import math
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.complex_numbers import by_parts, is_complex
from geopy.solvers.gmres import Inverse, length
from geopy.solvers.intake import Fingerprint


class Factors(NamedTuple):
    """A ``matrix``, its diagonal ``scale``, the ``inverse`` from a factorisation, and its state then."""

    matrix: Matrix
    scale: Array
    inverse: Inverse
    fingerprint: Fingerprint

    def solve(self, b: Array) -> Array:
        """``inverse(b)``, also for a complex load on a real matrix."""
        return self.inverse(b) if is_complex(self.matrix) else by_parts(self.inverse, b)


class Refined(NamedTuple):
    """A solution ``x``, with the norms of the scaled ``load`` and of the scaled ``residual``."""

    x: Array
    load: float
    residual: float


def refine(
    factors: Factors, b: Array, tolerance: float, fewest_steps: int = 0, most_steps: float = math.inf
) -> Refined:
    """Start from x = 0, and go on until the residual has fallen by ``tolerance`` or no longer halves.

    The caller judges whether the result is good enough.
    """
    x = np.zeros(len(b), b.dtype)
    residual = b
    load = length(factors.scale * b)
    remaining = load

    steps = 0
    while steps < fewest_steps or (remaining > tolerance * load and steps < most_steps):
        x += factors.solve(residual)
        residual = b - factors.matrix @ x
        steps += 1

        before = remaining
        remaining = length(factors.scale * residual)
        if not remaining < before / 2:  # written so that NaN ends the loop too
            break
    return Refined(x, load, remaining)

"""The measure of stress that solids and shells share."""

import numpy as np

from geopy._base.arrays import Array
from geopy.tensors import squared_norm, trace


def von_mises(stress: Array, *across: Array) -> Array:
    """√(3/2) times the norm of the deviator. ``across`` are the normal stresses that the matrix lacks.

    Of a complex amplitude it is the root of the sum of the squares for the two parts.
    """
    squares = squared_norm(stress) + sum(abs(normal) ** 2 for normal in across)
    total = trace(stress) + sum(across)
    squared = 1.5 * squares - 0.5 * abs(total) ** 2  # |dev σ|² = σ : σ − (tr σ)² / 3
    return np.sqrt(np.maximum(squared, 0))  # round-off can make it negative

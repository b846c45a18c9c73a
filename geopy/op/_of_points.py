"""Coefficients that depend on the mesh, such as penalties."""

from collections.abc import Callable

from geopy._typing import Array
from geopy.msh.points import Points


class OfPoints:
    """A coefficient that is a function of the points q, not of the coordinates."""

    def __init__(self, function: Callable[[Points], Array]) -> None:
        self._at_points = function

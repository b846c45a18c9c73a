"""Equations that are ready to solve, on any space that suits them."""

from geopy.problems.cahn_hilliard import CahnHilliard
from geopy.problems.evolution import State
from geopy.problems.phase_field import PhaseField
from geopy.problems.potential import Potential

__all__ = ["CahnHilliard", "PhaseField", "Potential", "State"]
from geopy.problems._exports_scalar import *  # noqa: E402, F403
from geopy.problems._exports_solid import *  # noqa: E402, F403
from geopy.problems._exports_flow import *  # noqa: E402, F403

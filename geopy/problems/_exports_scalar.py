"""Names that geopy exports."""

from geopy.problems.advection_diffusion import AdvectionDiffusion
from geopy.problems.bilaplace import Bilaplace, KirchhoffPlate
from geopy.problems.collocation import LaplaceCollocation
from geopy.problems.laplace import Laplace, LaplaceEig

__all__ = ["AdvectionDiffusion", "Bilaplace", "KirchhoffPlate", "Laplace", "LaplaceCollocation", "LaplaceEig"]

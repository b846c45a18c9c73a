"""Equations that are ready to solve, on any space that suits them."""

from geopy.formula.potential import Potential
from geopy.modeling.field_equation import FieldEquation
from geopy.modeling.fracture.state import FractureState
from geopy.problems.advection_diffusion import AdvectionDiffusion
from geopy.problems.beam import EulerBernoulliBeam
from geopy.problems.bilaplace import Bilaplace, KirchhoffPlate
from geopy.problems.cahn_hilliard import CahnHilliard
from geopy.problems.collocation import LaplaceCollocation
from geopy.problems.coupled_fields import CoupledFields
from geopy.problems.elasticity import LinearElasticity
from geopy.problems.fracture import Fracture
from geopy.problems.laplace import Laplace, LaplaceEig
from geopy.problems.maxwell import Maxwell, MaxwellEig
from geopy.problems.navier_stokes import NavierStokes
from geopy.problems.nonlinear import Nonlinear
from geopy.problems.phase_field import PhaseField
from geopy.problems.shell import KirchhoffLoveShell
from geopy.problems.stokes import Stokes
from geopy.problems.transient import Transient
from geopy.stepping.state import State
from geopy.stepping.unknown import Unknown

__all__ = [
    "AdvectionDiffusion",
    "Bilaplace",
    "CahnHilliard",
    "CoupledFields",
    "EulerBernoulliBeam",
    "FieldEquation",
    "Fracture",
    "FractureState",
    "KirchhoffLoveShell",
    "KirchhoffPlate",
    "Laplace",
    "LaplaceCollocation",
    "LaplaceEig",
    "LinearElasticity",
    "Maxwell",
    "MaxwellEig",
    "NavierStokes",
    "Nonlinear",
    "PhaseField",
    "Potential",
    "State",
    "Stokes",
    "Transient",
    "Unknown",
]

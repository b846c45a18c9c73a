"""Names that geopy.problems exports."""

from geopy.problems.maxwell import Maxwell, MaxwellEig
from geopy.problems.navier_stokes import NavierStokes
from geopy.problems.stokes import Stokes

__all__ = ["Maxwell", "MaxwellEig", "NavierStokes", "Stokes"]

"""From a guess at the inverse to what GMRES calls."""

from geopy._base.arrays import Array
from geopy.solvers.gmres import Preconditioner
from geopy.solvers.linear.interface import ApproximateInverse


def as_preconditioner(inverse: ApproximateInverse, scale: Array) -> Preconditioner:
    def precondition(scaled: Array, x: Array) -> None:
        x[:] = inverse(scaled / scale)

    return precondition

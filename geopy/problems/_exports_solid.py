"""Names that geopy exports."""

from geopy.problems.beam import EulerBernoulliBeam
from geopy.problems.elasticity import LinearElasticity
from geopy.problems.shell import KirchhoffLoveShell

__all__ = ["EulerBernoulliBeam", "KirchhoffLoveShell", "LinearElasticity"]

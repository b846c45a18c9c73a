"""Forward differentiation: arrays that carry their derivatives through NumPy's functions."""

from geopy.dual import functions  # noqa: F401  (it enters its rules in the table of Dual)

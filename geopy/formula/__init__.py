"""Formulas that users write as text: their parser, their derivatives, and the wells of a potential."""

from geopy.formula.formula import Formula

__all__ = ["Formula"]

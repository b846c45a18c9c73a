"""Formulas given as text: checked, evaluated with NumPy and differentiated, but never executed as Python."""

import copy
from collections.abc import Sequence

from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.formula.parsed import formula_name, parse_formula

__all__ = ["Formula"]


class Formula:
    """A function of a few variables, written as text.

    The text may run over several lines, and holds

    - numbers, the variables, ``pi`` and ``e``;
    - ``+ - * / **``, and the comparisons ``< <= > >= == !=``, which give 0 or 1;
    - ``sin cos tan sinh cosh tanh`` and their inverses (``asin`` or ``arcsin``, ...), ``atan2(y, x)``;
    - ``exp log ln log10 sqrt erf abs sign floor ceil``;
    - ``min max hypot`` of two or more arguments, and ``where(condition, a, b)``;
    - ``diff(f, x)`` and ``diff(f, x, y, ...)``, the partial derivatives of a part of the formula.

    Anything else is an `InputError`, as is a constant part without a finite value, such as ``1/0``.

    Parameters
    ----------
    text
        The formula: at most 20,000 characters, nested at most 100 deep, with up to about 3000 terms in a row.
    variables
        The names of the arguments, in order.

    Examples
    --------
    >>> f = Formula("x**3 + where(y > 0, 1, -1)", ("x", "y"))
    >>> f([1, 2], -5)
    array([0., 7.])
    >>> f.derivative("x")([1, 2], -5)
    array([ 3., 12.])
    """

    def __init__(self, text: str, variables: Sequence[str] = ("x", "y", "z")) -> None:
        self._parsed = parse_formula(text, variables)

    @property
    def text(self) -> str:
        """The text as it was given; for a derivative, ``d(...)/dx``."""
        return self._parsed.text

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the arguments, in order."""
        return self._parsed.variables

    @property
    def constant(self) -> float | None:
        """The value if no variable enters it, else None."""
        return self._parsed.expression.steps[-1].constant

    @property
    def __name__(self) -> str:
        return formula_name(self.text)

    def __call__(self, *arrays: ArrayLike) -> Array:
        """The values, in the shape to which the arguments broadcast; NaN or ±inf where there is none.

        Last variables that the formula does not use may be left out: a formula in x, y, z serves in 2D.
        In a :class:`geopy.residual_form` the arguments may depend on the unknown.
        """
        if len(arrays) != len(self.variables):
            self._check_count(len(arrays))
        return self._parsed.evaluate(*arrays)

    def derivative(self, variable: str) -> "Formula":
        """The partial derivative, found symbolically. At a kink or a jump it is that of one side."""
        result = copy.copy(self)  # the constructor could not read the text of a derivative
        result._parsed = self._parsed.derivative(variable)
        return result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and (self.text, self.variables) == (other.text, other.variables)

    def __hash__(self) -> int:
        return hash((self.text, self.variables))

    def __repr__(self) -> str:
        return f"Formula({self.text!r}, variables={self.variables!r})"

    def _check_count(self, count: int) -> None:
        """Refuse too many arguments, or too few for the variables that the formula uses."""
        given = ", ".join(self.variables[:count])
        if count > len(self.variables):
            raise InputError(f"the {self.__name__} takes ({given}), not {count} values")

        for step in self._parsed.expression.steps:
            if step.name == "variable" and step.value >= count:
                missing = self.variables[int(step.value)]
                raise InputError(f"the {self.__name__} uses {missing}, but is given only ({given})")

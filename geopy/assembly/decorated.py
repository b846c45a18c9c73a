"""What all forms share: their integrand at known fields, and pickling.

``pickle`` sends the name of a function. After a decorator, that name leads to the form and no longer to it.
"""

import sys
from collections.abc import Callable, Iterable

from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.assembly.known_fields import KnownIntegrand
from geopy.msh.data import QuadratureData

Recipe = tuple[Callable[..., object], tuple[object, ...]]  # what to call, and its arguments


class Decorated:
    """A form that its class makes from one function, the ``integrand``."""

    integrand: Callable[..., Array]

    def evaluate(self, *arguments: object, **named: object) -> QuadratureData:
        """The integrand at the quadrature points of a mesh. It may be a vector or a matrix.

        The arguments are those of the integrand, with Fields for u and v and the mesh in the place of q.

        >>> import geopy as gp
        >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3)
        >>> u = gp.l2_projection(gp.BSplineSpace(msh, degree=2), lambda x, y: x * y)
        >>> gp.functional(lambda q, u: u.grad).evaluate(msh, u).values.shape
        (2, 9, 4)
        """
        return KnownIntegrand(self.integrand, arguments, named).at_quadrature_points()

    def element_integrals(
        self,
        *arguments: object,
        sides: int | Iterable[int] | None = None,
        interfaces: bool | Iterable[int] = False,
        elements: ArrayLike | None = None,
        **named: object,
    ) -> Array:
        """Each element's share (..., nel) of the integral, for the same arguments as :meth:`evaluate`.

        With ``sides`` or ``interfaces`` it is that of the element's faces. An interface counts in full for
        both neighbours.

        >>> import geopy as gp
        >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2)
        >>> u = gp.Field(gp.BSplineSpace(msh, degree=1), [0, 1, 3])
        >>> gp.op_gradu_gradv.element_integrals(u, u, msh)
        array([2., 8.])
        """
        return KnownIntegrand(self.integrand, arguments, named).by_element(sides, interfaces, elements)

    def __reduce__(self) -> str | Recipe:
        if _found_by_name(self.integrand) is self and self.integrand.__module__ != "__main__":
            return self.integrand.__qualname__
        return recipe_for(type(self), self.integrand)

    @lazy
    def _stand_in(self) -> Callable[[], object]:
        """A function that returns ours, and that can be found by its name.

        ``pickle`` sends that name. The workers of joblib do not know the user's script, and get the code.
        """
        function = self.integrand

        def stand_in() -> object:
            return function

        stand_in.__module__ = function.__module__
        stand_in.__qualname__ = f"{function.__qualname__}._stand_in"
        return stand_in


def recipe_for(kind: type, function: object) -> Recipe:
    """What ``__reduce__`` returns for the object ``kind(function)``."""
    named = _found_by_name(function)
    if isinstance(named, Decorated) and named.integrand is function:
        return _from_stand_in, (kind, named._stand_in)
    return kind, (function,)


def _from_stand_in(kind: type, stand_in: Callable[[], object]) -> object:
    return kind(stand_in())


def _found_by_name(function: object) -> object:
    """What the function's module has under the function's name, or None."""
    found: object = sys.modules.get(getattr(function, "__module__", ""))
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found

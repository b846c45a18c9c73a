"""B-splines in one variable."""

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy._tensor_product import sums as tensor_product

HIGHEST_DEGREE = 20


class SplineBasis(Picklable):
    """The B-splines of one degree on given breaks, each a knot of the given multiplicity.

    Function j has the knots j, ..., j + p + 1. A periodic basis repeats its knots with the period 1, and
    the multiplicity of its first and last break is that of the seam.

    Attributes
    ----------
    degree, periodic
        p, and whether the two ends are joined.
    breaks, multiplicities
        The ends (nel + 1,) of the elements, and how often each is a knot.
    nel, ndof
        The numbers of elements and of functions.

    >>> basis = SplineBasis(2, np.array([0, 0.5, 1]), np.array([3, 1, 3]))
    >>> basis.ndof, basis.knots.tolist()
    (4, [0.0, 0.0, 0.0, 0.5, 1.0, 1.0, 1.0])
    """

    def __init__(self, degree: int, breaks: Array, multiplicities: Indices, periodic: bool = False) -> None:
        self.degree = degree
        self.breaks = breaks
        self.periodic = periodic
        self.multiplicities = multiplicities.astype(np.int8)  # a deep level has millions
        self.nel = len(breaks) - 1
        self.ndof = int(self.multiplicities[:-1].sum())

    @property
    def continuity(self) -> int:
        """How many derivatives are continuous everywhere."""
        inner = self.multiplicities[:-1] if self.periodic else self.multiplicities[1:-1]
        return self.degree - int(inner.max(initial=0))

    @lazy
    def knots(self) -> Array:
        """The knot vector."""
        return np.repeat(self.breaks, self.multiplicities)

    @lazy
    def _last_function(self) -> Indices:
        """On each element, the last function that lives there. It starts at the element's left end."""
        return np.cumsum(self.multiplicities[:-1], dtype=np.int64) - 1

    def knot(self, index: Indices) -> Array:
        """The knots with some numbers. In a periodic basis, these may lie beyond either end."""
        if not self.periodic:
            return self.knots[index]
        period, index = np.divmod(index, self.ndof)
        return self.knots[index] + period

    def functions_on(self, elements: Indices) -> Indices:
        """The p + 1 functions on each element: (p + 1, n)."""
        functions = self._last_function[elements] + np.arange(-self.degree, 1)[:, None]
        return functions % self.ndof if self.periodic else functions

    def knots_around(self, elements: Indices) -> Array:
        """The p knots on either side of each element, which define its B-splines: (2p, n)."""
        steps = np.arange(1 - self.degree, self.degree + 1)[:, None]
        return self.knot(self._last_function[elements] + steps)

    def inner_knots(self, functions: Indices) -> Array:
        """The knots of each function but its first and last: (p, n)."""
        return self.knot(functions + np.arange(1, self.degree + 1)[:, None])

    def support(self, functions: Indices) -> tuple[Indices, Indices]:
        """The first element of each function, and on how many it lives. Periodic ones wrap round."""
        first = self._last_function.searchsorted(functions)
        reach = functions + self.degree  # it lives on while an element's last function is at most this one
        if not self.periodic:
            return first, self._last_function.searchsorted(reach, side="right") - first
        period, reach = np.divmod(reach, self.ndof)
        end = self._last_function.searchsorted(reach, side="right") + period * self.nel
        return first, np.minimum(end - first, self.nel)

    def in_finer(self, finer: "SplineBasis", functions: Indices) -> tuple[Indices, Array]:
        """Knot insertion: which of our functions contain each function of a larger space, and how much of it.

        Both results are (p + 1, n). This is the Oslo algorithm, whose zeros are exact.
        """
        elements = self.breaks[1:-1].searchsorted(finer.knot(functions), side="right")
        weights = tensor_product.blossom(self.knots_around(elements), finer.inner_knots(functions))
        return self.functions_on(elements), weights

    def on_breaks(self, halved: Array, multiplicity: int) -> "SplineBasis":
        """The basis on the halved elements, with new knots of one multiplicity."""
        multiplicities = np.full(len(halved), multiplicity, np.int8)
        multiplicities[::2] = self.multiplicities
        return SplineBasis(self.degree, halved, multiplicities, self.periodic)

    def derivative(self) -> "SplineBasis":
        """The basis of the derivatives: one degree lower, on the same inner knots."""
        multiplicities = np.minimum(self.multiplicities, self.degree)
        return SplineBasis(self.degree - 1, self.breaks, multiplicities, self.periodic)

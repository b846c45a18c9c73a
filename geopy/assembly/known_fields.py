"""The integrand of a form with known fields for u and v: its values at the points, and by element."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.parallel import ordered_map
from geopy._base.ranks import current_ranks
from geopy.assembly.parameters import parts_of
from geopy.errors import InputError
from geopy.msh.arrays_at_points import require_fit
from geopy.msh.coefficients import as_argument, require_finite
from geopy.msh.data import QuadratureData
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import warn_if_finer
from geopy.msh.point_values import at_all_points
from geopy.msh.points import Points
from geopy.sp.field import Field
from geopy.tensors import POINT_AXES, tensor


class KnownIntegrand:
    """A form's function with all its arguments. The mesh stands among them in the place of q."""

    def __init__(
        self, function: Callable[..., Array], arguments: Sequence[object], named: Mapping[str, object]
    ) -> None:
        self._function = function
        self._name = getattr(function, "__name__", "form")
        place = next((k for k, argument in enumerate(arguments) if isinstance(argument, Mesh)), None)
        if place is None or not all(isinstance(u, Field) for u in parts_of(arguments[:place])):
            raise InputError(
                f"give {self._name} a Field for each of its u and v, then the mesh, then the coefficients"
            )
        self._fields = arguments[:place]
        self._msh = cast(Mesh, arguments[place])
        self._coefficients = arguments[place + 1 :]
        self._named = named
        self._require_signature()

    def at_quadrature_points(self) -> QuadratureData:
        return QuadratureData(self._msh, at_all_points(self._msh, self._at))

    def by_element(
        self, sides: int | Iterable[int] | None, interfaces: bool | Iterable[int], elements: ArrayLike | None
    ) -> Array:
        region = self._msh.quadrature(sides, interfaces, elements, shared=True)
        warn_of_finer_data([self._fields, self._coefficients, self._named], self._msh, region)
        ranks = current_ranks()
        by_batch = ranks.each(lambda: list(ordered_map(self._cell_integrals, region)))
        shape = max(ranks.gathered(lambda: by_batch[0].shape[:-1] if by_batch else ()))
        totals = np.zeros((*shape, self._msh.nel), np.result_type(float, *by_batch))
        for q, by_cell in zip(region, by_batch):
            np.add.at(totals.T, q.element, by_cell.T)
            if q.opposite is not None:
                np.add.at(totals.T, q.opposite.element, by_cell.T)
        return ranks.summed(lambda: totals)

    def _cell_integrals(self, q: Points) -> Array:
        return (self._at(q) * q.dx).sum(axis=(-4, -3, -2))

    def _at(self, q: Points) -> Array:
        fields = [_as_function(u, q) for u in self._fields]
        coefficients = [as_argument(each, q) for each in self._coefficients]
        named = {name: as_argument(each, q) for name, each in self._named.items()}
        with np.errstate(all="ignore"):  # a NaN is reported below, with its place
            values = tensor(self._function(*fields, q, *coefficients, **named))

        if values.dtype.kind not in "biufc" or values.shape[-POINT_AXES:-2] != (1, 1):
            raise InputError(f"the form {self._name} must return numbers at the points q")
        require_fit("the integrand", values, q)
        require_finite(values, q.x, f"the integrand of {self._name}")
        return values

    def _require_signature(self) -> None:
        signature = inspect.signature(self._function)
        try:
            signature.bind(*self._fields, self._msh, *self._coefficients, **self._named)
        except TypeError as error:
            names = ", ".join(signature.parameters)
            raise InputError(f"{self._name} takes ({names}), with the mesh for q: {error}") from None


def warn_of_finer_data(coefficients: object, msh: Mesh, region: Sequence[Points]) -> None:
    """Warn if the cells of an integral are too wide for a Field or for data among some coefficients."""
    for part in parts_of(coefficients):
        warn_if_finer(part, msh, region)


def _as_function(u: object, q: Points) -> object:
    """The u or the v of a form. For a residual in several fields it is a tuple."""
    return tuple(as_argument(field, q) for field in u) if isinstance(u, Sequence) else as_argument(u, q)

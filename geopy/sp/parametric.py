"""A sum of B-splines at a batch of points, before it is mapped to the domain."""

import numpy as np

from geopy._base.arrays import Array
from geopy._base.complex_numbers import from_parts, parts_of
from geopy._tensor_product import sums as tensor_product
from geopy.msh.points import Points
from geopy.msh.regions import elements_holding
from geopy.sp.local_basis import local_basis
from geopy.sp.space import Space


class ParametricDerivatives:
    """The derivatives of a sum of B-splines at some points, by their order. Each is evaluated once."""

    def __init__(self, space: Space, bspline_coefficients: Array, q: Points) -> None:
        is_cut = elements_holding(space.msh, q) is None
        self._basis = local_basis(space, q.separated if is_cut else q)
        self._coefficients = bspline_coefficients
        self._is_scalar = not space.shape
        self._point_axes = (1, 1, *q.shape)
        self._known: dict[int, Array] = {}

    def __call__(self, order: int) -> Array:
        if order not in self._known:
            brings_value = order == 1 and 0 not in self._known  # in the same pass, it costs little
            self._evaluate((0, 1) if brings_value else (order,))
        return self._known[order]

    def _evaluate(self, orders: tuple[int, ...]) -> None:
        by_part = [self._of_real(part, orders) for part in parts_of(self._coefficients)]
        for order, parts in zip(orders, zip(*by_part)):
            values = from_parts(parts)
            self._known[order] = values.reshape(values.shape[:-2] + self._point_axes)

    def _of_real(self, coefficients: Array, orders: tuple[int, ...]) -> list[Array]:
        basis = self._basis
        by_component = [
            tensor_product.evaluate(tables, coefficients[None], basis.rows.T[block], orders)
            for tables, block in zip(basis.tables, basis.blocks)
        ]
        return [
            components[0][0] if self._is_scalar else np.concatenate(components)
            for components in zip(*by_component)
        ]

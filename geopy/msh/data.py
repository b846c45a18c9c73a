"""Coefficients with one value for each element of a mesh, or for each of its quadrature points."""

from abc import abstractmethod
from collections.abc import Sequence
from numbers import Number
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_choice
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.msh.arithmetic import Data, Operation, applied
from geopy.msh.both_sides import BothSides, on_each_side
from geopy.msh.boxes import Boxes
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import warn_if_finer
from geopy.msh.piecewise import require_geometry
from geopy.msh.point_values import at_all_points, checked_numbers, interpolated
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule
from geopy.msh.regions import batches, points_per_element

Rule = Literal["mean", "max", "min", "nearest", "polynomial"]

_RULES = ("mean", "max", "min", "nearest", "polynomial")
_MOST_TENSOR_AXES = 4  # as the elasticity tensor has


class MeshData(Data):
    """What the data by element and by quadrature point share: they are constant on boxes within elements."""

    def __init__(self, msh: Mesh, values: ArrayLike) -> None:
        self.msh = _checked_mesh(msh)
        self.values = checked_numbers(values)

        layout = self._layout(msh)
        if not self.values.ndim:
            self.values = np.full(layout, self.values)
        self.shape = self.values.shape[: -len(layout)]
        if self.values.shape[-len(layout) :] != layout or len(self.shape) > _MOST_TENSOR_AXES:
            raise InputError(
                f"{type(self).__name__} on this mesh needs values of the shape {layout}, after the axes of "
                f"a vector or a matrix, not {self.values.shape}"
            )
        self.values.flags.writeable = False

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.values.shape} on {repr(self.msh)[1:-1]}>"

    def integral(self) -> Array:
        """The integral over the domain, by the quadrature of the mesh: a number, a vector or a matrix."""
        return self.element_integrals().sum(axis=-1)

    def element_integrals(self) -> Array:
        """The integral over each element, (..., nel)."""
        by_box = self._by_box * self._measures
        return by_box.reshape(*self.shape, -1, self.msh.nel).sum(axis=-2)

    def transfer(self, msh: Mesh, *, rule: Rule = "mean") -> Self:
        """The data on another mesh of the geometry: finer, coarser, both in places, or not nested at all.

        Where an element and its points stay, so do its values. By all rules but the last, a new value lies
        between the old ones whose boxes overlap its own: nothing overshoots or undershoots.

        Parameters
        ----------
        rule
            ``"mean"`` weights the old values by the overlaps. It keeps the integral: to round-off on affine
            patches, and else up to an error that falls with the size of the elements.
            ``"max"`` and ``"min"`` take the extreme of each component, for what must never heal.
            ``"nearest"`` copies the value at the new point, or at the centre of the new element. It keeps
            labels, and any relation between components or between several data, such as a yield condition.
            ``"polynomial"`` interpolates the points of each old element. For smooth data it is far more
            accurate than the others, which are of first order. It may overshoot.
        """
        checked_choice("rule", rule, _RULES)
        require_geometry(self.msh.geometry, _checked_mesh(msh).geometry)
        if rule in ("max", "min") and np.iscomplexobj(self.values):
            raise InputError(f'complex numbers have no {rule}: use the rule "mean" or "nearest"')
        if msh is self.msh:
            return self
        if rule in ("nearest", "polynomial"):
            return type(self)(msh, self._sampled(msh, rule))

        layout = self._layout(msh)
        new = Boxes(msh, self._rules(msh))
        numbers = np.arange(np.prod(layout))
        parts = [
            self._boxes.gathered(self._by_box, self._measures, new.cells(numbers[part]), rule)
            for part in batches(len(numbers), 1)
        ]
        return type(self)(msh, np.concatenate(parts, axis=-1).reshape(self.shape + layout))

    def at_points(self, q: Points) -> Array | BothSides:
        require_geometry(self.msh.geometry, q.geometry)
        return on_each_side(self._values_at, q)

    def _values_at(self, q: Points) -> Array:
        return self._by_box[..., None, None, :].take(self._boxes.at(q), axis=-1)

    def _combined(self, operation: Operation, operands: Sequence[object]) -> Data | None:
        arrays = [self._laid_out(operand) for operand in operands]
        if any(array is None for array in arrays):
            return None
        return type(self)(self.msh, applied(operation, arrays))

    def _laid_out(self, operand: object) -> object:
        """An operand's values in a shape that broadcasts with ours, or None if they vary within our boxes."""
        if isinstance(operand, Number):
            return operand
        if not isinstance(operand, MeshData):
            return None
        if operand.msh is not self.msh:
            raise InputError("these data lie on different meshes: first move one, with data.transfer(msh)")
        if isinstance(operand, type(self)):
            return operand.values
        return operand.values[..., None, :] if isinstance(operand, ElementData) else None

    @staticmethod
    @abstractmethod
    def _layout(msh: Mesh) -> tuple[int, ...]:
        """The last axes of the values."""

    @staticmethod
    @abstractmethod
    def _rules(msh: Mesh) -> tuple[QuadratureRule, ...]:
        """The rule with a node for each value of an element."""

    @abstractmethod
    def _sampled(self, msh: Mesh, rule: Rule) -> Array:
        """Our values at the nodes of another mesh."""

    @property
    @abstractmethod
    def _measures(self) -> Array:
        """The physical measure of each box, as the quadrature has it."""

    @property
    def _by_box(self) -> Array:
        return self.values.reshape(*self.shape, -1)

    @lazy
    def _boxes(self) -> Boxes:
        return Boxes(self.msh, self._rules(self.msh))


class ElementData(MeshData):
    """A coefficient that is constant on each element of a mesh.

    It serves wherever a coefficient does, also on sides and on any other mesh of the geometry. On an
    interface it is the mean of the two neighbours, and has their own values as ``first`` and ``second``.
    Arithmetic and NumPy's elementwise functions give new data.

    Attributes
    ----------
    msh
        The mesh.
    values
        (..., nel), real or complex, with the axes of a vector or matrix first. One number fills all.
    shape
        That of one value: () for a scalar.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=4, nquad=2)
    >>> density = ElementData(msh, [1, 3, 5, 7])
    >>> print(density.transfer(gp.CartesianMesh(msh.geometry, nsub=2, nquad=2)).values, density.integral())
    [2. 6.] 4.0
    """

    @classmethod
    def of(cls, msh: Mesh, coefficient: Coefficient) -> Self:
        """The mean of any coefficient over each element, by the quadrature of the mesh."""
        at_points = QuadratureData.of(msh, coefficient)
        warn_if_finer(coefficient, msh, msh.quadrature())
        return cls(msh, at_points.element_integrals() / msh.measures)

    @staticmethod
    def _layout(msh: Mesh) -> tuple[int, ...]:
        return (msh.nel,)

    @staticmethod
    def _rules(msh: Mesh) -> tuple[QuadratureRule, ...]:
        return (QuadratureRule.gauss(1),) * msh.ndim

    def _sampled(self, msh: Mesh, rule: Rule) -> Array:
        return self.values[..., self.msh.locate(msh.cells.patch, msh.cells.center)]

    @property
    def _measures(self) -> Array:
        return self.msh.measures


class QuadratureData(MeshData):
    """A coefficient with a value at each quadrature point of a mesh, such as the history of a material.

    Elsewhere it is constant on a box around each point, whose sides are the point's weights. So it serves
    wherever an :class:`ElementData` does. For a smooth function, take its :func:`l2_projection`.

    Attributes
    ----------
    msh
        The mesh.
    values
        (..., points, nel), real or complex, with the axes of a vector or matrix first. One number fills all.
        The points of an element count with the first direction fastest.
    shape
        That of one value: () for a scalar.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3)
    >>> history = QuadratureData.of(msh, lambda x, y: [x, y])
    >>> history.transfer(msh.finer, rule="max").values.shape
    (2, 9, 16)
    """

    @classmethod
    def of(cls, msh: Mesh, coefficient: Coefficient) -> Self:
        """Any coefficient at the points. For an integrand, see the method ``evaluate`` of every form."""
        return cls(
            msh, at_all_points(_checked_mesh(msh), lambda q: evaluate(coefficient, q, allow_complex=True))
        )

    @staticmethod
    def _layout(msh: Mesh) -> tuple[int, ...]:
        return (points_per_element(msh), msh.nel)

    @staticmethod
    def _rules(msh: Mesh) -> tuple[QuadratureRule, ...]:
        return msh.rules

    def _sampled(self, msh: Mesh, rule: Rule) -> Array:
        if rule == "nearest":
            return at_all_points(msh, self._values_at)
        return at_all_points(msh, lambda q: interpolated(self.msh, self.values, q))

    @lazy
    def _measures(self) -> Array:
        return at_all_points(self.msh, lambda q: q.dx).ravel()


def _checked_mesh(msh: object) -> Mesh:
    if not isinstance(msh, Mesh):
        raise InputError(f"data lie on a mesh, such as space.msh, not on {msh!r}")
    return msh

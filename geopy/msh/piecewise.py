"""Coefficients that are given by patch or by subdomain."""

from collections.abc import Mapping, Sequence
from numbers import Number

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo import Geometry
from geopy.msh.arithmetic import Combined, Data, Operation, applied
from geopy.msh.both_sides import BothSides, on_each_side
from geopy.msh.coefficients import Coefficient, PointFunction, evaluate_by_patch
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import same_geometry
from geopy.msh.points import Points


def require_geometry(of_data: Geometry, wanted: Geometry) -> None:
    if not same_geometry(of_data, wanted):
        raise InputError(
            "the data lie on another geometry. If that was only moved or deformed, make new data from the "
            "same values"
        )


class PatchData(Data):
    """One coefficient for each patch: a list, or a dict by the numbers of the patches, from 0.

    Each may be a number, a vector or a matrix, a function, or any other coefficient. A function is called
    on its own patch alone. The data hold on every mesh of the geometry, so they need no transfer. On an
    interface they are the mean of the two patches, and have their own values as ``first`` and ``second``.
    Arithmetic and NumPy's elementwise functions give new data.

    Parameters
    ----------
    geometry
        The domain, or a mesh of it.
    default
        The coefficient of the patches that a dict leaves out.

    Attributes
    ----------
    values
        The coefficient of each patch.

    >>> import geopy as gp, geopy_multipatch as mp
    >>> msh = gp.CartesianMesh(mp.shapes.l_shape(), nsub=1, nquad=2)
    >>> gp.ElementData.of(msh, PatchData(msh, {1: 5.0}, default=1.0)).values
    array([1., 5., 1.])
    """

    def __init__(
        self,
        geometry: Geometry | Mesh,
        values: Sequence[Coefficient] | Mapping[int, Coefficient] | Array,
        *,
        default: Coefficient | None = None,
    ) -> None:
        self.geometry = _geometry_of(geometry)
        patches = range(len(self.geometry.patches))
        if not isinstance(values, Mapping):
            if not np.iterable(values) or len(values) != len(patches):
                raise InputError(
                    f"give a dict, or a list with an entry for each of the {len(patches)} patches"
                )
            values = dict(enumerate(values))

        for patch in values:
            if patch not in patches:
                raise InputError(f"there is no patch {patch!r}: the geometry has {len(patches)}, from 0")
        missing = [patch for patch in patches if patch not in values]
        if missing and default is None:
            raise InputError(f"the patches {missing} have no value: give them one, or give a default")
        self.values = tuple(_frozen(values.get(patch, default)) for patch in patches)

    @staticmethod
    def by_subdomain(
        geometry: Geometry | Mesh, values: Mapping[int, Coefficient], *, default: Coefficient | None = None
    ) -> "PatchData":
        """One coefficient for each of the geometry's ``subdomains``, in a dict by their labels, from 1."""
        subdomains = _geometry_of(geometry).subdomains
        if not isinstance(values, Mapping):
            raise InputError(f"give a dict by the labels of the subdomains, which are {sorted(subdomains)}")

        labels: dict[int, int] = {}
        for label in values:
            if label not in subdomains:
                raise InputError(f"there is no subdomain {label!r}: the geometry has {sorted(subdomains)}")
            for patch in subdomains[label]:
                if labels.setdefault(patch, label) != label:
                    raise InputError(f"patch {patch} lies in both the subdomains {labels[patch]} and {label}")
        return PatchData(geometry, {patch: values[label] for patch, label in labels.items()}, default=default)

    def __repr__(self) -> str:
        return f"<PatchData for {len(self.values)} patches>"

    def at_points(self, q: Points) -> Array | BothSides:
        require_geometry(self.geometry, q.geometry)
        return on_each_side(self._values_at, q)

    def _values_at(self, q: Points) -> Array:
        return evaluate_by_patch(self.values, q)

    def _combined(self, operation: Operation, operands: Sequence[object]) -> Data | None:
        by_operand: list[Sequence[object]] = []
        for operand in operands:
            if isinstance(operand, PatchData):
                require_geometry(operand.geometry, self.geometry)
                by_operand.append(operand.values)
            elif isinstance(operand, Number):
                by_operand.append([operand] * len(self.values))
            else:
                return None
        return PatchData(self.geometry, [_on_patch(operation, entries) for entries in zip(*by_operand)])


def _on_patch(operation: Operation, entries: Sequence[object]) -> Coefficient:
    if all(isinstance(entry, Number | np.ndarray) for entry in entries):
        return applied(operation, entries)
    return Combined(operation, entries)


def _geometry_of(given: Geometry | Mesh) -> Geometry:
    geometry = given.geometry if isinstance(given, Mesh) else given
    if not isinstance(geometry, Geometry):
        raise InputError(f"data by patch need a geometry or a mesh, not {given!r}")
    return geometry


def _frozen(entry: object) -> Coefficient:
    """A coefficient that stays as it is, whatever the user does with the lists and arrays given."""
    if isinstance(entry, list | tuple):
        return tuple(map(_frozen, entry))
    if isinstance(entry, Mapping):
        return {side: _frozen(part) for side, part in entry.items()}
    if callable(entry) or isinstance(entry, PointFunction):
        return entry
    numbers = np.array(entry)
    if numbers.dtype.kind not in "biufc" or not np.isfinite(numbers).all():
        raise InputError(f"the value of a patch is a coefficient, such as a finite number, not {entry!r}")
    numbers.flags.writeable = False
    return numbers if numbers.ndim else numbers.item()

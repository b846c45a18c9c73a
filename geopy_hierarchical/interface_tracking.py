"""The adaptivity of the paper: the finest level follows the interfaces of a phase field."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from geopy import Field, InputError, Space
from geopy.extend import (
    MOST_ELEMENTS,
    MOST_ELEMENTS_PER_DIRECTION,
    Array,
    Coefficient,
    UniformSpace,
    checked_choice,
    checked_integer,
    checked_positive,
)
from geopy_hierarchical._adapted_start import InterfaceScan
from geopy_hierarchical._admissibility import GRADINGS, checked_class
from geopy_hierarchical._margin import Margin
from geopy_hierarchical._tree import halvings
from geopy_hierarchical.indicators import field_indicator, gradient_indicator, steepness
from geopy_hierarchical.space import HierarchicalSpace

Wells = tuple[float, float] | None

_MOST_LEVELS = MOST_ELEMENTS_PER_DIRECTION.bit_length()  # from a single element to that many

# The scan for interfaces always uses the field indicator, to which a threshold of the gradient says nothing.
_SCAN_THRESHOLD_FOR_GRADIENT = 0.1


@dataclass(frozen=True)
class InterfaceTracking:
    """Keeps the elements whose indicator exceeds a threshold on the finest level, and coarsens the others.

    Give it as ``adaptivity`` to the ``run`` of any phase-field model, with the coarsest space.

    Parameters
    ----------
    levels
        The number of levels, the coarsest included.
    threshold, indicator
        ``"field"`` is :func:`field_indicator`, with a threshold below 1; ``"gradient"`` is
        :func:`gradient_indicator`, with a threshold in units of u per length.
    admissibility, grading, truncated
        As for :class:`HierarchicalSpace`. The class is the degree by default.
    coarsen_after
        The time before which nothing is coarsened.
        With 0 there is no wait, even for a run that starts at a negative time.
    start
        ``"uniform"`` starts on the whole finest level. ``"adapted"`` refines from the coarsest mesh towards
        the interfaces of the initial field.
    fields
        The names of the fields to follow; by default, all that have wells. For one that is named here and
        has none, the field indicator is the mean of |∇u|, as a share of the largest on any element.
    margin
        So many finest elements are kept on either side of those above the threshold, and the mesh changes
        seldom: it is refined once an interface has crossed half of the margin, and coarsened once that
        saves a good share of its elements. With 0 it follows every move, as in the paper.

    >>> InterfaceTracking(levels=7, threshold=0.2).indicator
    'field'
    """

    levels: int
    threshold: float
    _: KW_ONLY
    indicator: str = "field"
    admissibility: int | None = None
    grading: str = "T"
    truncated: bool = True
    coarsen_after: float = 0.0
    start: str = "uniform"
    fields: Sequence[str] | None = None
    margin: int = 0

    def __post_init__(self) -> None:
        if checked_integer("levels", self.levels, minimum=1) > _MOST_LEVELS:
            raise InputError(f"{self.levels} levels are past the limit of {_MOST_LEVELS}")
        checked_choice("indicator", self.indicator, ("field", "gradient"))
        checked_choice("start", self.start, ("uniform", "adapted"))
        checked_choice("grading", self.grading, GRADINGS)
        if checked_positive("threshold", self.threshold) >= 1 and self.indicator == "field":
            raise InputError(
                f"the field indicator is at most 1, so the threshold {self.threshold} marks nothing"
            )
        if self.admissibility is not None:
            checked_class(self.admissibility)
        checked_integer("margin", self.margin, minimum=0)
        if not self.coarsen_after >= 0:
            raise InputError(f"coarsen_after must not be negative, and {self.coarsen_after} is")
        if self.fields is not None:
            if isinstance(self.fields, str) or not isinstance(self.fields, Sequence) or not self.fields:
                raise InputError(f'fields is a list of one or more names, such as ["c"], not {self.fields!r}')
            object.__setattr__(self, "fields", tuple(self.fields))

    def hierarchy(self, coarsest: UniformSpace, refined: Sequence[ArrayLike] = ()) -> HierarchicalSpace:
        """The hierarchical space with our rules on a given mesh."""
        mu = max(coarsest.degree, 2) if self.admissibility is None else self.admissibility
        return HierarchicalSpace(
            coarsest, refined, truncated=self.truncated, admissibility=mu, grading=self.grading
        )

    def initial_space(self, coarsest: Space, u: Coefficient, wells: Wells) -> HierarchicalSpace:
        """The space on which a run from the function u starts.

        For a further field, ``coarsest`` may be the space that this method gave for the fields before.
        """
        space = coarsest if isinstance(coarsest, HierarchicalSpace) else self._unrefined(coarsest)
        if self.start == "adapted":
            return self._scan(space, u, wells).refine(space) if wells else space

        counts = self._elements_per_grid(space)
        if counts[-1] > MOST_ELEMENTS:
            raise InputError(
                f"the finest mesh has {counts[-1]} elements, past the limit of {MOST_ELEMENTS}: "
                'use fewer levels, or start="adapted"'
            )
        return self.hierarchy(space.coarsest, [np.arange(count) for count in counts[:-1]])

    def estimate_initial_elements(self, coarsest: Space, u: Coefficient, wells: Wells) -> int:
        """About how many elements :meth:`initial_space` gives. It is quick even if they are far too many.

        For a uniform start the number is exact. For an adapted one it counts, from a sample, the finest
        elements on which u is between its wells. Their siblings and the coarser elements around them are
        left out, so the mesh has more: several times as many if the interfaces are thin.

        >>> import geopy as gp
        >>> coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=4, nquad=3), degree=2)
        >>> tracking = InterfaceTracking(levels=9, threshold=0.2, start="adapted")
        >>> def front(x):
        ...     return np.tanh((x - 0.3) / 0.1)
        >>> tracking.estimate_initial_elements(coarsest, front, wells=(-1, 1))
        225
        >>> tracking.initial_space(coarsest, front, wells=(-1, 1)).msh.nel
        255
        """
        space = self._unrefined(coarsest)
        if self.start == "uniform":
            return self._elements_per_grid(space)[-1]
        at_interfaces = self._scan(space, u, wells).estimate_elements() if wells else 0
        return max(at_interfaces, space.msh.nel)

    def indicate(self, u: Field, wells: Wells) -> Array:
        """The indicator of each element."""
        if self.indicator == "gradient":
            return gradient_indicator(u)
        if wells is not None:
            return field_indicator(u, wells)
        if self.fields is None:
            raise InputError(
                "the field indicator needs a potential with two wells; use the gradient indicator"
            )
        return steepness(u)

    def refine(self, space: HierarchicalSpace, indicator: Array) -> HierarchicalSpace:
        """The refined space, or the same one if no element is marked."""
        if not isinstance(space, HierarchicalSpace):
            raise InputError("the state has a fixed mesh: give the adaptivity to initial_state as well")
        if self.margin:
            return Margin(space, self.levels, self.margin).refined(indicator > self.threshold)
        can_be_refined = space.msh.cells.level < self.levels - 1
        return space.refine((indicator > self.threshold) & can_be_refined)

    def coarsen(self, space: HierarchicalSpace, indicator: Array, time: float) -> HierarchicalSpace:
        """The coarsened space, or the same one if the mesh stays."""
        is_early = time < self.coarsen_after and not math.isclose(time, self.coarsen_after)
        waiting = is_early and self.coarsen_after > 0  # the default holds back no run that starts before 0
        if waiting:
            return space
        if self.margin:
            return Margin(space, self.levels, self.margin).coarsened(indicator > self.threshold)
        return space.coarsen(indicator <= self.threshold)

    def transfer(self, u: Field, finer: HierarchicalSpace) -> Field:
        """The same function in a space that :meth:`refine` made."""
        return finer.transfer(u)

    def _unrefined(self, coarsest: Space) -> HierarchicalSpace:
        return self.hierarchy(cast(UniformSpace, coarsest))  # HierarchicalSpace refuses any other

    def _elements_per_grid(self, unrefined: HierarchicalSpace) -> list[int]:
        msh = unrefined.msh.coarsest
        return [msh.nel * 2 ** (msh.ndim * level) for level in range(self.levels)]

    def _scan(
        self, unrefined: HierarchicalSpace, u: Coefficient, wells: tuple[float, float]
    ) -> InterfaceScan:
        threshold = self.threshold if self.indicator == "field" else _SCAN_THRESHOLD_FOR_GRADIENT
        return InterfaceScan(halvings(unrefined.msh.coarsest, self.levels), u, wells, threshold)

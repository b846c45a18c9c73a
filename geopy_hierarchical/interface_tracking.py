"""The adaptivity of the paper: the finest level follows the interfaces of a phase field."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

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
from geopy_hierarchical._adapted_start import refined_to_interfaces
from geopy_hierarchical.indicators import field_indicator, gradient_indicator
from geopy_hierarchical.space import HierarchicalSpace, checked_class

Wells = tuple[float, float] | None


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
    start
        ``"uniform"`` starts on the whole finest level. ``"adapted"`` refines from the coarsest mesh towards
        the interfaces of the initial field.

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

    def __post_init__(self) -> None:
        most = MOST_ELEMENTS_PER_DIRECTION.bit_length()
        if checked_integer("levels", self.levels, minimum=1) > most:
            raise InputError(f"{self.levels} levels are past the limit of {most}")
        checked_choice("indicator", self.indicator, ("field", "gradient"))
        checked_choice("start", self.start, ("uniform", "adapted"))
        checked_choice("grading", self.grading, ("T", "H"))
        if checked_positive("threshold", self.threshold) >= 1 and self.indicator == "field":
            raise InputError(
                f"the field indicator is at most 1, so the threshold {self.threshold} marks nothing"
            )
        if self.admissibility is not None:
            checked_class(self.admissibility)
        if not self.coarsen_after >= 0:
            raise InputError(f"coarsen_after must not be negative, and {self.coarsen_after} is")

    def hierarchy(self, coarsest: UniformSpace, refined: tuple = ()) -> HierarchicalSpace:
        """The hierarchical space with our rules on a given mesh."""
        mu = max(coarsest.degree, 2) if self.admissibility is None else self.admissibility
        return HierarchicalSpace(
            coarsest, refined, truncated=self.truncated, admissibility=mu, grading=self.grading
        )

    def initial_space(self, coarsest: Space, u: Coefficient, wells: Wells) -> HierarchicalSpace:
        """The space on which a run from the function u starts."""
        space = self.hierarchy(coarsest)  # type: ignore[arg-type]
        if self.start == "adapted":
            threshold = self.threshold if self.indicator == "field" else 0.1
            return refined_to_interfaces(space, self.levels, u, wells, threshold) if wells else space
        counts = [space.msh.nel * 2 ** (space.msh.ndim * level) for level in range(self.levels)]
        if counts[-1] > MOST_ELEMENTS:
            raise InputError(
                f"the finest mesh has {counts[-1]} elements, past the limit of {MOST_ELEMENTS}: "
                'use fewer levels, or start="adapted"'
            )
        return self.hierarchy(space.coarsest, tuple(map(np.arange, counts[:-1])))

    def indicate(self, u: Field, wells: Wells) -> Array:
        """The indicator of each element."""
        if self.indicator == "gradient":
            return gradient_indicator(u)
        if wells is None:
            raise InputError(
                "the field indicator needs a potential with two wells; use the gradient indicator"
            )
        return field_indicator(u, wells)

    def refine(self, space: HierarchicalSpace, indicator: Array) -> HierarchicalSpace:
        """The refined space, or the same one if no element is marked."""
        if not isinstance(space, HierarchicalSpace):
            raise InputError("the state has a fixed mesh: give the adaptivity to initial_state as well")
        return space.refine((indicator > self.threshold) & (space.msh.cells.level < self.levels - 1))

    def coarsen(self, space: HierarchicalSpace, indicator: Array, time: float) -> HierarchicalSpace:
        """The coarsened space, or the same one if the mesh stays."""
        waiting = time < self.coarsen_after and not math.isclose(time, self.coarsen_after)
        return space if waiting else space.coarsen(indicator <= self.threshold)

    def transfer(self, u: Field, finer: HierarchicalSpace) -> Field:
        """The same function in a space that :meth:`refine` made."""
        return finer.transfer(u)

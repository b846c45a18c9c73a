"""The phases of coupled fields: for each field, two pure states between which it has an interface.

A field's wells are its least and its greatest value among the local minima of the potential. But if only
fields that diffuse act on it, and these just tilt its potential, it has the wells of a ``Potential``.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import product

import numpy as np

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.formula.definitions import substituted
from geopy.formula.minima import local_minima
from geopy.formula.potential import Potential
from geopy.formula.terms import Evaluation, Term
from geopy.modeling.coupled_laws import COORDINATES, Laws
from geopy.modeling.field_equation import DIFFUSION
from geopy.modeling.mobility import VANISHING, sample_points
from geopy.msh.mesh import Mesh
from geopy.stepping.unknown import Wells

Phase = dict[str, float]  # a value for each field

_SAMPLES = 33  # along an interface; one of them lies midway
_DISTINCT = 1e-4  # values that differ by a smaller share are the same
_ORDINARY = (0.5, 0.1, 0.01, 2.0)  # values of fields at which to try whether the potential is finite


class Phases:
    """The phases that some laws have, unless their wells are ``given``.

    Attributes
    ----------
    wells, domains
        For each field, as an ``Unknown`` takes them.
    """

    def __init__(self, laws: Laws, given: Mapping[str, Wells]) -> None:
        self._laws = laws
        self._given = given
        self._ends: dict[str, tuple[Phase, Phase]] = {}
        self.domains = dict.fromkeys(laws.fields, (-math.inf, math.inf))
        for name, law in laws.fields.items():
            own = None if law.equation == DIFFUSION else self._own_potential(name)
            if own:
                self.domains[name] = own.domain
            if ends := self._search(name, own):
                self._ends[name] = ends
        self.wells: dict[str, Wells] = dict.fromkeys(laws.fields)
        self.wells.update({name: (low[name], high[name]) for name, (low, high) in self._ends.items()})

    def heights(self) -> Array:
        """The potential across all interfaces; or 0, if there are none."""
        across = [self._along(self._laws.potential, self._path(name)) for name in self._ends]
        heights = np.concatenate([np.zeros(0), *across])
        finite = heights[np.isfinite(heights)]
        return finite if len(finite) else np.zeros(1)

    def interface_width(self, name: str) -> float | None:
        """That of a flat interface along which all fields change in proportion."""
        if name not in self._ends or self._laws.fields[name].equation == DIFFUSION:
            return None
        path = self._path(name)
        heights = self._along(self._laws.potential, path)
        barrier = (heights - np.linspace(heights[0], heights[-1], _SAMPLES)).max()
        stiffness = sum(law.lambda_ * np.ptp(path[each]) ** 2 for each, law in self._laws.fields.items())
        is_barrier = barrier > _DISTINCT * np.ptp(heights) and barrier > 0
        return math.sqrt(stiffness / 2 / barrier) if is_barrier else None

    def typical(self, mobility: Term, msh: Mesh, time: float) -> float:
        """The largest value of a mobility on a mesh and across the interfaces."""
        values = self._on_mesh(mobility, msh, time)
        return float(values[np.isfinite(values)].max(initial=0.0)) or 1.0

    def vanishes_in_a_phase(self, mobility: Term, msh: Mesh) -> bool:
        values = self._on_mesh(mobility, msh, time=0.0)
        at_ends = np.minimum(values[:, 0], values[:, -1])
        return bool((at_ends < VANISHING * values[:, _SAMPLES // 2]).any())

    def _on_mesh(self, term: Term, msh: Mesh, time: float) -> Array:
        """The values (places and interfaces, samples), at one point in each element of a batch."""
        x = sample_points(msh).x[:, 0, 0, 0, :, None]
        place = {**dict(zip(COORDINATES, x)), "t": np.array(time)}
        resting = {name: np.full(_SAMPLES, value) for name, value in self._ordinary.items()}
        paths = [self._path(name) for name in self._ends] or [resting]
        return np.vstack([self._along(term, {**path, **place}) for path in paths])

    def _path(self, name: str) -> dict[str, Array]:
        low, high = self._ends[name]
        return {each: np.linspace(low[each], high[each], _SAMPLES) for each in low}

    def _along(self, term: Term, path: Mapping[str, Array]) -> Array:
        (values,) = Evaluation([term])(lambda key: path[str(key)])
        return values + np.zeros(_SAMPLES)

    @lazy
    def _ordinary(self) -> Phase:
        """A state at which the potential is finite, if one is found."""
        midway = {name: sum(wells) / 2 for name, wells in self._given.items() if wells}
        states = [{**dict.fromkeys(self._laws.fields, value), **midway} for value in _ORDINARY]
        for state in states:
            path = {name: np.array(value) for name, value in state.items()}
            if np.isfinite(self._along(self._laws.potential, path)).all():
                return state
        return states[0]

    def _search(self, name: str, own: Potential | None) -> tuple[Phase, Phase] | None:
        laws = self._laws
        wells = self._given[name]
        if wells is None and laws.fields[name].equation != DIFFUSION:
            partners = set(laws.potential.derivative(name).variables) - {name}
            is_alone = own and all(laws.fields[str(each)].equation == DIFFUSION for each in partners)
            if not is_alone and (ends := self._outermost_minima(name)):
                return ends
            wells = own.wells if own else None
        return wells and ({**self._ordinary, name: wells[0]}, {**self._ordinary, name: wells[1]})

    def _own_potential(self, name: str) -> Potential | None:
        """F as a function of one field, if the others do not change its curvature."""
        if self._laws.potential.derivative(name).derivative(name).variables == [name]:
            others = {each: repr(float(value)) for each, value in self._ordinary.items()}
            with suppress(InputError):  # as for a periodic potential, which has too many wells
                return Potential(substituted(self._laws.text, {**others, name: "u"}))
        return None

    def _outermost_minima(self, name: str) -> tuple[Phase, Phase] | None:
        values = [phase[name] for phase in self._minima]
        if not values or np.ptp(values) <= _DISTINCT * np.abs(values).max():
            return None
        margin = _DISTINCT * np.ptp(values)
        lowest = [phase for phase in self._minima if phase[name] <= min(values) + margin]
        highest = [phase for phase in self._minima if phase[name] >= max(values) - margin]
        return min(product(lowest, highest), key=lambda ends: math.dist(*(end.values() for end in ends)))

    @lazy
    def _minima(self) -> list[Phase]:
        """Fields that diffuse do not seek the least energy. They are held, if possible at zero."""
        laws = self._laws
        held = {name: law.equation == DIFFUSION for name, law in laws.fields.items()}
        free = [name for name in laws.fields if name in laws.potential.variables and not held[name]]
        at_zero = {name: 0.0 for name in laws.fields if held[name] and not self._given[name]}
        for others in ({**self._ordinary, **at_zero}, self._ordinary):
            minima = local_minima(laws.potential, free, others) if free else np.zeros((0, 0))
            if len(minima) > 1 or not at_zero:
                break
        return [{**others, **dict(zip(free, minimum.tolist()))} for minimum in minima]

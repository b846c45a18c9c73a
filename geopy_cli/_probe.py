"""Telling a script's functions from others by what they compute, since their code cannot be compared.

A few sums of a result are its marks. A function that gives other marks each time draws random numbers,
and is not compared.
"""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from geopy import Field, GeopyError, Points, Space
from geopy.extend import Array, Coefficient, Evolving, Indices, evaluate
from geopy.problems import State

Marks = dict[str, list[list[float]]]
"""For each field, and for each of a few parts of its values: a weighted sum, and the sum of their sizes."""

_PARTS = 16
_SAME = 1e-7  # of a part: another machine, or another solver's tolerance, explains less
_NEGLIGIBLE = 1e-9  # of all parts
_MOMENT = 0.37  # the share of the run at which the equations are tried
_SHARE_OF_SPREAD = 0.2
_SHARE_OF_MEAN = 0.01
_AROUND_ZERO = 0.01  # the amplitude for a field that starts at 0
_WAVES = (4.3, 3.1, 2.3)  # across the domain, in each coordinate


class Probe(NamedTuple):
    """A time, and for each field the mean and the amplitude of a wave. A model is tried on these."""

    time: float
    waves: Mapping[str, tuple[float, float]]

    @classmethod
    def near(cls, first: State, end: float) -> "Probe":
        """Its waves stay near the first state's values, where the model is defined."""
        waves = {name: _wave_near(u) for name, u in first.fields.items()}
        return cls(first.time + _MOMENT * (end - first.time), waves)

    def marks(self, model: Evolving, space: Space) -> Marks:
        """Those of the rates and the algebraic fields that the equations give. Empty if they give none."""
        try:
            return self._marks(model, space)
        except Exception:  # a user's model owes nothing to fields that are not those of its run
            return {}

    def changed_equations(self, then: Marks, model: Evolving, space: Space) -> list[str]:
        """In words, where a model differs from the one that has left some marks."""
        if not then:
            return []
        try:
            changed = _changed(then, partial(self._marks, model, space))
        except GeopyError as error:
            return [f"the model fails on fields for which it had equations ({error})"]
        return [f"the model gives another equation for {name}" for name in changed]

    def _marks(self, model: Evolving, space: Space) -> Marks:
        geometry = space.msh.geometry

        def wave(mean: float, amplitude: float, phase: int) -> Coefficient:
            def f(*x: Array) -> Array:
                angle = sum(k * (y - low) for k, y, low in zip(_WAVES, x, geometry.bounds[0]))
                return mean + amplitude * np.cos(angle / geometry.size + phase)

            return f

        data = {name: wave(*self.waves[name], phase) for phase, name in enumerate(self.waves)}
        with _silence():
            state = model.initial_state(space, data, velocity="consistent", start=self.time)
        rates = state.rates
        return {name: _marks_of(rates.get(name, u).coefficients) for name, u in state.fields.items()}


def initial_marks(data: Mapping[str, Coefficient], space: Space) -> Marks:
    """Those of the data that are no Fields. A script may well make a Field of other numbers each time."""
    marks = {}
    for name, f in data.items():
        if isinstance(f, Field):
            continue
        with suppress(GeopyError):  # an adaptive run may never have asked for a value at these points
            elements, values = zip(*space.msh.map_batches(partial(_by_element, f)))
            marks[name] = _marks_of(np.concatenate(values)[np.concatenate(elements).argsort()].ravel())
    return marks


def _by_element(f: Coefficient, q: Points) -> tuple[Indices, Array]:
    return q.element, np.broadcast_to(evaluate(f, q), q.dx.shape).T


def changed_initial_data(then: Marks, data: Mapping[str, Coefficient], space: Space) -> list[str]:
    changed = _changed(then, partial(initial_marks, data, space))
    return [f"the initial data of {name} differ" for name in changed]


def _changed(then: Marks, compute: Callable[[], Marks]) -> list[str]:
    """The fields whose marks are not as they were, and not by chance."""
    now = compute()
    changed = [name for name in then if name in now and not _agree(then[name], now[name])]
    again = compute() if changed else now
    return [name for name in changed if _agree(now[name], again[name])]


def _marks_of(values: Array) -> list[list[float]]:
    weighted = values * (2 + np.cos(np.arange(len(values))))  # so that no symmetry cancels
    return [[float(part.sum()), float(np.abs(part).sum())] for part in np.array_split(weighted, _PARTS)]


def _agree(first: list[list[float]], second: list[list[float]]) -> bool:
    sizes = np.array(first)[:, 1:]
    return bool((np.abs(np.subtract(first, second)) <= _SAME * sizes + _NEGLIGIBLE * sizes.sum()).all())


def _wave_near(u: Field) -> tuple[float, float]:
    values = np.concatenate(u.space.msh.map_batches(lambda q: u.values_at(q).value.ravel()))
    mean = float(values.mean())
    return mean, max(_SHARE_OF_SPREAD * float(values.std()), _SHARE_OF_MEAN * abs(mean)) or _AROUND_ZERO


@contextmanager
def _silence() -> Iterator[None]:
    """What a model says of the probe's fields and of its coarse mesh does not concern the run."""
    logger = logging.getLogger("geopy")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.disabled = was_disabled

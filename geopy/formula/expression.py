"""Arithmetic expressions as lists of steps, each a NumPy function of earlier steps.

A repeated part is stored once, so derivatives stay small and nothing is computed twice.
For example, sin(x) * sin(x) + 2 has the steps

    0: variable 0     1: sin of step 0     2: step 1 * step 1     3: number 2     4: step 2 + step 3
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Factor
from geopy._base.real_numbers import real_array
from geopy.formula.operations import OPERATIONS

_CHUNK = 40_000  # points evaluated at once, so that intermediate values stay in the cache
_SHARED_CHUNK = 8000  # several results have far more such values at a time


class Step(NamedTuple):
    """An operation on the results of earlier steps, or a "number", or a "variable"."""

    name: str
    arguments: tuple[int, ...] = ()  # the indices of those steps
    value: float = 0.0  # of a number; for a variable, its position among the variables

    @property
    def constant(self) -> float | None:
        """The value of a number, and None for any other step."""
        return self.value if self.name == "number" else None

    def evaluate(self, earlier: Sequence[Factor] | Array, points: Sequence[Factor]) -> Factor:
        """The result, from those of the earlier steps and the values of the variables."""
        if self.arguments:
            operands = [earlier[index] for index in self.arguments]
            return OPERATIONS[self.name].function(*operands)
        if self.name == "number":
            return self.value
        return points[int(self.value)]


class Expression:
    """Steps of which the last gives the result. If there are several ``results``, these are their steps."""

    def __init__(self, steps: Sequence[Step], results: Sequence[int]) -> None:
        self.steps = tuple(steps)
        self._results = tuple(results)
        self._spent = _last_uses(self.steps, kept=self._results)

    def __call__(self, *arrays: ArrayLike) -> Array:
        """The values in a new array, of the shape to which the arguments broadcast.

        For the shape (), that is a NumPy scalar.
        """
        points = [real_array("the arguments of a formula", array) for array in arrays]
        with np.errstate(all="ignore"):
            # An operation on one array makes a new one of the right shape, which then needs no copy.
            if len(points) == 1 and 1 < points[0].size <= _CHUNK and self.steps[-1].arguments:
                return np.asarray(self._evaluate(points), dtype=float)

            shapes = [array.shape for array in points]
            result = np.empty(np.broadcast_shapes(*shapes))
            if result.size > _CHUNK and set(shapes) <= {(), result.shape}:
                self._evaluate_in_chunks(points, out=result.reshape(-1))
            else:
                result[...] = self._evaluate(points)
        return result if result.ndim else result[()]

    def all_results(self, variables: Sequence[Factor]) -> Array:
        """The array (results, ...) of all results, in the shape to which the variables broadcast."""
        shape = np.broadcast_shapes(*map(np.shape, variables))
        flat = [np.broadcast_to(each, shape).ravel() if np.ndim(each) else each for each in variables]
        results = np.empty((len(self._results), math.prod(shape)))
        with np.errstate(all="ignore"):
            for start in range(0, results.shape[1], _SHARED_CHUNK):
                chunk = slice(start, start + _SHARED_CHUNK)
                values = self._step_through([_part(each, chunk) for each in flat])
                for row, index in zip(results, self._results):
                    row[chunk] = values[index]
        return results.reshape(len(results), *shape)

    def trace(self, u: Array, errors: Array | None = None) -> Array:
        """The results of all steps (steps, points), for one variable u (points,).

        If ``errors`` (steps,) are given, each operation commits its own as a relative error.
        """
        values = np.empty((len(self.steps), u.size))
        with np.errstate(all="ignore"):
            for index, step in enumerate(self.steps):
                values[index] = step.evaluate(values, [u])
                if errors is not None and step.arguments:
                    values[index] *= 1 + errors[index]
        return values

    def _evaluate(self, points: Sequence[Array]) -> Factor:
        return self._step_through(points)[-1]

    def _step_through(self, points: Sequence[Factor]) -> list[Factor]:
        values: list[Factor] = []
        for step, spent in zip(self.steps, self._spent):
            values.append(step.evaluate(values, points))
            for index in spent:
                values[index] = math.nan  # this frees the array
        return values

    def _evaluate_in_chunks(self, points: Sequence[Array], out: Array) -> None:
        """For arguments that are single numbers, or have as many entries as the flat array ``out``."""
        flat = [array.reshape(-1) if array.ndim else array for array in points]
        for start in range(0, out.size, _CHUNK):
            chunk = slice(start, start + _CHUNK)
            part = [array[chunk] if array.ndim else array for array in flat]
            out[chunk] = self._evaluate(part)


def _last_uses(steps: Sequence[Step], kept: Sequence[int]) -> list[list[int]]:
    """For each step, those of its arguments that no later step needs, but for the ``kept`` ones."""
    last_user = {}
    for index, step in enumerate(steps):
        for argument in step.arguments:
            last_user[argument] = index

    spent: list[list[int]] = [[] for _ in steps]
    for argument, index in last_user.items():
        if argument not in kept:
            spent[index].append(argument)
    return spent


def _part(values: Factor, chunk: slice) -> Factor:
    """A number stands for all points."""
    return np.asarray(values)[chunk] if np.ndim(values) else values

"""Methods of element or function numbers that turn into a table once they have been asked often."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from geopy._base.arrays import Indices

Owner = TypeVar("Owner")
Result = TypeVar("Result")
Method = Callable[[Owner, Indices], Result]

_LARGEST_TABLE = 2**15  # ids; it bounds the memory that a level keeps

# Costs are counted in ids.
_COST_OF_A_CALL = 500  # apart from its ids
_PATIENCE = 4  # a table is built once the questions have cost so many times as much as it will


def _last_axis(table: np.ndarray, ids: Indices) -> np.ndarray:
    return table.take(ids, axis=-1)


def tabulated(
    count: Callable[[Any], int], pick: Callable[[Any, Indices], Any] = _last_axis
) -> Callable[[Method[Owner, Result]], Method[Owner, Result]]:
    """For a method of ids below ``count(self)``; ``pick`` takes some ids' answers from the answer for all.

    A moving mesh asks its levels much the same in every step. A level gets a table only if it is small, and
    once the questions have cost more than the table will. The table goes when its owner does, provided that
    the answers do not refer to the owner, which must be hashable.

    The two functions are mostly lambdas, whose arguments a type checker cannot infer from the method below.
    """

    def decorate(method: Method[Owner, Result]) -> Method[Owner, Result]:
        tables: WeakKeyDictionary[Owner, Result] = WeakKeyDictionary()
        costs: WeakKeyDictionary[Owner, int] = WeakKeyDictionary()  # of the questions so far

        @wraps(method)
        def answer(self: Owner, ids: Indices) -> Result:
            table = tables.get(self)
            if table is None:
                cost = costs.get(self, 0) + len(ids) + _COST_OF_A_CALL
                costs[self] = cost

                size = count(self)
                if size > _LARGEST_TABLE or cost < _PATIENCE * size:
                    return method(self, ids)
                table = method(self, np.arange(size))
                tables[self] = table
            return pick(table, ids)

        return answer

    return decorate

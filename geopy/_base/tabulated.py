"""Functions of element or function numbers that turn into a table once they have been asked often."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from geopy._base.arrays import Indices

Result = TypeVar("Result")
Method = Callable[[Any, Indices], Result]

_LARGEST_TABLE = 2**15


def _last_axis(table: Any, ids: Indices) -> Any:
    return table.take(ids, axis=-1)


def tabulated(
    count: Callable[[Any], int], pick: Callable[[Any, Indices], Any] = _last_axis
) -> Callable[[Method[Result]], Method[Result]]:
    """For a method of ids below ``count(self)``; ``pick`` takes some ids' answers from the answer for all.

    A moving mesh asks its levels much the same in every step. A level gets a table only if it is small, and
    once the questions have cost more than the table will.
    """

    def decorate(method: Method[Result]) -> Method[Result]:
        table, asked = f"{method.__name__} table", f"{method.__name__} asked"

        @wraps(method)
        def answer(self: Any, ids: Indices) -> Result:
            state = vars(self)
            if table not in state:
                state[asked] = state.get(asked, 0) + len(ids) + 500  # a call costs as much as many ids
                if count(self) > min(_LARGEST_TABLE, state[asked] // 4):
                    return method(self, ids)
                state[table] = method(self, np.arange(count(self)))
            return pick(state[table], ids)

        return answer

    return decorate

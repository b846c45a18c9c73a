"""The parameters of users' functions."""

import inspect
from collections.abc import Mapping


def parameters_of(function: object) -> Mapping[str, inspect.Parameter]:
    """The parameters by name. Those of a compiled function, such as NumPy's, may be unknown: it has none.

    >>> list(parameters_of(lambda x, y, time=0: x))
    ['x', 'y', 'time']
    """
    if not callable(function):
        return {}
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}

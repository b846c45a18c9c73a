"""Newton's method or a stepper with other settings, also if it is of a user's subclass."""

from copy import copy
from typing import TypeVar

Method = TypeVar("Method")


def with_settings(method: Method, **changes: object) -> Method:
    """A shallow copy of a frozen dataclass, with some fields changed to values that need no check.

    ``dataclasses.replace`` would call the constructor. That of a subclass may take other arguments, and
    would start the records of the copy afresh, out of the user's sight.
    """
    changed = copy(method)
    for name, value in changes.items():
        object.__setattr__(changed, name, value)
    return changed

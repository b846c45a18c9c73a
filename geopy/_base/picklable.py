"""How our objects are pickled and copied: without what they have cached, and read-only as before."""

from collections.abc import Iterator

import numpy as np

# Entries that stand among the attributes. No name of an attribute has a space in it.
_CACHED = "cached attributes"
_READ_ONLY = "read-only arrays"


class Picklable:
    """A base for classes with ``lazy`` properties or read-only arrays. ``pickle`` and ``copy`` both use it.

    What ``lazy`` has stored is left out, and is computed again on use. It is often far larger than the rest,
    and may hold what cannot be pickled. A class with other caches empties them in its own ``__getstate__``.
    """

    def __getstate__(self) -> dict[str, object]:
        attributes = attributes_of(self)
        left_out = {_CACHED, *vars(self).get(_CACHED, ())}
        state = {name: value for name, value in attributes.items() if name not in left_out}

        # NumPy's copies are writable, whatever the original was.
        flags = {name: [not array.flags.writeable for array in _arrays(state[name])] for name in state}
        state[_READ_ONLY] = {name: frozen for name, frozen in flags.items() if any(frozen)}
        return state

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            if name != _READ_ONLY:
                object.__setattr__(self, name, value)  # unlike setattr, this fills a frozen dataclass too

        flags = state.get(_READ_ONLY)
        if isinstance(flags, dict):
            for name in flags.keys() & state.keys():
                _freeze(state[name], flags[name])


def note_as_cached(instance: Picklable, name: str) -> None:
    """Leave this attribute out of the copies of one object. Another object may have been given its value."""
    vars(instance).setdefault(_CACHED, set()).add(name)


def attributes_of(instance: object) -> dict[str, object]:
    """All that an object holds, in a new dictionary, also if a user's subclass has ``__slots__``."""
    state = object.__getstate__(instance)
    parts = state if isinstance(state, tuple) else (state,)
    attributes: dict[str, object] = {}
    for part in parts:
        attributes.update(part or {})
    return attributes


def _freeze(value: object, flags: list[bool]) -> None:
    for array, is_frozen in zip(_arrays(value), flags):
        if is_frozen:
            array.flags.writeable = False


def _arrays(value: object) -> Iterator[np.ndarray]:
    """The value if it is an array, or the arrays in it if it is made of tuples and lists."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple | list):
        for entry in value:
            yield from _arrays(entry)

"""A cache for what follows from two objects together, such as a space and a batch of points."""

from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

First = TypeVar("First")
Second = TypeVar("Second")
Value = TypeVar("Value")


class WeakPairs(Generic[First, Second, Value]):
    """``cache[a][b]`` is kept for as long as both a and b are alive. The value must refer to neither."""

    def __init__(self) -> None:
        self._by_first: WeakKeyDictionary[First, WeakKeyDictionary[Second, Value]] = WeakKeyDictionary()

    def __getitem__(self, first: First) -> WeakKeyDictionary[Second, Value]:
        found = self._by_first.get(first)
        if found is None:
            found = self._by_first.setdefault(first, WeakKeyDictionary())  # another thread may be first
        return found

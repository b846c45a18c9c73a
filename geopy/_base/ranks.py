"""The processes that share a computation. By default there is one, and nothing here costs anything."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError

Result = TypeVar("Result")

_SAME = 1e-9  # of a vector's size: two kinds of processor may round differently


class Ranks:
    """The processes that run one program within :func:`geopy.distributed`, or else this one alone.

    All ranks must call each method at the same place in the program. The function that it takes runs on
    each rank by itself, where geopy is serial. If it raises an error on one rank, all raise that error.

    Attributes
    ----------
    rank, size
        The number of this process, from 0, and how many there are.
    machines
        How many computers they run on.
    comm
        Their ``mpi4py`` communicator, or None outside ``distributed``.

    >>> ranks = current_ranks()
    >>> ranks.gathered(lambda: ranks.rank), ranks.on_first(lambda: "once")
    ([0], 'once')
    """

    rank: int = 0
    size: int = 1
    machines: int = 1
    comm: Any = None

    def __repr__(self) -> str:
        return f"<Ranks: number {self.rank} of {self.size}>"

    def gathered(self, compute: Callable[[], Result]) -> list[Result]:
        """What each rank computes, in their order. It travels as a pickle."""
        return [compute()]

    def summed(self, compute: Callable[[], Array]) -> Array:
        """The sum of the arrays that the ranks compute. It has the same digits on all."""
        return compute()

    def each(self, compute: Callable[[], Result]) -> Result:
        """What this rank computes, once it is sure that no rank has failed."""
        return compute()

    def on_first(self, compute: Callable[[], Result]) -> Result:
        """What rank 0 computes while the others wait. It is for printing, drawing and writing files."""
        first, *_ = self.gathered(lambda: [compute()] if self.rank == 0 else [])
        return first[0]

    def exchanged(self, parcels: Sequence[Result]) -> list[Result]:
        """Send one of the ``parcels`` to each rank, and return the one that each has sent here."""
        return list(parcels)


ALONE = Ranks()
_CURRENT = ContextVar("ranks", default=ALONE)


def current_ranks() -> Ranks:
    """Those of the enclosing :func:`geopy.distributed`, or this process alone.

    >>> current_ranks()
    <Ranks: number 0 of 1>
    """
    return _CURRENT.get()


def require_same_on_ranks(subject: str, vector: Array) -> None:
    """Refuse a vector of the user's that differs among the ranks, of which each would use a part."""
    ranks = current_ranks()
    if ranks.size == 1:
        return
    weights = 2 + np.cos(np.arange(len(vector)))  # so that no symmetry cancels
    sums, sizes = np.array(ranks.gathered(lambda: (weights @ vector, np.abs(vector).sum()))).T
    if np.abs(sums - sums[0]).max() > _SAME * np.abs(sizes).max():
        raise InputError(
            f"{subject} differs from rank to rank, but all need the same: "
            "give random numbers a seed, or draw them in ranks.on_first"
        )


class Agreed(Generic[Result]):
    """A cache for a value that the ranks compute together.

    What one rank has found by itself does not count for all, or it would stay away when the others compute.
    """

    def __init__(self) -> None:
        self._known: dict[Ranks, Result] = {}

    def get(self, compute: Callable[[], Result]) -> Result:
        ranks = current_ranks()
        if ranks is ALONE and self._known:
            return next(iter(self._known.values()))
        if ranks not in self._known:
            self._known[ranks] = compute()
        return self._known[ranks]


@contextmanager
def among(ranks: Ranks) -> Iterator[None]:
    """Make some ranks the current ones. ``among(ALONE)`` hides them."""
    token = _CURRENT.set(ranks)
    try:
        yield
    finally:
        _CURRENT.reset(token)

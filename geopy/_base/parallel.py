"""Threads for batches of elements. Results come in order, so sums do not depend on the timing."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import current_thread
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_FEWEST_ITEMS = 4  # below this, handing the work over costs more than it saves
_MOST_THREADS = 4  # the share of the work that holds Python's lock leaves no gain beyond
_AHEAD = 12  # results that may wait in memory
_THREAD_NAME = "geopy"


def ordered_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """``map`` on several threads, with the results in the order of the items.

    The threads start at once, so the caller can do other work before it asks. There are at most four, and
    no more than ``OMP_NUM_THREADS``. They gain only where the function leaves Python's lock, as NumPy does
    on large arrays. With few items or one thread, and within another such call, it is the plain ``map``.

    >>> list(ordered_map(lambda n: n**2, range(6)))
    [0, 1, 4, 9, 16, 25]
    """
    if len(items) < _FEWEST_ITEMS or thread_count() == 1 or _is_worker():
        return map(function, items)

    pool = _pool(os.getpid())
    pending = deque(pool.submit(function, item) for item in items[:_AHEAD])

    # A generator runs only when it is asked, so the first items are submitted outside it.
    def results() -> Iterator[Result]:
        for item in items[_AHEAD:]:
            yield pending.popleft().result()
            pending.append(pool.submit(function, item))
        while pending:
            yield pending.popleft().result()

    return results()


@cache
def thread_count() -> int:
    """The cores that this process may use, but no more than ``OMP_NUM_THREADS`` or our own limit."""
    count = min(_usable_cores(), _MOST_THREADS)
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdigit():
        count = min(count, int(asked))
    return max(1, count)


def _usable_cores() -> int:
    try:
        return len(os.sched_getaffinity(0))
    except AttributeError:  # macOS and Windows lack it
        return os.cpu_count() or 1


def _is_worker() -> bool:
    """Whether this is a thread of the pool. If all of those waited for the pool, none would go on."""
    return current_thread().name.startswith(_THREAD_NAME)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(thread_count(), thread_name_prefix=_THREAD_NAME)

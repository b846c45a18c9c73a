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


def ordered_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """``map`` on several threads. They start at once, so the caller can do other work before it asks."""
    if len(items) < _FEWEST_ITEMS or thread_count() == 1 or current_thread().name.startswith("geopy"):
        return map(function, items)
    pool = _pool(os.getpid())
    pending = deque(pool.submit(function, item) for item in items[:_AHEAD])

    def results() -> Iterator[Result]:
        for item in items[_AHEAD:]:
            yield pending.popleft().result()
            pending.append(pool.submit(function, item))
        while pending:
            yield pending.popleft().result()

    return results()


@cache
def thread_count() -> int:
    """``OMP_NUM_THREADS`` if it is set, else the cores that this process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(int(asked) if asked.isdigit() else cores, cores, _MOST_THREADS))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(thread_count(), thread_name_prefix="geopy")

"""Threads for batches of elements. Results come in order, so sums do not depend on the timing."""

import atexit
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import copy_context
from functools import cache, partial
from queue import Queue
from threading import Thread, current_thread
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_FEWEST_ITEMS = 4  # below this, handing the work over costs more than it saves
_MOST_THREADS = 4  # the share of the work that holds Python's lock leaves no gain beyond
_AHEAD = 12  # results that may wait in memory
_THREAD_NAME = "geopy"

_limits = [_MOST_THREADS]  # and the share of this rank, while there are several


def ordered_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """``map`` on several threads, with the results in the order of the items.

    The threads start at once, so the caller can do other work before it asks. There are at most four, and
    no more than ``OMP_NUM_THREADS``. They gain only where the function leaves Python's lock, as NumPy does
    on large arrays. With few items or one thread, and within another such call, it is the plain ``map``.

    >>> list(ordered_map(lambda n: n**2, range(6)))
    [0, 1, 4, 9, 16, 25]
    """
    return map(function, items) if len(items) < _FEWEST_ITEMS else on_threads(function, items)


def on_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """:func:`ordered_map` for items that are known to be worth it, however few."""
    if thread_count() == 1 or _is_worker():
        return map(function, items)

    pool = _pool()
    if not pool.threads:
        return map(function, items)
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
    count = min(_usable_cores(), *_limits)
    # A list such as "4,2" has a number for each depth of nested loops, and ours are the outermost.
    outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]
    with suppress(ValueError):
        count = min(count, int(outermost))
    return max(1, count)


def one_blas_thread() -> AbstractContextManager[object]:
    """Within it, the digits of BLAS and LAPACK do not depend on the number of cores."""
    import scipy.linalg  # noqa: F401  (only libraries that are loaded can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")


@contextmanager
def limited_threads(most: int) -> Iterator[None]:
    """Within it, neither we nor BLAS use more threads than that."""
    import scipy.linalg  # noqa: F401  (only libraries that are loaded can be limited)
    from threadpoolctl import ThreadpoolController

    libraries = ThreadpoolController()
    greedy = [each["filepath"] for each in libraries.info() if each["num_threads"] > most]
    _set_limits([*_limits, most])
    try:
        with libraries.select(filepath=greedy).limit(limits=most):
            yield
    finally:
        _set_limits(_limits[:-1])


def _set_limits(limits: list[int]) -> None:
    before = thread_count()
    _limits[:] = limits
    thread_count.cache_clear()
    if thread_count() != before:
        _pool.cache_clear()


def _usable_cores() -> int:
    return len(core_numbers())


def core_numbers() -> set[int]:
    """The numbers of the cores on which this process may run."""
    try:
        return os.sched_getaffinity(0)
    except AttributeError:  # macOS and Windows lack it
        return set(range(os.cpu_count() or 1))


def _is_worker() -> bool:
    """Whether this is a thread of the pool. If all of those waited for the pool, none would go on."""
    return current_thread().name.startswith(_THREAD_NAME)


class _Pool:
    """Threads that run tasks for as long as any thread of the program goes on.

    Python's ``ThreadPoolExecutor`` takes no more work once the main thread has ended.
    """

    def __init__(self, size: int) -> None:
        self._tasks: Queue[Callable[[], None]] = Queue()
        self.threads: list[Thread] = []
        with suppress(RuntimeError):  # the system allows no more threads, or Python is about to end
            for number in range(size):
                thread = Thread(target=self._work, name=f"{_THREAD_NAME}_{number}", daemon=True)
                thread.start()
                self.threads.append(thread)

        # Python does not wait for daemons, and must not take itself apart while they compute.
        self._process = os.getpid()
        atexit.register(self._finish)

    def submit(self, function: Callable[[Item], Result], item: Item) -> Future[Result]:
        """Start on ``function(item)``. It runs in the caller's context, which holds ``np.errstate``."""
        future: Future[Result] = Future()
        self._tasks.put(partial(copy_context().run, _fulfil, future, function, item))
        return future

    def _work(self) -> None:
        while True:
            self._tasks.get()()  # the task gets no name, which would keep its mesh alive
            self._tasks.task_done()

    def _finish(self) -> None:
        if os.getpid() == self._process:  # a forked process has the tasks, but not the threads
            self._tasks.join()


def _fulfil(future: Future[Result], function: Callable[[Item], Result], item: Item) -> None:
    try:
        future.set_result(function(item))
    except BaseException as error:
        future.set_exception(error)


@cache
def _pool() -> _Pool:
    return _Pool(thread_count())


# Threads do not survive a fork, and the new process may be given other cores. Windows cannot fork.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=thread_count.cache_clear)

import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from geopy._base import parallel

SQUARES = [n**2 for n in range(30)]
PROGRAM = """
import atexit, os, threading

def work():
    from geopy._base import parallel
    parallel._usable_cores = lambda: 2
    print(list(parallel.ordered_map(lambda n: n**2, range(30))), flush=True)

def late():
    threading.main_thread().join()
    work()
"""


@pytest.fixture
def four_cores(monkeypatch):
    monkeypatch.setattr(parallel, "_usable_cores", lambda: 4)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    parallel.thread_count.cache_clear()
    parallel._pool.cache_clear()
    yield
    parallel.thread_count.cache_clear()
    parallel._pool.cache_clear()


@pytest.mark.parametrize(
    ("text", "count"),
    [("2", 2), ("4,2", 4), ("1,4", 1), (" 3 , 2", 3), ("64", 4), ("", 4), ("many", 4), ("²", 4), ("0", 1)],
)
def test_omp_num_threads(four_cores, monkeypatch, text, count):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert parallel.thread_count() == count


def test_a_system_that_allows_no_more_threads(four_cores, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert list(parallel.ordered_map(lambda n: n**2, range(30))) == SQUARES


def test_threads_heed_the_callers_errstate_and_hand_on_errors(four_cores):
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        list(parallel.ordered_map(np.log, np.arange(8.0)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "runs"),
    [
        ("work(); threading.Thread(target=late).start()", 2),
        ("threading.Thread(target=late).start()", 1),
        ("atexit.register(work); work()", 2),
        pytest.param(
            "work(); os.wait() if os.fork() else work()",
            2,
            marks=pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork"),
        ),
    ],
    ids=["after the main thread", "imported after the main thread", "at exit", "forked"],
)
def test_work_goes_on(ending, runs):
    variables = os.environ | {"OMP_NUM_THREADS": "2,1"}
    command = [sys.executable, "-c", PROGRAM + ending]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=300)
    assert done.stdout.splitlines() == [str(SQUARES)] * runs, done.stderr

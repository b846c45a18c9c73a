"""A second process that fills an empty cache, while the program compiles what it needs first.

Numba compiles on one thread. But the two processes share nothing but the cache, whose files are whole or
absent. So the program never waits for its helper, and whatever goes wrong there costs only the gain.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba
import numpy as np

from geopy import _kernels
from geopy._base.parallel import thread_count

_NAME_DIGITS = 16

# Unlike multiprocessing, this does not run the user's script again. -P keeps the working folder off the path.
_ARGUMENTS = ("-P", "-c", f"import {__name__}; {__name__}.compile_usual()")

# Arguments that stand for their types.
_REALS = np.zeros(1)
_COMPLEX = np.zeros(1, complex)
_TABLE = np.zeros((1, 1))
_I32 = np.zeros(1, np.int32)
_I64 = np.zeros(1, np.int64)
_U32 = np.zeros(1, np.uint32)
_U64 = np.zeros(1, np.uint64)
_I64_TABLE = np.zeros((1, 1), np.int64)
_MATRIX = (_I32, _I32, _REALS)
_ROWS = (_I64, _I64, _REALS)
_FACTORS = (_U32, _U64, _U64, _U32, _REALS, _REALS)
_CONNECTIVITY = (_I64, _I64, _I64, _I32, _I32, _REALS)
_DESTINATIONS = (_I64, _I32, _I64, _I32, 0)
_TREE = (_I64, _I64, _I64_TABLE, _I64, _I64)

# A program evaluates, assembles and solves, in that order. The helper works from the end towards it, and
# then turns to the direct solver, which few runs need at once.
USUAL: list[tuple[str, str, tuple[object, ...]]] = [
    ("krylov", "substitute", (_FACTORS, _REALS, _COMPLEX, _COMPLEX)),
    ("krylov", "scaled_product", (_MATRIX, _COMPLEX, _REALS, _COMPLEX)),
    ("sparse_rows", "add_alike", (_MATRIX, _MATRIX, (0.0, 0.0), _REALS)),
    ("krylov", "substitute", (_FACTORS, _REALS, _REALS, _REALS)),
    ("krylov", "incomplete_lu", (_MATRIX, _REALS, _U32, 0.0, _FACTORS)),
    ("krylov", "partners", (_MATRIX, _REALS, 0.0)),
    ("sparse_rows", "diagonal", (_MATRIX,)),
    ("sparse_rows", "add_within", (_MATRIX, 0.0, _MATRIX)),
    ("krylov", "combine", (_TABLE, _REALS, _TABLE, _REALS)),
    ("krylov", "arnoldi_step", (_TABLE, 0, _TABLE, _TABLE, _REALS)),
    ("krylov", "scaled_product", (_MATRIX, _REALS, _REALS, _REALS)),
    ("assembly", "scatter", (_REALS, (0, 0, 0, 0), _CONNECTIVITY, _CONNECTIVITY, _DESTINATIONS, _REALS)),
    ("sparsity", "lay_out", ((_I64, _U32, _U32), (_I64, _U32, _U64), 0, (_I64, _I64), (_I32, _I32, _I32))),
    ("sparsity", "list_occurrences", (_I64, _I64, 0)),
    ("sparsity", "list_runs", (_I64, _I64)),
    ("assembly", "connect", (_I64_TABLE, _ROWS, 0)),
    ("fronts", "factorize", (_MATRIX, _MATRIX, _TREE, _REALS, _REALS)),
    ("fronts", "substitute", (_TREE, _REALS, _REALS)),
]


def compile_usual() -> None:
    """The helper's part."""
    for module, name, arguments in USUAL:
        kernel = getattr(getattr(_kernels, module), name)
        kernel.compile(tuple(map(numba.typeof, arguments)))


@cache
def start_helper(folder: Path, sources: bytes) -> None:
    """Start it if there is a second core, and none was started yet for these sources and this cache."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # and no host that embeds it
    if thread_count() == 1 or not is_python:
        return
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "NUMBA_CACHE_DIR": getattr(numba.config, "CACHE_DIR", ""),
    }
    with suppress(OSError):
        # Of many programs that start at once, as the ranks of a job do, only one can create the file.
        (folder / f"{sources.hex()[:_NAME_DIGITS]}.started").touch(exist_ok=False)
        quiet = subprocess.DEVNULL
        helper = subprocess.Popen(
            [sys.executable, *_ARGUMENTS], env=environment, stdin=quiet, stdout=quiet, stderr=quiet
        )
        atexit.register(_stop, helper)


def _stop(helper: "subprocess.Popen[bytes]") -> None:
    helper.kill()
    helper.wait()

"""Reading a file in a process of its own, so that a library that crashes or hangs takes nothing with it."""

import faulthandler
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from geopy.errors import InputError

Result = TypeVar("Result")

_LEAST_SECONDS = 60.0  # a large library may take long to load for the first time
_SECONDS_PER_BYTE = 30 / 1e6
_PYTHON_ERROR = 1  # the exit code after an exception

# Unlike multiprocessing, this does not run the user's script again. -P keeps the working folder off the path.
_ARGUMENTS = ("-P", "-c", f"import sys, {__name__}; {__name__}.answer(*sys.argv[1:])")


def read_apart(read: Callable[[bytes], Result], data: bytes, library: str) -> Result:
    """``read(data)``, from a new Python. Whatever goes wrong there is an ``InputError`` here."""
    seconds = _LEAST_SECONDS + _SECONDS_PER_BYTE * len(data)
    with TemporaryDirectory() as folder:
        Path(folder, "question").write_bytes(pickle.dumps((read, data)))
        _run(folder, seconds, library)
        result: Result | InputError = pickle.loads(Path(folder, "answer").read_bytes())
    if isinstance(result, InputError):
        raise result
    return result


def _run(folder: str, seconds: float, library: str) -> None:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "TMPDIR": folder,  # what a crash leaves behind goes with the folder
    }
    try:
        child = subprocess.run(
            [sys.executable, *_ARGUMENTS, folder, str(seconds)],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"the file is probably damaged: {library} was stopped after {seconds:.0f} s"
        ) from None
    except OSError as error:
        raise InputError(f"{library} needs a process of its own, which does not start: {error}") from None

    if child.returncode == _PYTHON_ERROR:
        last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[-1]
        raise InputError(f"the file may be damaged: {library} fails with {last_line}")
    if child.returncode:
        raise InputError(f"the file is probably damaged: {library} crashes on it (code {child.returncode})")


def answer(folder: str, seconds: str) -> None:
    """The child's part."""
    faulthandler.dump_traceback_later(2 * float(seconds), exit=True)  # in case its parent has been killed
    read, data = pickle.loads(Path(folder, "question").read_bytes())
    try:
        result = read(data)
    except InputError as error:
        result = error
    Path(folder, "answer").write_bytes(pickle.dumps(result))

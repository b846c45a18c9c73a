"""Writing files so that a crash or a full disk leaves the old one whole, and keeping other runs out."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geopy import GeopyWarning, InputError
from geopy.extend import replacing


def replace_file(path: Path, data: bytes) -> None:
    """Write a file in one step, and wait until the disk has it."""
    with replacing(path, durable=True) as draft:
        draft.write_bytes(data)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make a folder, with a lock that dies with this process. What was made and stays empty is removed."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file, and the results need a folder")
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)

    with _locked(folder):
        try:
            yield
        finally:
            with suppress(OSError):  # from the first folder that is not empty
                for path in made:
                    path.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    busy = InputError(f"another run is writing to {folder}: wait for it, or choose another folder")
    if sys.platform == "win32":
        lock = folder / ".lock"  # it vanishes when its handle closes
        if lock.exists():
            raise busy
        with _opened(lock, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY):
            yield
    else:
        import fcntl

        with _opened(folder, os.O_RDONLY) as handle:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise busy from None
            except OSError as error:  # some network file systems have no locks
                message = f"cannot lock {folder} ({error.strerror}): see that no other run writes there"
                warnings.warn(message, GeopyWarning, stacklevel=1)
            yield


@contextmanager
def _opened(path: Path, flags: int) -> Iterator[int]:
    handle = os.open(path, flags)
    try:
        yield handle
    finally:
        os.close(handle)

"""How the command ends and warns: with one plain line, never with a traceback."""

import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from geopy_cli._signals import interrupted_by_signals

# The exit statuses.
SUCCEEDED = 0
FAILED = 1
BUG = 70  # EX_SOFTWARE of sysexits.h
INTERRUPTED = 128  # plus the number of the signal, as shells report it


class _Ending(NamedTuple):
    message: str
    status: int


def guarded(action: Callable[[], None]) -> int:
    """Do the action, and give the exit status."""
    received: list[signal.Signals] = []
    try:
        with interrupted_by_signals(received), warnings.catch_warnings(), _saying_notices():
            warnings.showwarning = _show_warning
            action()
            sys.stdout.flush()
        return SUCCEEDED
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("GEOPY_TRACEBACK"):
            raise
        if received:  # compiled code and imports may turn an interrupt into an error of another kind
            ending = _interrupted(received[0])
        elif isinstance(error, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains at its exit
            return FAILED
        else:
            ending = _explained(error)
        notes = getattr(error, "__notes__", ())
        say("; ".join([ending.message, *notes]))
        return ending.status


def say(message: str) -> None:
    """One line on stderr, above the progress bar if there is one."""
    # There can be a bar only if tqdm was imported, and an interrupt may have cut that import short.
    bar = getattr(sys.modules.get("tqdm"), "tqdm", None)
    write = print if bar is None else bar.write
    line = " ".join(message.splitlines())
    with suppress(OSError):
        write(f"geopy: {line}", file=sys.stderr)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def _saying_notices() -> Iterator[None]:
    """What the library has chosen for the user is said like any other line, so it does not tear the bar."""
    logger = logging.getLogger("geopy")
    handler = _Notices()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def _interrupted(cause: signal.Signals) -> _Ending:
    return _Ending(f"interrupted by {cause.name}", INTERRUPTED + cause)


def _explained(error: BaseException) -> _Ending:
    if isinstance(error, KeyboardInterrupt):
        return _interrupted(signal.SIGINT)
    if _derives_from(type(error), "GeopyError"):
        return _Ending(f"error: {error}", FAILED)
    if isinstance(error, MemoryError):
        return _Ending("error: out of memory: use fewer elements or levels, or a lower degree", FAILED)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return _Ending(f"error: {place}{error.strerror or error}", FAILED)
    return _Ending(f"internal error: {type(error).__name__}: {error} (GEOPY_TRACEBACK=1 shows where)", BUG)


def _derives_from(kind: type, name: str) -> bool:
    """Whether a class derives from one of geopy's, without importing the library to ask."""
    return any(base.__name__ == name for base in kind.__mro__)


def _show_warning(message: Warning | str, category: type[Warning], *where: object, **more: object) -> None:
    # NumPy's overflows on the way to a failed solve say nothing that the error will not.
    if _derives_from(category, "GeopyWarning"):
        say(f"warning: {message}")

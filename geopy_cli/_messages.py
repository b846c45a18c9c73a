"""How the command ends and warns: with one plain line, never with a traceback."""

import _thread
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

FAILED, BUG = 1, 70
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def guarded(action: Callable[[], None]) -> int:
    """Do the action, and give the exit status."""
    received: list[int] = []
    try:
        with _signals_interrupt(received), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            action()
            sys.stdout.flush()
        return 0
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("GEOPY_TRACEBACK"):
            raise
        # Compiled code and imports may turn an interrupt into an error of another kind.
        if received or isinstance(error, KeyboardInterrupt):
            cause = signal.Signals(received[0] if received else signal.SIGINT)
            message, status = f"interrupted by {cause.name}", 128 + cause
        elif isinstance(error, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains at its exit
            return FAILED
        else:
            message, status = _explained(error)
        say("; ".join([message, *getattr(error, "__notes__", ())]))
        return status


def say(message: str) -> None:
    """One line on stderr, above the progress bar if there is one."""
    write = sys.modules["tqdm"].tqdm.write if hasattr(sys.modules.get("tqdm"), "tqdm") else print
    with suppress(OSError):
        write(f"geopy: {' '.join(message.splitlines())}", file=sys.stderr)


def _explained(error: Exception) -> tuple[str, int]:
    if _is(type(error), "GeopyError"):
        return f"error: {error}", FAILED
    if isinstance(error, MemoryError):
        return "error: out of memory: use fewer elements or levels, or a lower degree", FAILED
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"error: {place}{error.strerror or error}", FAILED
    return f"internal error: {type(error).__name__}: {error} (GEOPY_TRACEBACK=1 shows where)", BUG


def _is(kind: type, name: str) -> bool:
    """Whether a class derives from one of geopy's, without importing the library to ask."""
    return issubclass(kind, getattr(sys.modules.get("geopy.errors"), name, ()))


def _show_warning(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
    # NumPy's overflows on the way to a failed solve say nothing that the error will not.
    if _is(category, "GeopyWarning"):
        say(f"warning: {message}")


@contextmanager
def _signals_interrupt(received: list[int]) -> Iterator[None]:
    """Let the signals that ask a process to stop raise KeyboardInterrupt, and note them in ``received``."""

    def interrupt(number: int, frame: Any) -> None:
        received.append(number)
        raise KeyboardInterrupt

    def again_if_lost(lost: Any) -> None:  # Python drops what is raised in a destructor or a callback from C
        if received and lost.exc_type is KeyboardInterrupt:
            timer = threading.Timer(0.01, _thread.interrupt_main, [received[0]])
            timer.daemon = True
            timer.start()
        else:
            hook(lost)

    stops = _STOPS if threading.current_thread() is threading.main_thread() else []
    heeded = [stop for stop in stops if signal.getsignal(stop) is not signal.SIG_IGN]  # as under nohup
    before = {stop: signal.signal(stop, interrupt) for stop in heeded}
    hook, sys.unraisablehook = sys.unraisablehook, again_if_lost
    try:
        yield
    finally:
        sys.unraisablehook = hook
        for stop, handler in before.items():
            signal.signal(stop, handler)

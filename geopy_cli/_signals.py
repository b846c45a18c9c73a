"""Letting the signals that ask a process to stop end it as Ctrl-C does, so that a run can save itself."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_STOPS = ("SIGINT", "SIGTERM", "SIGHUP")  # by name, as Windows has no SIGHUP
_RETRY_SECONDS = 0.01  # time to leave the place at which an interrupt was lost


@contextmanager
def interrupted_by_signals(received: list[signal.Signals]) -> Iterator[None]:
    """Let those signals raise KeyboardInterrupt, and note them in ``received``."""
    usual_hook = sys.unraisablehook

    def interrupt(number: int, frame: FrameType | None) -> None:
        received.append(signal.Signals(number))
        raise KeyboardInterrupt

    def again_if_lost(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised in a destructor or in a callback from C, and tells only this hook."""
        if received and lost.exc_type is KeyboardInterrupt:
            timer = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [received[0]])
            timer.daemon = True
            timer.start()
        else:
            usual_hook(lost)

    usual_handlers = {stop: signal.signal(stop, interrupt) for stop in _heeded_signals()}
    sys.unraisablehook = again_if_lost
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for stop, handler in usual_handlers.items():
            signal.signal(stop, handler)


def _heeded_signals() -> list[signal.Signals]:
    if threading.current_thread() is not threading.main_thread():
        return []  # no other thread may set a handler
    stops = [stop for stop in signal.Signals if stop.name in _STOPS]
    # One that is ignored, as under nohup, stays so.
    return [stop for stop in stops if signal.getsignal(stop) is not signal.SIG_IGN]

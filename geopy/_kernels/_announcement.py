"""Telling the user why the first run is slow."""

import gc
import sys
from contextlib import suppress

_ANNOUNCEMENT = "geopy: compiling its kernels; they are cached for later runs"


def announce_compilations() -> None:
    """Listen to Numba's compiler. If this version of Numba has no such events, nothing is said."""
    with suppress(Exception):
        _listen()


def _listen() -> None:
    from numba.core import event

    class Compilations(event.Listener):
        """Speaks once. Numba sends the event only when the cache has no entry.

        It also pauses the garbage collector, which the compiler's many objects would keep busy.
        """

        def __init__(self) -> None:
            self.announced = False
            self.were_collecting: list[bool] = []  # a stack, since a kernel compiles those that it calls

        def on_start(self, compilation: event.Event) -> None:
            if not is_ours(compilation):
                return
            self.were_collecting.append(gc.isenabled())
            gc.disable()
            if not self.announced:
                self.announced = True
                _say(_ANNOUNCEMENT)

        def on_end(self, compilation: event.Event) -> None:
            if not is_ours(compilation):
                return
            was_collecting = self.were_collecting.pop()
            if was_collecting:
                gc.enable()

    def is_ours(compilation: event.Event) -> bool:
        with suppress(AttributeError, LookupError, TypeError):
            return compilation.data["dispatcher"].py_func.__module__.startswith("geopy.")
        return False

    event.register("numba:compile", Compilations())


def _say(text: str) -> None:
    if sys.stderr is None:  # as under pythonw; print would then write among the program's results
        return
    with suppress(OSError, ValueError):  # the stream is full or closed
        print(text, file=sys.stderr, flush=True)

"""Showing how far a run is: a bar on a terminal, and a line now and then in a log."""

import math
import sys
import time
from contextlib import suppress

from tqdm import tqdm

from geopy_cli._history import Row

_LOG_SECONDS = 10.0  # between two lines of a log
_BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"


class Progress:
    """The progress on stderr of a run from the simulated time ``start`` to ``end``, from ``now`` on."""

    def __init__(self, start: float, now: float, end: float, shown: bool) -> None:
        self._start = start
        self._end = end
        self._shown = shown
        self._began_at = time.monotonic()
        self._logged_at = -math.inf
        self._bar = None
        if shown and sys.stderr.isatty():
            self._bar = tqdm(
                total=1.0, initial=self._share(now), bar_format=_BAR, dynamic_ncols=True, miniters=0
            )

    def show(self, row: Row) -> None:
        share = self._share(row["time"])
        text = f"t = {row['time']:.4g}/{self._end:g}, {row['ndof']} functions"
        if "energy" in row:
            text += f", energy {row['energy']:.6g}"
        if self._bar is not None:
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(share - self._bar.n)
        elif self._shown:
            self._log(share, text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _share(self, now: float) -> float:
        return (now - self._start) / (self._end - self._start)

    def _log(self, share: float, text: str) -> None:
        now = time.monotonic()
        if share < 1 and now - self._logged_at < _LOG_SECONDS:
            return
        self._logged_at = now
        elapsed = tqdm.format_interval(now - self._began_at)
        with suppress(OSError):  # a log that is lost must not end the run
            print(f"{share:4.0%} {text} [{elapsed}]", file=sys.stderr, flush=True)

"""Showing how far a run is: a bar on a terminal, and a line now and then in a log."""

import math
import sys
import time
from contextlib import suppress

from tqdm import tqdm

from geopy_cli._history import Row

_LOG_SECONDS = 10.0


class Progress:
    def __init__(self, start: float, end: float, shown: bool) -> None:
        self._end, self._shown, self._logged, self._began = end, shown, -math.inf, time.monotonic()
        layout = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"
        self._bar = None
        if shown and sys.stderr.isatty():
            self._bar = tqdm(
                total=1.0, initial=start / end, bar_format=layout, dynamic_ncols=True, miniters=0
            )

    def show(self, row: Row) -> None:
        share, now = row["time"] / self._end, time.monotonic()
        text = f"t = {row['time']:.4g}/{self._end:g}, {row['ndof']} functions, energy {row['energy']:.6g}"
        if self._bar is not None:
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(share - self._bar.n)
        elif self._shown and (share >= 1 or now - self._logged >= _LOG_SECONDS):
            self._logged = now
            with suppress(OSError):  # a log that is lost must not end the run
                elapsed = tqdm.format_interval(now - self._began)
                print(f"{share:4.0%} {text} [{elapsed}]", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

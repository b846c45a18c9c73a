"""Warnings that point to the user's line, however deep inside geopy their cause is found."""

import inspect
import warnings

from geopy.errors import GeopyWarning

_PACKAGES = ("geopy", "geopy_hierarchical", "geopy_multipatch", "geopy_cli")


def warn_caller(message: str) -> None:
    """Give a ``GeopyWarning`` from the nearest caller outside our packages."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, GeopyWarning, stacklevel=level)

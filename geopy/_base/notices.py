"""What a computation tells the user on its way."""

import inspect
import logging
import warnings

from geopy.errors import GeopyWarning

_OUR_PACKAGES = ("geopy", "geopy_hierarchical", "geopy_multipatch", "geopy_cli")
_LOG = logging.getLogger("geopy")


def warn(message: str) -> None:
    """Give a GeopyWarning that points at the user's own line, however deep in geopy it arises.

    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     warn("the load has no effect")
    >>> caught[0].message
    GeopyWarning('the load has no effect')
    """
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, GeopyWarning, stacklevel=level)


def announce(message: str) -> None:
    """Say what was chosen for the user. It is no warning: the result is right.

    The line goes to the logger "geopy", at the lowest level that Python prints unless it is told otherwise.
    """
    _LOG.warning("%s", message)

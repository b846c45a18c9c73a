"""Importing Matplotlib in surroundings that name a backend which is not installed."""

import os
import sys
from contextlib import suppress


def load_matplotlib() -> None:
    """Call this before an import of Matplotlib, or of PyVista, that may be the first.

    Jupyter sets ``MPLBACKEND`` for every program that it starts, also for one in an environment that lacks
    Jupyter's backend. Matplotlib then refuses to be imported, although files need no backend.

    >>> load_matplotlib()
    >>> from matplotlib.figure import Figure
    """
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend

"""Errors against the mesh size."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer
from geopy.errors import InputError
from geopy.geo.affine import numbers
from geopy.io.targets import axes_for, open_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = ("o", "s", "D", "^", "v", "P")
_MOST_TICKS = 7  # up to so many runs, each gets a tick with its own value


def plot_convergence(
    h_or_ndof: ArrayLike,
    errors: Mapping[str, ArrayLike] | ArrayLike,
    ax: Axes | None = None,
    *,
    last: int = 3,
    xlabel: str | None = None,
    title: str | None = None,
) -> Axes:
    """Draw errors on logarithmic axes, with their measured slopes in the legend, and return the axes.

    Parameters
    ----------
    h_or_ndof
        For each run, from coarse to fine, the mesh size or the number of functions.
    errors
        By name, the error of each run. An error of 0 is left out.
    last
        The slope is the least-squares fit of log(error) to log(h_or_ndof) over so many final runs.
    xlabel
        By default "degrees of freedom" for integers that grow, and else "h".

    >>> from matplotlib.figure import Figure
    >>> ax = plot_convergence([0.4, 0.2, 0.1], {"L²": [64e-4, 8e-4, 1e-4]}, Figure().add_subplot())
    >>> ax.get_legend_handles_labels()[1]
    ['L², slope 3.00']
    """
    x = numbers("h_or_ndof", h_or_ndof)
    last = checked_integer("last", last, minimum=2)
    if x.ndim != 1 or not x.size or (x <= 0).any():
        raise InputError(f"h_or_ndof must be a list of positive numbers, not {h_or_ndof!r}")
    curves = _checked_curves(errors, nruns=len(x))

    ax = axes_for(ax)
    was_empty = not ax.lines
    for name, y in curves.items():
        _draw_curve(ax, name, x[y > 0], y[y > 0], last)

    counts_functions = x[-1] > x[0] and (x == x.round()).all()
    if xlabel is None:
        xlabel = "degrees of freedom" if counts_functions else "h"
    ax.set(xlabel=xlabel, ylabel="error")
    if was_empty and len(x) <= _MOST_TICKS:  # earlier curves may have other runs
        digits = ".0f" if counts_functions else ".3g"
        ax.set_xticks(x, [format(value, digits) for value in x])
        ax.set_xticks([], minor=True)

    ax.grid(True, linewidth=0.4, alpha=0.6)
    open_frame(ax)
    ax.legend(frameon=False)
    if title is not None:
        ax.set_title(title)
    return ax


def _checked_curves(errors: Mapping[str, ArrayLike] | ArrayLike, nruns: int) -> dict[str, Array]:
    named = errors if isinstance(errors, Mapping) else {"error": errors}
    curves = {name: numbers(f"the errors {name!r}", values) for name, values in named.items()}
    for name, y in curves.items():
        if y.shape != (nruns,) or (y < 0).any():
            raise InputError(
                f"the errors {name!r} must be {nruns} numbers that are not negative: {y.tolist()}"
            )
    return curves


def _draw_curve(ax: Axes, name: str, x: Array, y: Array, last: int) -> None:
    label = f"{name}"
    if len(set(x[-last:])) > 1:
        slope, _ = np.polyfit(np.log(x[-last:]), np.log(y[-last:]), deg=1)
        label += f", slope {slope:.2f}"
    label = label.replace(" -", " −")  # a true minus sign, as on the axes

    marker = _MARKERS[len(ax.lines) % len(_MARKERS)]
    ax.loglog(x, y, marker=marker, markersize=5, label=label)

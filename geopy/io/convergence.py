"""Errors against the mesh size."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer
from geopy.errors import InputError
from geopy.geo.affine import numbers
from geopy.io import drawing


def plot_convergence(
    h_or_ndof: ArrayLike,
    errors: Mapping[str, ArrayLike] | ArrayLike,
    ax: Any = None,
    *,
    last: int = 3,
    xlabel: str | None = None,
    title: str | None = None,
) -> Any:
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
    x, last = numbers("h_or_ndof", h_or_ndof), checked_integer("last", last, minimum=2)
    if x.ndim != 1 or not x.size or (x <= 0).any():
        raise InputError(f"h_or_ndof must be a list of positive numbers, not {h_or_ndof!r}")
    named = errors if isinstance(errors, Mapping) else {"error": errors}
    curves = {name: numbers(f"the errors {name!r}", values) for name, values in named.items()}
    for name, y in curves.items():
        if y.shape != x.shape or (y < 0).any():
            raise InputError(
                f"the errors {name!r} must be {len(x)} numbers that are not negative: {y.tolist()}"
            )
    ax = drawing.axes(ax)
    for name, y in curves.items():
        xs, ys = x[y > 0], y[y > 0]
        label = f"{name}{_slope(xs[-last:], ys[-last:])}".replace(" -", " −")
        ax.loglog(xs, ys, marker="osD^vP"[len(ax.lines) % 6], markersize=5, label=label)
    counts = x[-1] > x[0] and (x == x.round()).all()
    ax.set(xlabel=("degrees of freedom" if counts else "h") if xlabel is None else xlabel, ylabel="error")
    if len(x) <= 7 and len(ax.lines) == len(curves):
        ax.set_xticks(x, [f"{value:.0f}" if counts else f"{value:.3g}" for value in x])
        ax.set_xticks([], minor=True)
    ax.grid(True, linewidth=0.4, alpha=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    if title is not None:
        ax.set_title(title)
    return ax


def _slope(x: Array, y: Array) -> str:
    return f", slope {np.polyfit(np.log(x), np.log(y), 1)[0]:.2f}" if len(set(x)) > 1 else ""

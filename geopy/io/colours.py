"""Which colour stands for which value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.affine import numbers
from geopy.io.backend import load_matplotlib
from geopy.io.targets import is_3d

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Colormap

Limits = tuple[float, float]

INK = "#20242b"  # for lines
DIVERGING = "RdBu_r"
SEQUENTIAL = "viridis"
CYCLIC = "twilight"

NEGLIGIBLE = 1e-9  # a smaller share of the largest value is taken for the error of a solver, and not shown
_OTHER_SIGN = 0.1  # values have both signs if the smaller side reaches this share of the larger
_ROOM = 0.05  # around a constant, as a share of it, and around a graph, as a share of its range

_GREYS = (INK, "#6b6f76", "#8b8f96", "#b0b4bb", "#ffffff")
_ON_GREYS = "#ff7f0e"  # for lines on a scale that runs through all greys
_FAINTEST = 0.04  # a line with less contrast is lost
# How a thin line's brightness, and its redness and blueness, strike the eye.
_TO_APPEARANCE = np.array([[0.3, 0.59, 0.11], [0.17, -0.15, -0.02], [-0.07, -0.15, 0.22]])
_SHADES = 64  # of a scale, on which a line is tried


class ColourScale(NamedTuple):
    """A colour map, and the values at its two ends."""

    cmap: str | Colormap
    limits: Limits

    def mappable(self) -> ScalarMappable:
        """The scale as Matplotlib takes it."""
        load_matplotlib()
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        return ScalarMappable(Normalize(*self.limits), self.cmap)


def colour_scale(
    values: Array, cmap: str | Colormap | None = None, limits: Limits | None = None
) -> ColourScale:
    """Choose what is not given: diverging colours about 0 for values of both signs, else sequential ones."""
    low, high = _finite_range(values) if limits is None else _checked_limits(limits)
    largest = max(-low, high)
    both_signs = min(-low, high) > _OTHER_SIGN * largest

    if limits is None:
        if both_signs and cmap is None:
            low = -largest
            high = largest
        if high - low <= NEGLIGIBLE * largest:  # a constant gets one colour
            room = _ROOM * (largest or 1)
            low -= room
            high += room

    if cmap is None:
        cmap = DIVERGING if both_signs else SEQUENTIAL
    return ColourScale(cmap, (low, high))


def scale_for_part(
    part: str, values: Array, cmap: str | Colormap | None, limits: Limits | None
) -> ColourScale:
    """As :func:`colour_scale`, but a phase gets colours that come round to where they began."""
    if part == "phase":
        return colour_scale(values, cmap or CYCLIC, (-np.pi, np.pi) if limits is None else limits)
    return colour_scale(values, cmap, limits)


def _finite_range(values: Array) -> Limits:
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 0.0, 0.0
    return float(finite.min()), float(finite.max())


def _checked_limits(limits: Limits) -> Limits:
    given = numbers("limits", limits)
    if given.shape != (2,) or given[0] >= given[1]:
        raise InputError(f"limits are two numbers, the lower one first, not {limits!r}")
    return float(given[0]), float(given[1])


def with_room_for_graph(limits: Limits) -> Limits:
    """Wider limits, so that a graph that reaches the given ones does not run along the frame."""
    low, high = limits
    room = _ROOM * (high - low)
    return low - room, high + room


def level_colours(nlevels: int) -> ScalarMappable:
    """One colour for each level, from pale yellow to a blue that is light enough for dark edges to show."""
    load_matplotlib()
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    shades = np.linspace(0.08, 0.66, nlevels) if nlevels > 1 else [0.25]
    cmap = ListedColormap(colormaps["YlGnBu"](shades))
    return ColourScale(cmap, (-0.5, nlevels - 0.5)).mappable()


def line_colour(cmap: str | Colormap) -> str:
    """One colour for lines that shows on the whole of a scale.

    Lines that changed their colour with the field would draw a front that is not there.
    """
    load_matplotlib()
    from matplotlib import colormaps
    from matplotlib.colors import to_rgb

    rgba = colormaps.get_cmap(cmap)(np.linspace(0, 1, _SHADES))
    on_white_paper = 1 - rgba[:, 3:] * (1 - rgba[:, :3])

    def contrasts(colour: str) -> Array:
        return np.linalg.norm((on_white_paper - to_rgb(colour)) @ _TO_APPEARANCE.T, axis=1)

    def merit(colour: str) -> float:
        """The ends count again, since the two phases of a field lie there."""
        contrast = contrasts(colour)
        return contrast.min() * np.sqrt(min(contrast[0], contrast[-1]))

    best = max(_GREYS, key=merit)
    return best if contrasts(best).min() >= _FAINTEST else _ON_GREYS


def add_colorbar(ax: Axes, colours: ScalarMappable, label: str, ticks: Sequence[int] | None = None) -> None:
    """A colour bar to the right of the axes."""
    if is_3d(ax):
        bar = ax.figure.colorbar(colours, ax=ax, shrink=0.6, pad=0.08, label=label, ticks=ticks)
    else:
        inset = ax.inset_axes((1.04, 0, 0.04, 1))  # it follows the axes when equal scales shrink them
        bar = ax.figure.colorbar(colours, cax=inset, label=label, ticks=ticks)
    bar.ax.spines["outline"].set_linewidth(0.4)

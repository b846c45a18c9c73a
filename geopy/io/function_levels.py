"""Colours for the functions of a hierarchy: a hue for each level, which deepens with the function's size."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.io.colours import ColourScale, add_colorbar
from geopy.sp.space import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_HUES = ("#0072b2", "#e69f00", "#009e73", "#cc3311", "#8e44ad", "#56b4e9", "#7f5a2a", "#ee77aa")
_DEPTHS = 64  # of one hue, from white


@runtime_checkable
class _HasLevels(Protocol):
    @property
    def ndof_per_level(self) -> list[int]: ...


def levels_of(space: Space) -> Indices:
    """The level of each function, (ndof,). Those of a space that is no hierarchy are 0."""
    counts = space.ndof_per_level if isinstance(space, _HasLevels) else [space.ndof]
    return np.repeat(np.arange(len(counts)), counts)


def hue_of(level: int) -> str:
    return _HUES[level % len(_HUES)]


def shades(levels: Array, sizes: Array) -> Array:
    """What :func:`shade_colours` turns into the hue of each level, the deeper the nearer a size is to 1."""
    depths = np.sqrt(sizes.clip(0, 1))  # the root shows small values too
    return levels + depths * (1 - 1 / _DEPTHS)


def shade_colours(nlevels: int) -> ScalarMappable:
    from matplotlib.colors import ListedColormap, to_rgb

    depths = np.linspace(0, 1, _DEPTHS)
    ramps = [1 - np.outer(depths, 1 - np.array(to_rgb(hue_of(level)))) for level in range(nlevels)]
    return ColourScale(ListedColormap(np.concatenate(ramps)), (0, nlevels)).mappable()


def add_level_key(ax: Axes, nlevels: int) -> None:
    """A colour bar that tells the level of each hue."""
    from matplotlib.colors import ListedColormap

    hues = ListedColormap([hue_of(level) for level in range(nlevels)])
    add_colorbar(ax, ColourScale(hues, (-0.5, nlevels - 0.5)).mappable(), "level", ticks=range(nlevels))

"""A run as a GIF."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from geopy._base.checks import checked_integer, checked_positive
from geopy._base.files import PathLike, saving, with_suffix
from geopy.errors import InputError
from geopy.geo.geometry import Geometry
from geopy.io.backend import load_matplotlib
from geopy.io.colours import scale_for_part, with_room_for_graph
from geopy.io.fields import plot_field
from geopy.io.painting import painting_detail
from geopy.io.panels import panel_grid
from geopy.io.sampling import sample
from geopy.io.shown import default_scale, field_columns, shift_of, shown_values
from geopy.io.targets import projection
from geopy.sp.field import Field

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from PIL.Image import Image

_SHORTEST_FRAME = 20  # in milliseconds; browsers play shorter frames slowly
_PANEL_SIZE = (5.6, 4.6)  # in inches
_MARGIN = 0.02  # around a moving shape, as a share of the size of the domain
# The left, bottom, width and height of the axes in a panel. An automatic layout would move them from
# frame to frame.
_FLAT_AXES = (0.14, 0.11, 0.66, 0.8)
_3D_AXES = (0.0, 0.04, 0.93, 0.88)


class HasField(Protocol):
    """What :func:`animate` needs of a state: the field to draw. A ``time``, if any, goes into the title."""

    @property
    def u(self) -> Field: ...


@dataclass(frozen=True, repr=False)
class Animation:
    """The bytes ``gif`` of an animation, which a notebook plays, and the number of its ``frames``."""

    gif: bytes
    frames: int

    def __repr__(self) -> str:
        return f"<Animation: {self.frames} frames, {len(self.gif) / 1000:.0f} kB>"

    def save(self, path: PathLike) -> None:
        """Write a .gif file."""
        with saving(with_suffix(path, ".gif")) as draft:
            draft.write_bytes(self.gif)

    def _repr_html_(self) -> str:
        return f'<img src="data:image/gif;base64,{b64encode(self.gif).decode()}">'


def animate(
    states: Iterable[HasField | Field],
    path: PathLike | None = None,
    *,
    every: int = 1,
    fps: float = 10,
    dpi: float = 90,
    fields: Sequence[str] | None = None,
    **options: Any,
) -> Animation:
    """Draw a frame for each state or Field, and return the GIF. With a ``path`` it is also written.

    A state has a Field ``u`` and a ``time``. Each is drawn as it arrives and let go, so ``states`` may be
    a running simulation. Everything is drawn with Matplotlib, and needs no screen.

    Parameters
    ----------
    every
        Draw only one state in so many, and the last.
    fps, dpi
        The frames per second, and the pixels per inch of a panel of 5.6 by 4.6 inches.
    fields
        The names of those among a state's ``fields`` that get a panel each. By default only u is drawn.
    options
        Those of :func:`plot_field`. Without ``limits`` the colours span all values of a list; those of an
        iterator span the values so far.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> animate([gp.Field(space, [0, k]) for k in (1, 2)], dpi=30).frames
    2
    """
    every = checked_integer("every", every, minimum=1)
    fps = checked_positive("fps", fps)
    dpi = checked_positive("dpi", dpi)
    if path is not None:
        with_suffix(path, ".gif")  # refuse before the run, not after it
    if not isinstance(states, Iterable):
        raise InputError(f"animate takes several states or Fields, not one {type(states).__name__}")

    if isinstance(fields, str) or (fields is not None and not len(fields)):
        raise InputError(f'fields is a list of names, such as ["c", "n"], not {fields!r}')

    panels = [_Panel(name, options) for name in fields] if fields else [_Panel(None, options)]
    if isinstance(states, list | tuple):  # these can be read twice, so all frames get the same scales
        for state in _thinned(states, every):
            for panel in panels:
                panel.widen_scales(_field_of(state, panel.name))
    frames = [_frame(state, panels, dpi) for state in _thinned(states, every)]
    if not frames:
        raise InputError("there is nothing to animate: no states were given, or their iterator is used up")

    animation = Animation(_gif(frames, fps), len(frames))
    if path is not None:
        animation.save(path)
    return animation


def _frame(state: HasField | Field, panels: Sequence[_Panel], dpi: float) -> Image:
    """The picture of one state, with the 256 colours that a GIF allows."""
    load_matplotlib()
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL.Image import Dither, fromarray

    rows, columns = panel_grid(len(panels))
    width, height = _PANEL_SIZE
    figure = Figure(figsize=(columns * width, rows * height), dpi=dpi)
    canvas = FigureCanvasAgg(figure)
    for place, panel in enumerate(panels):
        u = _field_of(state, panel.name)
        rdim = u.space.msh.rdim
        row, column = divmod(place, columns)
        in_panels = np.add(_3D_AXES if rdim == 3 else _FLAT_AXES, (column, rows - 1 - row, 0, 0))
        ax = figure.add_axes(tuple(in_panels / (columns, rows, columns, rows)), projection=projection(rdim))
        panel.draw(u, ax, getattr(state, "time", None))

    canvas.draw()
    rgb = np.asarray(canvas.buffer_rgba())[..., :3]
    return fromarray(rgb).quantize(dither=Dither.NONE)


class _Panel:
    """The pictures of one field. Its scales of colours and of displacements hold all the states so far."""

    def __init__(self, name: str | None, options: dict[str, Any]) -> None:
        self.name = name
        self._options = options  # the user's, for plot_field
        self._part = options.get("part", "real")
        self._extremes = np.zeros(0)  # the least and the greatest value, once there are any
        self._largest_shift = 0.0

    def widen_scales(self, u: Field) -> None:
        """Take in the values and the displacements of one more field."""
        options = self._options
        columns = field_columns(u, options.get("quantity", "value"), options.get("displacement"))
        displaced = "shift" in columns
        if options.get("limits") is not None and not displaced:
            return

        msh = u.space.msh
        detail = painting_detail(msh.ndim, msh.rdim)
        for block in sample(msh, columns, detail, options.get("samples"), skin=True):
            values = shown_values(block, options.get("component"), self._part)
            values = np.append(values, self._extremes)
            self._extremes = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])  # these skip NaN
            if displaced:
                shift = np.linalg.norm(shift_of(block, self._part), axis=0).max()
                self._largest_shift = max(self._largest_shift, float(shift))

    def draw(self, u: Field, ax: Axes, time: float | None) -> None:
        self.widen_scales(u)
        options = self._options_for(u)
        if time is not None:
            title = options.get("title") or ""
            options["title"] = f"{title}  t = {time:.4g}".strip()

        geometry = u.space.msh.geometry
        plot_field(u, ax, **options)
        if options.get("displacement") and geometry.rdim > 1:
            scale = abs(options.get("scale") or 0)
            _hold_axes_still(ax, geometry, reach=scale * self._largest_shift)

    def _options_for(self, u: Field) -> dict[str, Any]:
        """The user's options, with the film's scales where they give none."""
        msh = u.space.msh
        options = dict(self._options)
        if options.get("limits") is None:
            cmap, limits = scale_for_part(self._part, self._extremes, options.get("cmap"), None)
            options["cmap"] = cmap
            options["limits"] = with_room_for_graph(limits) if msh.rdim == 1 else limits
        if options.get("scale") is None and self._largest_shift:
            options["scale"] = default_scale(msh, self._largest_shift)
        return options


def _hold_axes_still(ax: Axes, geometry: Geometry, reach: float) -> None:
    """Give the axes limits that hold the shape wherever it moves, within a ``reach`` of where it rests."""
    lower, upper = geometry.bounds
    margin = _MARGIN * geometry.size
    for name, low, high in zip("xyz", lower - reach, upper + reach):
        ax.set(**{f"{name}lim": (low - margin, high + margin)})
    ax.set_aspect("equal")


def _field_of(state: HasField | Field, name: str | None) -> Field:
    if name is not None:
        fields = getattr(state, "fields", {})
        if name not in fields:
            raise InputError(f"animate finds no field {name!r}: the state has {list(fields) or 'no fields'}")
        return fields[name].named(name)

    u = getattr(state, "u", state)
    if not isinstance(u, Field):
        raise InputError(f"animate takes Fields, or states that have a Field u, not {type(state).__name__}")
    return u


def _thinned(states: Iterable[HasField | Field], every: int) -> Iterator[HasField | Field]:
    """One state in so many, and the last."""
    last_was_skipped = False
    for count, state in enumerate(states):
        last_was_skipped = count % every != 0
        if not last_was_skipped:
            yield state
    if last_was_skipped:
        yield state


def _gif(frames: list[Image], fps: float) -> bytes:
    first, *others = frames
    milliseconds = max(1000 / fps, _SHORTEST_FRAME)
    stream = BytesIO()
    first.save(stream, "GIF", save_all=True, append_images=others, duration=milliseconds, loop=0)  # for ever
    return stream.getvalue()

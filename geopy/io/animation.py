"""A run as a GIF."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np

from geopy._base.checks import checked_integer, checked_positive
from geopy._base.files import PathLike, saving, with_suffix
from geopy.errors import InputError
from geopy.io import drawing
from geopy.io.fields import plot_field, scalar
from geopy.io.sampling import column, sample
from geopy.sp.field import Field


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
        from base64 import b64encode

        return f'<img src="data:image/gif;base64,{b64encode(self.gif).decode()}">'


def animate(
    states: Iterable[Any],
    path: PathLike | None = None,
    *,
    every: int = 1,
    fps: float = 10,
    dpi: float = 90,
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
        The frames per second, and the pixels per inch of a figure of 5.6 by 4.6 inches.
    options
        Those of :func:`plot_field`. Without ``limits`` the colours span all values of a list; those of an
        iterator span the values so far.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> animate([gp.Field(space, [0, k]) for k in (1, 2)], dpi=30).frames
    2
    """
    every, fps, dpi = (
        checked_integer("every", every, minimum=1),
        checked_positive("fps", fps),
        checked_positive("dpi", dpi),
    )
    if path is not None:
        with_suffix(path, ".gif")  # refuse before the run, not after it
    if not isinstance(states, Iterable):
        raise InputError(f"animate takes several states or Fields, not one {type(states).__name__}")
    film = _Film(dpi, options)
    if isinstance(states, list | tuple):
        for state in _thinned(states, every):
            film.widen(_field(state))
    frames = [film.frame(state) for state in _thinned(states, every)]
    if not frames:
        raise InputError("there is nothing to animate: no states were given, or their iterator is used up")
    gif = BytesIO()
    frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=max(1000 / fps, 20), loop=0)
    animation = Animation(gif.getvalue(), len(frames))
    if path is not None:
        animation.save(path)
    return animation


class _Film:
    """Frames with one layout and one scale of colours."""

    def __init__(self, dpi: float, options: dict[str, Any]) -> None:
        self._dpi, self._options = dpi, options
        self._values = np.zeros(0)  # the least and the greatest so far
        self._shift = 0.0  # the largest displacement so far

    def widen(self, u: Field) -> None:
        msh, options = u.space.msh, self._options
        columns = {"quantity": column(msh, u, options.get("quantity", "value"))}
        if displacement := options.get("displacement"):
            columns["shift"] = column(msh, u, u if displacement is True else displacement)
        elif options.get("limits") is not None:
            return
        for block in sample(
            msh, columns, drawing.detail(msh.ndim, msh.rdim), options.get("samples"), skin=True
        ):
            values = np.append(scalar(block.data["quantity"], options.get("component"), axes=2), self._values)
            self._values = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
            if displacement:
                self._shift = max(self._shift, float(np.linalg.norm(block.data["shift"], axis=0).max()))

    def frame(self, state: Any) -> Any:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from PIL import Image

        u, options = _field(state), dict(self._options)
        self.widen(u)
        geometry = u.space.msh.geometry
        if options.get("limits") is None:
            options["cmap"], (low, high) = drawing.colour_scale(self._values, options.get("cmap"), None)
            margin = 0.05 * (high - low) * (geometry.rdim == 1)
            options["limits"] = (low - margin, high + margin)
        if hasattr(state, "time"):
            options["title"] = f"{options.get('title') or ''}  t = {state.time:.4g}".strip()
        if self._shift and options.get("scale") is None:
            options["scale"] = 0.1 * geometry.size / self._shift
        canvas = FigureCanvasAgg(Figure(figsize=(5.6, 4.6), dpi=self._dpi))
        box = (0.0, 0.04, 0.93, 0.88) if geometry.rdim == 3 else (0.14, 0.11, 0.66, 0.8)
        ax = plot_field(
            u, canvas.figure.add_axes(box, projection="3d" if geometry.rdim == 3 else None), **options
        )
        if options.get("displacement") and geometry.rdim > 1:  # the shape moves, and the axes must not
            reach = abs(options.get("scale") or 0) * self._shift
            bounds = np.vstack([patch.bounds for patch in geometry.patches])
            for name, low, high in zip("xyz", bounds.min(axis=0) - reach, bounds.max(axis=0) + reach):
                ax.set(**{f"{name}lim": (low - 0.02 * geometry.size, high + 0.02 * geometry.size)})
            ax.set_aspect("equal")
        canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]).quantize(dither=Image.Dither.NONE)


def _field(state: Any) -> Field:
    u = getattr(state, "u", state)
    if not isinstance(u, Field):
        raise InputError(f"animate takes Fields, or states that have a Field u, not {type(state).__name__}")
    return u


def _thinned(states: Iterable[Any], every: int) -> Iterator[Any]:
    skipped = []
    for count, state in enumerate(states):
        skipped = [state] if count % every else []
        if not skipped:
            yield state
    yield from skipped

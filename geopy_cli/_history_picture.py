"""history.png: how the energy, the mesh, the steps and the other columns of a history change with time."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geopy.extend import Array, load_matplotlib, saving
from geopy_cli._history import Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANEL_SIZE = (4.4, 3.2)  # in inches
_PANELS_IN_ROW = 3
_MOST_PANELS = 12
_EARLY = 0.1  # a run that spends half of its steps within this share of its time gets a logarithmic axis
_NOTICEABLE = 0.05  # of its range: the axis becomes logarithmic before any quantity has changed by that
_LINEAR_DECADES = 0.7  # the width of the piece before
_WIDE_RANGE = 100  # the ratio from which positive values get one
_CONSTANT = 1e-9  # relative: less is round-off, which must not be drawn as a change
_ROOM = 0.05  # relative, around a constant
_MARGIN = 0.02  # of the time: the frame would hide a steep fall at the start
_FEW_ROWS = 60  # each of which gets a dot


class _Panel(NamedTuple):
    title: str
    values: Array
    is_count: bool = False


def save_history_picture(history: Path, columns: Columns, picture: Path) -> None:
    """Draw a history that has these columns."""
    load_matplotlib()
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    rows = np.loadtxt(history, delimiter=",", skiprows=1, ndmin=2, encoding="utf-8")
    table = dict(zip(columns.names, rows.T))
    time = table["time"]
    panels = _panels(table, columns)
    linear_until = _start_of_decades(time, [table[name] for name in columns.quantities])

    ncolumns = 2 if len(panels) == _PANELS_IN_ROW + 1 else _PANELS_IN_ROW
    nrows = math.ceil(len(panels) / ncolumns)
    width, height = _PANEL_SIZE
    figure = Figure(figsize=(ncolumns * width, nrows * height), dpi=110, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    for place, panel in enumerate(panels, 1):
        ax = figure.add_subplot(nrows, ncolumns, place)
        _draw(ax, time, panel)
        if linear_until is not None:
            ax.set_xscale("symlog", linthresh=linear_until, linscale=_LINEAR_DECADES)
            ax.set_xlim(time[0], time[-1])
        elif len(time) > 1:
            margin = _MARGIN * (time[-1] - time[0])
            ax.set_xlim(time[0] - margin, time[-1] + margin)
    with saving(picture) as draft:
        canvas.print_png(draft)


def _panels(table: dict[str, Array], columns: Columns) -> list[_Panel]:
    steps = np.where(table["step"] > 0, table["dt"], np.nan)  # no step has led to the start
    panels = [_Panel("energy", table["energy"])] if "energy" in table else []
    panels += [_Panel("functions", table["ndof"], is_count=True), _Panel("time step", steps)]
    panels += [_Panel(name, table[name]) for name in columns.own if name != "energy"]  # that one is first
    panels += [_Panel(f"integral of {u}", table[name]) for u, name in zip(columns.fields, columns.masses)]
    return panels[:_MOST_PANELS]


def _draw(ax: Axes, time: Array, panel: _Panel) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.plot(time, panel.values, marker="." if len(time) <= _FEW_ROWS else "", linewidth=1.4)
    ax.set_title(panel.title, parse_math=False)
    ax.grid(alpha=0.3)
    ax.set_xlabel("t")

    finite = panel.values[np.isfinite(panel.values)]
    if not len(finite):
        return
    low = finite.min()
    high = finite.max()
    if panel.is_count:
        ax.set_ylim(0, (1 + _ROOM) * high)
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    elif low > 0 and high > _WIDE_RANGE * low:
        ax.set_yscale("log")
    elif _is_constant(finite) and high != 0:
        ax.set_ylim(high - _ROOM * abs(high), high + _ROOM * abs(high))


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= _CONSTANT * np.abs(values).max())


def _start_of_decades(time: Array, quantities: list[Array]) -> float | None:
    """The power of ten from which a run over many decades gets a logarithmic axis. Others get none."""
    elapsed = time - time[0]
    if time[0] < 0 or np.median(elapsed) >= _EARLY * elapsed[-1]:
        return None
    changing = [values for values in quantities if np.isfinite(values).all() and not _is_constant(values)]
    onsets = [time[np.argmax(abs(values - values[0]) > _NOTICEABLE * np.ptp(values))] for values in changing]
    onset = min(onsets, default=time[1])
    return 10.0 ** math.floor(math.log10(onset)) if onset < _EARLY * time[-1] else None

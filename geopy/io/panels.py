"""Several fields, each in a panel of its own."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from geopy.errors import InputError
from geopy.io.backend import load_matplotlib
from geopy.io.fields import plot_field
from geopy.io.labels import plain
from geopy.io.targets import projection
from geopy.sp.field import Field

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SeveralFields = Field | Iterable[Field] | Mapping[str, Field]

_PANEL_SIZE = (4.8, 4.0)  # in inches
_MOST_IN_ONE_ROW = 3


def plot_fields(
    fields: SeveralFields, figure: Figure | None = None, *, title: str | None = None, **options: Any
) -> Figure:
    """Draw each field in a panel, under its name, and return the Matplotlib figure.

    Parameters
    ----------
    fields
        A dict by name, such as ``state.fields``, or Fields that have their own :attr:`Field.name`, such as
        the velocity and the pressure of a flow.
    figure
        An empty figure. By default a new one.
    options
        Those of :func:`plot_field`, for every panel. ``streamlines`` and ``arrows`` go to the vectors alone.

    >>> import geopy as gp
    >>> from matplotlib.figure import Figure
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2), degree=1)
    >>> fields = {"c": gp.Field(space, [0, 1, 2, 3]), "T": gp.Field(space, [3, 2, 1, 0])}
    >>> [ax.get_title() for ax in plot_fields(fields, Figure()).axes]
    ['c', 'T']
    """
    named = named_fields(fields)
    rows, columns = panel_grid(len(named))
    if figure is None:
        load_matplotlib()
        import matplotlib.pyplot as plt

        width, height = _PANEL_SIZE
        figure = plt.figure(figsize=(columns * width, rows * height), layout="constrained")
    elif not hasattr(figure, "add_subplot"):
        raise InputError(f"plot_fields makes its own axes in a figure, and not in {type(figure).__name__}")

    has_vectors = any(u.space.shape for u in named)
    for place, u in enumerate(named, start=1):
        ax = figure.add_subplot(rows, columns, place, projection=projection(u.space.msh.rdim))
        is_spared = has_vectors and not u.space.shape
        own_options = options | {"streamlines": False} if is_spared else options
        plot_field(u, ax, title=plain(u.name), **own_options)
    if title is not None:
        figure.suptitle(title)
    return figure


def named_fields(fields: SeveralFields) -> list[Field]:
    """One Field, or several, each with the name that it is given or has."""
    if isinstance(fields, Field):
        return [fields]
    if not isinstance(fields, Iterable):
        raise InputError(f"expected Fields in a dict or a list, not {type(fields).__name__}")

    found = list(fields.values() if isinstance(fields, Mapping) else fields)
    if not found:
        raise InputError("there are no fields to draw")
    for u in found:
        if not isinstance(u, Field):
            raise InputError(f"only Fields can be drawn, not {type(u).__name__}")
    return [u.named(name) for name, u in fields.items()] if isinstance(fields, Mapping) else found


def panel_grid(count: int) -> tuple[int, int]:
    """The rows and the columns that hold so many panels."""
    columns = count if count <= _MOST_IN_ONE_ROW else math.ceil(math.sqrt(count))
    return math.ceil(count / columns), columns

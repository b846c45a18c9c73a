"""Pictures and files ask a space for nothing but its extraction, so they work on a user's own."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import geopy as gp
from geopy.extend import Extraction, SparseRows, lazy, save_summary

DOMAINS = [gp.geo.interval(), gp.geo.square(), gp.geo.cube()]


class BrokenLinears(gp.Space):
    """The multilinear functions of each element, not joined."""

    continuity = -1

    def __init__(self, geometry):
        self.msh = gp.CartesianMesh(geometry, nsub=2, nquad=2)
        self.ndof = self.msh.nel * 2**self.msh.ndim

    @lazy
    def extraction(self):
        cells = self.msh.cells
        knots = tuple(np.array(ends) for ends in zip(cells.lower, cells.upper))
        numbers = np.arange(self.ndof)
        return Extraction((knots,), numbers.reshape(self.msh.nel, -1), SparseRows.picking(numbers))


def element_numbers(geometry):
    """The field that equals the number of each element there."""
    space = BrokenLinears(geometry)
    return gp.Field(space, np.repeat(np.arange(space.msh.nel), 2**geometry.ndim))


def axes(geometry):
    return Figure().add_subplot(projection="3d" if geometry.rdim == 3 else None)


def shown_range(ax):
    """The ends of the colour bar, or of the graphs if there is none."""
    bars = ax.child_axes or ax.figure.axes[1:]
    return bars[0].get_ylim() if bars else tuple(ax.dataLim.intervaly)


@pytest.mark.parametrize("geometry", DOMAINS, ids=repr)
def test_a_grid_keeps_the_jumps(geometry):
    grid = element_numbers(geometry).to_pyvista(samples=2)
    assert grid.point_data_to_cell_data()["u"] == pytest.approx(grid["element"])


@pytest.mark.parametrize("geometry", DOMAINS, ids=repr)
def test_a_field_and_the_basis_are_drawn(geometry):
    u = element_numbers(geometry)
    assert shown_range(u.plot(axes(geometry), samples=2)) == pytest.approx((0, u.space.msh.nel - 1))
    assert shown_range(gp.plot_basis(u.space, axes(geometry))) == pytest.approx((0, 1))


@pytest.mark.slow
@pytest.mark.parametrize("geometry", DOMAINS, ids=repr)
def test_a_summary_and_an_animation_are_written(tmp_path, geometry):
    u = element_numbers(geometry)
    save_summary(u, tmp_path / "u.png", "")
    gp.animate([u], tmp_path / "u.gif", dpi=30, samples=2)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["u.gif", "u.png"]

import gc
import weakref
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from picture_samples import axes, colours_at, hierarchy, ramp, splines, vector_field
from PIL import Image

import geopy as gp
from geopy.io.summary import save_summary
from geopy_multipatch import shapes


class Recorder:
    """Stands in for a PyVista plotter, which may need OpenGL."""

    def __init__(self):
        self.added = []

    def add_mesh(self, grid, **style):
        self.added.append((grid, style))
        return Mock()


class Wrapper:
    """Hands everything on, as the axes of some plotting libraries do."""

    def __init__(self, wrapped):
        self.wrapped = wrapped

    def __getattr__(self, name):
        return getattr(self.wrapped, name)


@pytest.mark.parametrize("geometry", [gp.geo.square(), gp.geo.roof()], ids=["flat", "in space"])
def test_wrapped_axes_are_drawn_on(geometry):
    ax = axes(geometry.rdim)
    gp.plot_mesh(gp.CartesianMesh(geometry, nquad=2), Wrapper(ax), samples=2)
    assert len(ax.collections) == 1


def test_a_wrapped_plotter_gets_the_mesh_of_a_wrapped_space():
    plotter = Recorder()
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nquad=2), 1)
    gp.plot_mesh(Wrapper(space), Wrapper(plotter), samples=2)
    assert len(plotter.added) == 2  # the faces and the edges


def test_a_wrapped_state_is_animated_with_its_time():
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nquad=2), 1)
    state = SimpleNamespace(u=gp.Field(space, [0, 1]), time=0.5)
    wrapped = gp.animate([Wrapper(state)], dpi=30).gif
    assert wrapped == gp.animate([state.u], dpi=30, title="t = 0.5").gif


def test_pixels_have_the_colour_of_the_field_there():
    ax = gp.l2_projection(hierarchy(gp.geo.ring(), 4), lambda x, y: x - y).plot(ax=axes())
    colours = ax.collections[0]
    assert colours.cmap.name == "RdBu_r"
    assert colours.get_clim() == pytest.approx((-2, 2), abs=0.02)
    expected = [*colours.to_rgba(np.array([1.0, -0.8])), (1, 1, 1, 1)]
    assert colours_at(ax, (1.5, 0.5), (0.4, 1.2), (0.3, 0.3)) == pytest.approx(np.array(expected), abs=0.03)


def test_an_interval_gets_a_graph():
    x, y = (
        gp.l2_projection(hierarchy(gp.geo.interval()), np.square)
        .plot(ax=axes(), quantity="grad")
        .lines[0]
        .get_data()
    )
    assert y == pytest.approx(2 * x, nan_ok=True)


def test_vectors_get_arrows_components_and_displaced_shapes():
    u = vector_field(splines(gp.geo.square()), lambda x, y: 3 * x, lambda x, y: 4 * x)
    colours, arrows = u.plot(ax=axes()).collections
    assert colours.get_clim() == pytest.approx((0, 5))
    assert pytest.approx(arrows.V) == arrows.U * 4 / 3
    ax = u.plot(ax=axes(), displacement=True, scale=0.5, quantity=lambda u: 2 * u, component=1)
    assert ax.dataLim.max == pytest.approx([2.5, 3])
    assert [each.get_clim() for each in ax.collections] == [pytest.approx((0, 8))]


@pytest.mark.filterwarnings("ignore:the map is singular")
def test_a_singular_point_does_not_swamp_the_colours():
    u = gp.l2_projection(splines(gp.geo.disk(), 3), lambda x, y: x * x + y * y)
    low, high = u.plot(ax=axes(), quantity="laplacian").collections[0].get_clim()
    assert -50 < low < 4 < high < 50


def test_solids_go_to_a_plotter():
    (grid, style), (edges, _) = ramp(gp.geo.box(2, 1, 1)).plot(ax=Recorder(), mesh=True, samples=2).added
    assert grid[style["scalars"]] == pytest.approx(grid.points[:, 0])
    assert style["clim"] == pytest.approx((0, 2))
    assert edges.bounds == grid.bounds


def test_levels_have_their_colours():
    ax = gp.plot_mesh(hierarchy(gp.geo.square()), axes())
    expected = ax.collections[0].to_rgba(np.array([1, 0]))
    assert colours_at(ax, (0.1, 0.1), (0.7, 0.7)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "geometry", [gp.geo.interval(), gp.geo.sector(), shapes.hexagon(), shapes.thick_l_shape()], ids=repr
)
def test_every_side_and_patch_is_labelled(geometry):
    texts = [text.get_text() for text in gp.plot_geometry(geometry, axes(geometry.rdim)).texts]
    expected = [str(label) for label, sides in geometry.boundaries.items() for _ in sides]
    patches = [f"patch {k}" for k in range(len(geometry.patches))] if geometry.interfaces else []
    assert texts == patches + expected


def test_the_graphs_of_a_truncated_basis_add_up_to_one():
    space = hierarchy(gp.geo.interval(), 4).refine([1, 2])
    graphs = [line.get_data() for line in gp.plot_basis(space, ax=axes()).lines[: space.ndof]]
    areas = [np.nansum(np.diff(x) * (y[1:] + y[:-1]) / 2) for x, y in graphs]
    assert sum(areas) == pytest.approx(1)


def test_a_function_in_the_plane_is_white_off_its_support():
    ax = gp.plot_basis(splines(gp.geo.square()), axes(), dofs=[0])
    assert ax.collections[0].get_clim() == pytest.approx((0, 1))
    inside, outside = colours_at(ax, (0.1, 0.1), (0.7, 0.7))
    assert inside[2] < 0.5 < 0.99 < outside.min()


def test_the_default_function_of_a_solid_shows_on_its_outside():
    ax = gp.plot_basis(splines(gp.geo.cube(), 4), ax=axes(3))
    assert ax.figure.axes[1].get_ylim() == pytest.approx((0, 0.75**2))


def test_slopes_come_from_the_last_runs():
    ndof = np.array([4, 16, 64, 256])
    ax = gp.plot_convergence(ndof, {"a": [1, *ndof[1:] ** -1.5], "exact": [0, 0, 0, 0]}, axes())
    assert ax.get_legend_handles_labels()[1] == ["a, slope −1.50", "exact"]
    assert ax.get_xlabel() == "degrees of freedom"


@pytest.mark.slow
def test_an_animation_lets_its_states_go(tmp_path):
    space, seen = splines(gp.geo.square()), []

    def run():
        for step in range(6):
            u = gp.Field(space, np.linspace(0, step, space.ndof))
            seen.append(weakref.ref(u))
            yield SimpleNamespace(u=u, time=step / 10)
        gc.collect()
        assert sum(ref() is not None for ref in seen) <= 2

    assert gp.animate(run(), tmp_path / "run.gif", every=2, dpi=30, samples=3).frames == 4
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames == 4


def red_pixels(path):
    with Image.open(path) as image:
        pixels = np.asarray(image)[:, : int(0.75 * image.width)].astype(int)
    return (pixels[..., 0] > pixels[..., 2] + 60) & (pixels[..., 1] < 100)


@pytest.mark.slow
@pytest.mark.parametrize("geometry", [gp.geo.ring(), gp.geo.roof(), gp.geo.thick_ring()], ids=repr)
def test_the_summary_shows_the_field(tmp_path, geometry):
    save_summary(ramp(geometry), tmp_path / "final.png", "costs $1 or $_2", limits=(-2, 2))
    assert red_pixels(tmp_path / "final.png").sum() > 3000


@pytest.mark.slow
def test_the_summary_finds_a_drop_that_is_off_the_middle_and_inside(tmp_path):
    coefficients = -np.ones((10, 10, 10))
    coefficients[2:4, 2:4, 2:4] = 1.5
    save_summary(
        gp.Field(splines(gp.geo.cube(), 8), coefficients.ravel()), tmp_path / "final.png", "", (-1, 1)
    )
    assert red_pixels(tmp_path / "final.png").sum() > 1000


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda u: u.plot(axes(), component=0), "no component 0"),
        (lambda u: u.plot(ax=axes(), displacement=True), "needs 2 components"),
        (lambda u: u.plot(ax=axes(), limits=(1, 0)), "the lower one first"),
        (lambda u: gp.plot_field(u.coefficients), "draws a Field"),
        (lambda u: gp.plot_geometry(gp.geo.cube(), axes()), 'projection="3d"'),
        (lambda u: gp.plot_basis(u.space, dofs=[999]), "integers from 0"),
        (lambda u: gp.plot_basis(u.space, [0]), "as dofs="),
        (lambda u: gp.plot_convergence([1, 2], {"e": [1]}), "must be 2 numbers"),
        (lambda u: gp.animate([]), "nothing to animate"),
        (lambda u: gp.animate([u], "run.mp4"), "must end in .gif"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(gp.InputError, match=message):
        draw(ramp(gp.geo.square()))


@pytest.mark.parametrize("cmap", ["RdBu_r", "viridis"])
@pytest.mark.parametrize("x", [0.05, 0.55, 0.95])
def test_mesh_lines_show_on_every_colour(cmap, x):
    u = gp.l2_projection(splines(gp.geo.square(), 2), lambda x, y: x)
    ax = u.plot(axes(), mesh=True, cmap=cmap)
    across = colours_at(ax, *[(x, y) for y in np.linspace(0.48, 0.52, 41)])
    assert np.ptp(across[:, :3] @ [0.3, 0.59, 0.11]) > 0.15


def test_a_constant_does_not_show_the_errors_of_solvers():
    u = gp.l2_projection(splines(gp.geo.square()), lambda x, y: 1 + 1e-11 * x)
    assert u.plot(axes()).collections[0].get_clim() == pytest.approx((0.95, 1.05))

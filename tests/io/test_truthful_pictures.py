"""Isosurfaces, streamlines, names, complex parts, levels and the labels of a solid's sides."""

from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from picture_samples import axes, colours_at, hierarchy, ramp, splines, vector_field
from PIL import Image

import geopy as gp
from geopy.extend import save_summary


def label_of(ax):
    return ax.child_axes[0].get_ylabel()


@pytest.mark.parametrize("cmap", ["RdBu_r", "viridis", "gray"])
def test_the_mesh_has_one_colour_whatever_the_field(cmap):
    space = splines(gp.geo.square(), 4)
    fields = [gp.l2_projection(space, f) for f in (-1.0, 0.0, lambda x, y: 2 * x - 1)]
    pictures = [u.plot(axes(), mesh=True, cmap=cmap, limits=(-1, 1)) for u in fields]
    assert len({to_hex(line.get_color()) for ax in pictures for line in ax.lines}) == 1


def test_an_isosurface_has_the_area_of_its_sphere():
    u = gp.l2_projection(hierarchy(gp.geo.cube(), 3), lambda *x: sum((each - 0.5) ** 2 for each in x))
    plotter = Mock(spec=["add_mesh", "add_lines", "add_text"])
    u.plot(plotter, isosurface=0.4**2, samples=9)
    assert plotter.add_mesh.call_args.args[0].area == pytest.approx(4 * np.pi * 0.4**2, rel=0.01)


@pytest.mark.parametrize(("value", "title", "surfaces"), [(0.5, "u = 0.5", 1), (2, "u = 2 nowhere", 0)])
def test_an_isosurface_needs_no_screen(value, title, surfaces):
    ax = ramp(gp.geo.cube()).plot(axes(3), isosurface=value, samples=3)
    assert (ax.get_title(), len(ax.collections)) == (title, surfaces)


def test_the_streamlines_of_a_rotation_are_arcs_inside_the_ring():
    u = vector_field(splines(gp.geo.ring(), kind=gp.NurbsSpace), lambda x, y: -y, lambda x, y: x)
    lines = u.plot(axes(), streamlines=True, samples=5).collections[-1].get_segments()
    radii = [np.hypot(*line.T) for line in lines]
    assert len(lines) > 10
    assert max(map(np.ptp, radii)) < 5e-3
    assert 1 <= np.concatenate(radii).min() < np.concatenate(radii).max() <= 2


def test_a_pressure_and_a_stress_have_their_own_names():
    spaces = gp.sp_bspline_fluid("TH", gp.CartesianMesh(gp.geo.square(), 2, nquad=4), 2)
    flow = gp.problems.Stokes(drchlt_sides=[1, 2, 3, 4], f=[0, 1]).solve(*spaces)
    figure = gp.plot_fields(flow, Figure(), samples=2)
    assert [(ax.get_title(), label_of(ax)) for ax in figure.axes] == [("u", "|u|"), ("p", "p")]
    assert label_of(flow[1].plot(axes(), quantity="grad", component=0, samples=2)) == "grad p [0]"
    assert flow[1].named("q").name == "q" != flow[1].name


@pytest.mark.parametrize(
    ("part", "label", "low", "high"),
    [
        ("real", "Re u", 3, 4),
        ("imag", "Im u", 4, 6),
        ("abs", "|u|", 5, 52**0.5),
        ("phase", "arg u", -np.pi, np.pi),
    ],
)
def test_a_complex_field_shows_the_part_that_is_asked_for(part, label, low, high):
    u = gp.l2_projection(splines(gp.geo.square()), lambda x, y: 3 + x + (4 + 2 * y) * 1j)
    ax = u.plot(axes(), part=part, samples=2)
    assert label_of(ax) == label
    assert ax.collections[0].get_clim() == pytest.approx((low, high))


def test_a_complex_gradient_keeps_both_parts_at_a_singular_point():
    u = gp.l2_projection(splines(gp.geo.sector(), kind=gp.NurbsSpace), lambda x, y: x + 2j * y)
    grid = u.to_pyvista(quantities="grad", samples=3)
    assert grid["u_imag"] == pytest.approx(2 * grid.points[:, 1], abs=1e-9)
    assert np.abs(grid["grad_u_real"] - [1, 0, 0]).max() < 1e-5
    assert np.abs(grid["grad_u_imag"] - [0, 2, 0]).max() < 1e-5


def test_the_functions_of_a_level_share_a_hue():
    space = hierarchy(gp.geo.interval(), 4).refine([1, 2])
    colours = [line.get_color() for line in gp.plot_basis(space, axes()).lines[: space.ndof]]
    assert [colours.count(colour) for colour in dict.fromkeys(colours)] == space.ndof_per_level

    ax = gp.plot_basis(hierarchy(gp.geo.square()), axes(), by_level=True)
    fine, coarse = colours_at(ax, (0.1, 0.1), (0.8, 0.8))
    assert fine[0] > fine[2] and coarse[0] < coarse[2]  # orange and blue


@pytest.mark.parametrize(("azimuth", "near"), [(-60, "236"), (120, "146")])
def test_the_labels_of_a_cube_stand_off_their_sides_and_tell_near_from_far(azimuth, near):
    ax = axes(3)
    ax.view_init(azim=azimuth)
    labels = gp.plot_geometry(gp.geo.cube(), ax).texts
    assert "".join(text.get_text() for text in labels if text.get_color() == "white") == near

    offsets = np.array([text.get_position_3d() for text in labels]) - 0.5
    assert np.sign(offsets.round(9)).tolist() == np.kron(np.eye(3), [[-1], [1]]).tolist()
    assert np.abs(offsets).max(axis=1).min() > 0.5


def summary_of(fields, path, monkeypatch):
    """The figure that is written."""
    figures = []
    monkeypatch.setattr(Figure, "suptitle", lambda figure, *_, **__: figures.append(figure))
    save_summary(fields, path, "")
    return figures[0]


@pytest.mark.slow
@pytest.mark.parametrize(("low", "high", "title"), [(-0.98, 1.16, "u = 0"), (0.3, 0.7, "u = 0.5")])
def test_the_isosurface_of_a_summary_is_the_interface(low, high, title, tmp_path, monkeypatch):
    u = gp.l2_projection(splines(gp.geo.cube()), lambda x, y, z: low + (high - low) * x)
    assert summary_of(u, tmp_path / "final.png", monkeypatch).axes[0].get_title() == title


@pytest.mark.slow
def test_a_colour_bar_keeps_clear_of_the_next_panel(tmp_path, monkeypatch):
    u = gp.l2_projection(splines(gp.geo.rectangle(2, 1.5)), lambda x, y: -1 - 0.09 * x)
    first, second, _ = summary_of({"a": u, "b": u}, tmp_path / "final.png", monkeypatch).axes
    assert first.get_tightbbox().x1 < second.get_tightbbox().x0


@pytest.mark.slow
def test_several_fields_get_a_panel_each(tmp_path):
    u = ramp(gp.geo.square())
    states = [SimpleNamespace(u=u, time=time, fields={"c": u, "n$_": u}) for time in (0, 1)]
    gp.animate(states, tmp_path / "two.gif", fields=["c", "n$_"], dpi=20, samples=2)
    with Image.open(tmp_path / "two.gif") as gif:
        assert gif.size == (2 * 112, 92)

    solid = ramp(gp.geo.thick_ring())
    heights = []
    for fields in ({"c": solid}, {"c": solid, "n$_": gp.l2_projection(solid.space, 1.0)}):
        save_summary(fields, tmp_path / "final.png", "")
        with Image.open(tmp_path / "final.png") as image:
            heights.append(image.height)
    assert heights[1] > 1.4 * heights[0]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda u: u.plot(axes(), isosurface=0), "in a solid"),
        (lambda u: u.plot(axes(), streamlines=True), "follow a vector"),
        (lambda u: u.plot(axes(), part="imaginary"), "imag"),
        (lambda u: u.plot(axes(), quantity="grad", part="phase"), "give a component"),
        (lambda u: u.named(""), "is a word"),
        (lambda u: gp.plot_fields({}), "no fields"),
        (lambda u: gp.plot_fields([u], axes()), "its own axes"),
        (lambda u: gp.animate([u], fields=["c"]), "no field 'c'"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(gp.InputError, match=message):
        draw(ramp(gp.geo.square()))

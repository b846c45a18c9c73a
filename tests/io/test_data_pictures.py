"""Data by patch, element and quadrature point, in pictures and as the cell data of VTK."""

import numpy as np
import pytest
import pyvista
from matplotlib.figure import Figure

import geopy as gp
import geopy_hierarchical as gh


def hierarchy():
    return gh.HierarchicalMesh(gp.CartesianMesh(gp.geo.rectangle(2, 1), nsub=2, nquad=(2, 3)), [[1]])


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_data_by_element_are_read_back_as_cell_data(tmp_path, suffix):
    msh = hierarchy()
    gp.save_vtk(gp.ElementData(msh, msh.centroids), tmp_path / f"data{suffix}", name="a < b")
    grid = pyvista.read(tmp_path / f"data{suffix}")
    assert np.array_equal(grid.cell_data["a < b"][:, :2], msh.centroids.T[grid.cell_data["element"]])


def test_every_quadrature_point_shows_in_the_cells_around_it():
    msh = hierarchy()
    data = gp.QuadratureData.of(msh, lambda x, y: x + 1j * y)
    grid = gp.to_pyvista(msh, fields={"z": data, "one": gp.PatchData(msh, [1])}, samples=4)
    z = grid.cell_data["z_real"] + 1j * grid.cell_data["z_imag"]
    x, y, _ = grid.cell_centers().points.T
    assert set(z) == set(data.values.ravel())
    assert np.abs(z - (x + 1j * y)).max() < 0.3
    assert (grid.cell_data["one"] == 1).all()


def test_edges_have_the_value_of_their_element():
    msh = hierarchy()
    edges = gp.to_pyvista(gp.ElementData(msh, np.arange(msh.nel)), edges=True)
    assert np.array_equal(edges.cell_data["u"], edges.cell_data["element"])


def test_a_graph_of_data_has_steps():
    msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2)
    ax = gp.plot_field(gp.ElementData(msh, [3, 5]), Figure().add_subplot())
    x, y = ax.lines[0].get_data()
    assert set(y[x < 0.5]) == {3}
    assert set(y[x > 0.5]) == {5}


def test_data_have_no_derivatives():
    with pytest.raises(gp.InputError, match="l2_projection"):
        gp.plot_field(gp.ElementData(hierarchy(), 1), quantity="grad")

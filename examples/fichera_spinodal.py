"""Spinodal decomposition in the Fichera corner: the interfaces, and a cut through the adaptive mesh.

    python fichera_spinodal.py FOLDER

runs fichera_spinodal.toml into FOLDER, or continues it, and draws FOLDER/interfaces.png with PyVista.
"""

import sys
from pathlib import Path

import pyvista

import geopy as gp
from geopy_cli import run_case

CASE = Path(__file__).with_suffix(".toml")
CUT = 0.4  # a height at which all levels have faces of elements
CAMERA = [(-4.6, 3.6, 3.9), (0, 0, -0.25), (0, 0, 1)]  # its place, its aim, and what is up


def main(folder="fichera"):
    last = run_case(CASE, folder, resume=True, progress=True)
    draw(last.u, Path(folder) / "interfaces.png")


def draw(u, path):
    grid = gp.to_pyvista(u, samples=2)  # one cell for each element
    plotter = pyvista.Plotter(shape=(1, 2), off_screen=True, window_size=(1400, 700), border=False)

    plotter.subplot(0, 0)
    plotter.add_mesh(
        grid.contour([0], scalars="u").clean(), color="indianred", smooth_shading=True, ambient=0.2
    )
    for patch in u.space.msh.geometry.patches:
        plotter.add_mesh(pyvista.Box(patch.bounds.T.ravel()).outline(), color="gray")
    plotter.camera_position = CAMERA

    plotter.subplot(0, 1)
    below = grid.extract_cells(grid.cell_centers().points[:, 2] < CUT)
    bar = {"position_x": 0.3, "position_y": 0.86, "width": 0.4, "height": 0.07, "n_labels": 3, "fmt": "%.0f"}
    plotter.add_mesh(
        below,
        scalars="u",
        cmap="coolwarm",
        clim=(-1, 1),
        show_edges=True,
        line_width=2,
        ambient=0.35,
        scalar_bar_args=bar,
    )
    plotter.camera_position = CAMERA

    plotter.enable_anti_aliasing("ssaa")
    plotter.screenshot(path)
    plotter.close()


if __name__ == "__main__":
    main(*sys.argv[1:2])

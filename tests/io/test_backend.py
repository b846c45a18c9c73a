"""Jupyter names its backend to every program that it starts, whether that program has it or not."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

ABSENT = "module://absent_from_this_environment.backend_inline"
FIELD = """
import geopy as gp
u = gp.l2_projection(gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), degree=2), 1.0)
"""


def python(*arguments, backend, folder):
    variables = os.environ | {"MPLBACKEND": backend}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("call", "file"),
    [
        ("gp.extend.save_summary(u, 'u.png', title='')", "u.png"),
        ("gp.animate([u, u], 'u.gif')", "u.gif"),
        ("u.save_vtk('u.vtu')", "u.vtu"),
    ],
)
def test_files_need_no_backend(tmp_path, call, file):
    python("-c", FIELD + call, backend=ABSENT, folder=tmp_path)
    assert (tmp_path / file).exists()


def test_the_command_needs_no_backend(tmp_path):
    python("-m", "geopy_cli", "check", "square", "--plot", "square.png", backend=ABSENT, folder=tmp_path)
    assert (tmp_path / "square.png").exists()


def test_a_backend_that_exists_is_heeded(tmp_path):
    code = (
        FIELD + "u.plot(); import matplotlib, os; print(matplotlib.get_backend(), os.environ['MPLBACKEND'])"
    )
    assert python("-c", code, backend="svg", folder=tmp_path).split() == ["svg", "svg"]

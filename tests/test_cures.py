"""Messages name the cause and a cure that works, and a user's names stay what they are."""

import struct
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import pyvista

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp
from geopy.geo import Interface, Side

SPACE = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=4), degree=2)
U = gp.Field(SPACE, np.arange(SPACE.ndof))
RECTANGLE = SimpleNamespace(  # as geomdl has it
    pdimension=2,
    degree=[1, 1],
    knotvector=[[0, 0, 1, 1]] * 2,
    rational=False,
    ctrlpts=[[0, 0], [0, 2], [3, 0], [3, 2]],
)


class Forwarding:
    def __init__(self, wrapped):
        self._wrapped = wrapped

    def __getattr__(self, name):
        return getattr(self._wrapped, name)


@pytest.mark.parametrize("name", ["\N{MICRO SIGN}", "\N{GREEK PHI SYMBOL}", "\N{SCRIPT SMALL L}"])
def test_a_variable_may_have_a_name_that_python_respells(name):
    formula = gp.Formula(f"{name}**2", (name,))
    assert formula.variables == (name,)
    assert formula.derivative(name)(3.0) == 6


def test_two_spellings_of_one_name_are_refused():
    with pytest.raises(gp.InputError, match="two ways to write one name"):
        gp.Formula("1", ("\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"))


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("STEP", b"ISO-10303-21;\nHEADER;\n"),
        ("MFEM NURBS", b"MFEM NURBS mesh v1.0\n"),
        ("JSON", b'{\n"shape": {"type": "surface"}}\n'),
        ("JSON", '[{"degrees": [1]}]'.encode("utf-16")),
        ("PetIGA", struct.pack(">3i", 1211299, 1, 2)),
        ("Gmsh", b"$MeshFormat\n4.1 0 8\n"),
        ("STL", b"solid part\n facet normal 0 0 1\n"),
        ("binary STL", bytes(80) + struct.pack("<i", 2) + bytes(100)),
        ("Gmsh script", b"lc = 0.1;\nPoint(1) = {0, 0, 0, lc};\n"),
        ("Abaqus", b"*Heading\n*Node\n1, 0., 0.\n"),
        ("OBJ", b"# a part\nv 0 0 0\n"),
        ("VTK", b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid">'),
        ("ZIP", b"PK\x03\x04\x14\x00"),
    ],
)
def test_a_file_of_another_format_is_named(tmp_path, name, start):
    (tmp_path / "shape").write_bytes(start)
    with pytest.raises(gp.InputError, match=f"{name} format, which is not read"):
        mp.mp_geo_load(tmp_path / "shape")


def test_a_list_of_one_is_loaded(tmp_path):
    gp.geo_save(gp.geo_load(RECTANGLE), tmp_path / "rectangle.txt")
    for source in (RECTANGLE, gp.geo.rectangle(3, 2), tmp_path / "rectangle.txt"):
        assert gp.geo_load([source]).measure == pytest.approx(6)
        with pytest.raises(gp.InputError, match="mp_geo_load"):
            gp.geo_load([source, source])


def test_splines_behind_wrappers_are_loaded():
    class Container(list):
        pdimension = 2

    for source in (RECTANGLE, Container([Forwarding(RECTANGLE)])):
        assert gp.geo_load(Forwarding(source)).measure == pytest.approx(6)
    with pytest.raises(gp.InputError, match="trimmed"):
        gp.geo_load(Forwarding(SimpleNamespace(**vars(RECTANGLE), trims=["a curve"])))


def two_squares(path, shift, interface):
    def square(x):
        return f"PATCH\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n{x} {x + 1} {x} {x + 1}\n0 0 1 1\n1 1 1 1\n"

    path.write_text(
        f"# nurbs mesh v.2.1\n2 2 2 {int(bool(interface))} 0\n{square(0)}{square(shift)}{interface}"
    )
    return path


def test_the_cures_for_a_wrong_interface_work(tmp_path):
    path = two_squares(tmp_path / "two.txt", 1, "INTERFACE\n1 1\n2 1\n1\n")
    with pytest.raises(gp.InputError, match=r"mp_geo_load\(\[path\]\).*if the file declares none"):
        mp.mp_geo_load(path)
    joined = (Interface(Side(0, 2), Side(1, 1), (False,)),)
    assert mp.mp_geo_load([path]).interfaces == joined
    assert mp.mp_geo_load(two_squares(path, 1, "")).interfaces == joined


def test_the_cure_for_a_true_gap_works(tmp_path):
    path = two_squares(tmp_path / "two.txt", 1.0001, "INTERFACE\n1 2\n2 1\n1\n")
    with pytest.raises(gp.InputError, match="a larger tolerance"):
        mp.mp_geo_load(path)
    assert len(mp.mp_geo_load(path, tolerance=1e-3).interfaces) == 1


def test_a_space_names_a_patch_in_both_ways_of_counting():
    square = gp.geo.square()
    domain = mp.MultipatchGeometry([square, square.translated([1, 0])])
    with pytest.raises(gp.InputError, match=r"first direction of patches\[1\].*patches\[1\] is patch 2"):
        mp.C1Space(gp.CartesianMesh(domain, nsub=[[4, 4], [1, 4]], nquad=4), degree=3, regularity=1)
    with pytest.raises(gp.InputError, match=r"interfaces\[0\].*interface 1 of patch 1 and patch 2"):
        mp.C0Space(gp.CartesianMesh(domain, nsub=[[4, 4], [4, 3]], nquad=4), degree=3)


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
@pytest.mark.parametrize(
    "name", ["u<0", "u>0", "a&b", "&amp;", 'the "exact" one', "σ\\1 %20", "array_1", "a\tb"]
)
def test_any_name_is_read_back_from_a_vtk_file(tmp_path, name, suffix):
    path = tmp_path / f"u{suffix}"
    U.save_vtk(path, name=name, fields={"twice": lambda u: 2 * u}, samples=2)
    grid = pyvista.read(path)
    assert grid.point_data.active_scalars_name == name
    assert grid["twice"] == pytest.approx(2 * grid[name])


@pytest.mark.parametrize("name", ["a\0b", "a\x1b", "\ud800"], ids=ascii)
def test_a_name_that_is_no_text_is_refused(tmp_path, name):
    with pytest.raises(gp.InputError, match="cannot store"):
        U.save_vtk(tmp_path / "u.vtu", name=name)


def test_a_legacy_file_refuses_just_the_names_that_it_cannot_store(tmp_path):
    longest = "σ" * 42 + "abc"
    U.save_vtk(tmp_path / "u.vtk", name=longest, samples=2)
    assert longest in pyvista.read(tmp_path / "u.vtk").point_data
    for name in (longest + "d", "NULL_ARRAY"):
        with pytest.raises(gp.InputError, match="cannot store"):
            U.save_vtk(tmp_path / "u.vtk", name=name, samples=2)


def test_a_function_of_the_coordinates_is_told_how_to_be_shown():
    with pytest.raises(gp.InputError, match=r"lambda u, q: f\(\*q.x\)"):
        U.to_pyvista(fields={"f": lambda x, y: x})


@pytest.mark.slow
def test_a_plotter_takes_a_screenshot_before_it_is_shown(tmp_path):
    """Each in a process of its own, since VTK may crash where there is no OpenGL."""

    def run(script):
        return subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)

    if run("import pyvista; pyvista.Plotter(off_screen=True).screenshot()").returncode:
        pytest.skip("there is no OpenGL")
    done = run(
        "import geopy as gp\n"
        "space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.roof(), nsub=2, nquad=3), degree=2)\n"
        "plotter = gp.l2_projection(space, lambda x, y, z: z).plot()\n"
        "assert plotter.screenshot('u.png').std() > 0\n"
        "assert plotter.screenshot().std() > 0\n"
        "plotter.show(interactive=False)\n"
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "u.png").exists()


def poisson(**members):
    sound = {
        "derivative_order": 1,
        "weak_form": lambda: (gp.op_gradu_gradv, ()),
        "load_vector": lambda spv: gp.op_f_v(spv, spv.msh, 1.0),
        "solve": gp.problems.Laplace(f=1.0, drchlt_sides=[1]).solve,
    }
    return SimpleNamespace(**sound | members)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"weak_form": lambda: gp.op_gradu_gradv}, "weak_form of .* must return a bilinear_form and a tuple"),
        ({"weak_form": lambda: (gp.op_gradu_gradv, 1.0)}, "weak_form of .* must return"),
        ({"weak_form": lambda: (gp.op_f_v, (1.0,))}, "weak_form of .* must return"),
        ({"weak_form": (gp.op_gradu_gradv, ())}, r"called as weak_form\(\)"),
        ({"load_vector": lambda: 0}, r"called as load_vector\(spv\)"),
        ({"load_vector": lambda spv: None}, "load_vector of .* one number for each"),
        ({"load_vector": lambda spv: np.ones(SPACE.ndof + 1)}, "load_vector of .* one number for each"),
        ({"derivative_order": 1.5}, "derivative_order must be an integer"),
        ({"solve": lambda: U}, r"called as solve\(space\)"),
        ({"solve": lambda space, count: U}, "solve of .* 'count'"),
        ({"solve": lambda space: np.ones(space.ndof)}, "solve of .* must return one Field"),
        ({"solve": lambda space: U}, "in the space that it is given"),
    ],
)
def test_a_wrong_member_of_a_problem_is_named(members, message):
    with pytest.raises(gp.InputError, match=message):
        list(gh.adaptive_loop(poisson(**members), SPACE, gh.bubble_estimator, num_max_iter=2))


def test_a_scalar_space_without_levels_is_told_what_it_lacks():
    class Own(gp.Space):
        msh = SPACE.msh
        ndof = SPACE.ndof
        continuity = 1
        extraction = SPACE.extraction

    with pytest.raises(gp.InputError, match=r"needs levels.*UniformSpace"):
        gh.adaptive_loop(poisson(), Own(), gh.bubble_estimator)


def test_a_warning_points_at_the_users_line_from_any_depth():
    near_miss = [gp.geo.square(), gp.geo.square().translated([1 + 1e-4, 0])]
    for load in (mp.MultipatchGeometry, mp.mp_geo_load):
        with pytest.warns(gp.GeopyWarning, match="apart") as caught:
            load(near_miss)
        assert [warning.filename for warning in caught] == [__file__]

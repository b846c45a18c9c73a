"""Files that rhino3dm and Open CASCADE have written. They need the extra "cad"."""

import sys

import numpy as np
import pytest

import geopy as gp
from geopy.geo import cad
from geopy.geo.child_process import read_apart
from geopy.geo.rhino_chunks import count_objects
from geopy_multipatch import mp_geo_load

pytestmark = pytest.mark.filterwarnings("error::geopy.GeopyWarning")

EXACT = 1e-11
ROUNDED = 1e-8  # Open CASCADE writes IGES with nine digits


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """A new process for each file would take minutes. The tests that need one put it back."""
    monkeypatch.setattr(cad, "read_apart", lambda read, data, library: read(data))


@pytest.mark.parametrize(
    ("module", "start"),
    [("rhino3dm", b"3D Geometry File Format       70"), ("OCP", b"a plate".ljust(72) + b"S      1\n")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, module, start):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "shape").write_bytes(start)
    with pytest.raises(gp.InputError, match=r"format, which needs the extra 'cad': pip install"):
        gp.geo_load(tmp_path / "shape")


def test_a_unit_is_refused_where_there_is_none(tmp_path):
    gp.geo_save(gp.geo.ring(), tmp_path / "ring.txt")
    for load in (gp.geo_load, mp_geo_load):
        for source in (tmp_path / "ring.txt", [tmp_path / "ring.txt"], gp.geo.ring(), np.eye(3)):
            with pytest.raises(gp.InputError, match="use scaled"):
                load(source, unit="m")


class TestRhino:
    @pytest.fixture(autouse=True)
    def setup(self, tmp_path):
        self.r = pytest.importorskip("rhino3dm", reason="the extra 'cad' is not installed")
        self.model = self.r.File3dm()
        self.file = tmp_path / "shape.3dm"

    def written(self, *shapes):
        for shape in shapes:
            attributes = self.r.ObjectAttributes()
            attributes.Name = "hull"
            self.model.Objects.Add(shape, attributes)
        assert self.model.Write(str(self.file), 7)
        return self.file

    def cylinder(self):
        return self.r.Cylinder(self.r.Circle(self.r.Point3d(1, 2, 3), 2), 5)

    def wall(self, start, end):
        lines = [self.r.LineCurve(self.r.Point3d(*start, z), self.r.Point3d(*end, z)) for z in (0, 2)]
        return self.r.NurbsSurface.CreateRuledSurface(*lines)

    def test_a_cylinder_and_its_unit(self, caplog):
        self.model.Settings.ModelUnitSystem = self.r.UnitSystem.Inches
        file = self.written(self.cylinder().ToBrep(False, False))
        assert gp.geo_load(file).measure == pytest.approx(20 * np.pi, rel=EXACT)
        assert "are in inches" in caplog.text
        assert mp_geo_load(file, unit="mm").measure == pytest.approx(20 * np.pi * 25.4**2, rel=EXACT)

    def test_two_faces_are_joined(self):
        second = self.r.Brep.CreateFromSurface(self.wall((3, 4), (3, 0)))
        geometry = mp_geo_load(self.written(self.wall((0, 0), (3, 0)), second))
        assert (geometry.measure, len(geometry.interfaces)) == pytest.approx((14, 1), rel=EXACT)

    def test_a_box_is_closed(self):
        box = self.r.Brep.CreateFromBoundingBox(self.r.BoundingBox(0, 0, 0, 1, 2, 3))
        geometry = mp_geo_load(self.written(box))
        assert (geometry.measure, len(geometry.boundaries)) == pytest.approx((22, 0), rel=EXACT)

    def test_trimmed_faces_are_refused(self):
        with pytest.raises(gp.InputError, match=r"face 2 of object 1 \('hull'\) is trimmed"):
            mp_geo_load(self.written(self.cylinder().ToBrep(True, True)))

    def test_the_caps_of_an_extrusion_are_not_lost(self):
        with pytest.raises(gp.InputError, match="is trimmed"):
            mp_geo_load(self.written(self.r.Extrusion.CreateCylinderExtrusion(self.cylinder(), True, True)))

    def test_a_periodic_curve(self):
        points = [self.r.Point3d(*point) for point in np.random.default_rng(0).normal(size=(6, 3))]
        curve = self.r.NurbsCurve.Create(True, 3, points)
        point = curve.PointAt(0.7 * curve.Domain.T0 + 0.3 * curve.Domain.T1)
        np.testing.assert_allclose(gp.geo_load(self.written(curve)).map(0.3), [point.X, point.Y, point.Z])

    def test_blocks_are_placed(self):
        def instance(name, shape, transform):
            blocks = self.model.InstanceDefinitions
            index = blocks.Add(
                name, "", "", "", self.r.Point3d(0, 0, 0), (shape,), (self.r.ObjectAttributes(),)
            )
            return self.r.InstanceReference(blocks.FindIndex(index).Id, transform)

        inner = instance("inner", self.wall((0, 0), (3, 0)), self.r.Transform.Translation(1, 1, 0))
        outer = instance("outer", inner, self.r.Transform.Scale(self.r.Point3d(0, 0, 0), 2))
        self.model.Objects.AddInstanceObject(outer)
        np.testing.assert_allclose(gp.geo_load(self.written()).bounds, [[2, 2, 0], [8, 2, 4]])

    def test_what_is_left_out_is_counted(self):
        self.model.Objects.AddPoint(0, 0, 0)
        self.model.Objects.AddCircle(self.r.Circle(1))
        with pytest.warns(gp.GeopyWarning, match="left out: 1 x Point, 1 x curve"):
            gp.geo_load(self.written(self.wall((0, 0), (3, 0))))

    @pytest.mark.parametrize("version", [4, 5, 8])
    def test_versions(self, version):
        self.written(self.wall((0, 0), (3, 0)))
        assert self.model.Write(str(self.file), version)
        assert gp.geo_load(self.file).measure == pytest.approx(6)
        assert count_objects(self.file.read_bytes()) == 1

    @pytest.mark.slow
    def test_in_a_process_of_its_own(self, monkeypatch):
        monkeypatch.setattr(cad, "read_apart", read_apart)
        self.model.Objects.AddPoint(0, 0, 0)
        with pytest.warns(gp.GeopyWarning, match="left out: 1 x Point"):
            patch = gp.geo_load(self.written(self.cylinder().ToBrep(False, False)))
        assert patch.measure == pytest.approx(20 * np.pi, rel=EXACT)
        assert not patch.points.flags.writeable

    def test_a_file_that_is_cut_short(self):
        data = self.written(self.wall((0, 0), (3, 0))).read_bytes()
        for length in (40, len(data) // 2, len(data) - 300):
            self.file.write_bytes(data[:length])
            with pytest.raises(gp.InputError, match="damaged"):
                gp.geo_load(self.file)


FORMS = {"402": 7}  # a group


def iges(*entities, unit="2,2HMM", scale=1):
    """A file of entities (parameters, line of the matrix, whether another entity owns it), by hand."""
    header = f",,1Ha,1Ha,1Ha,1Ha,32,38,6,308,15,1Ha,{scale}.,{unit},1,1.,"
    sections = {"S": ["a test"], "G": [header, "15H20200101.000000,1E-8,9.,1Ha,1Ha,11,0;"], "D": [], "P": []}
    for parameters, matrix, owned in entities:
        words = [f"{word}," for word in parameters.split(",")]
        words[-1] = words[-1].replace(",", ";")
        rows = ["".join(words[k : k + 8]) for k in range(0, len(words), 8)]
        kind = words[0][:-1]
        first = [kind, len(sections["P"]) + 1, 0, 0, 0, 0, matrix, 0, f"000{int(owned)}0000"]
        sections["P"] += [f"{row:64}{len(sections['D']) + 1:8}" for row in rows]
        sections["D"] += [
            "".join(f"{x:>8}" for x in row) for row in (first, [kind, 0, 0, len(rows), FORMS.get(kind, 0)])
        ]
    sections["T"] = ["".join(f"{letter}{len(rows):7}" for letter, rows in sections.items())]
    return "".join(
        f"{row:72}{letter}{k:7}\n" for letter in sections for k, row in enumerate(sections[letter], 1)
    )


# The square [0, 1]² in the plane z = 1, and a quarter turn about the z axis followed by a shift.
SQUARE = "128,1,1,1,1,0,0,1,0,0,0.,0.,1.,1.,0.,0.,1.,1.,1.,1.,1.,1.,"
SQUARE += "0.,0.,1.,1.,0.,1.,0.,1.,1.,1.,1.,1.,0.,1.,0.,1."
TURN = "124,0.,-1.,0.,5.,1.,0.,0.,0.,0.,0.,1.,0."


@pytest.mark.slow  # importing Open CASCADE takes a second or two
class TestIges:
    @pytest.fixture(autouse=True)
    def setup(self, tmp_path):
        self.o = pytest.importorskip("OCP", reason="the extra 'cad' is not installed")
        self.file = tmp_path / "shape.igs"

    def written(self, *shapes, unit="MM", as_brep=0):
        writer = self.o.IGESControl.IGESControl_Writer(unit, as_brep)
        for shape in shapes:
            writer.AddShape(shape)
        assert writer.Write(str(self.file))
        return self.file

    def by_hand(self, *entities, **header):
        self.file.write_text(iges(*entities, **header))
        return self.file

    def face(self, *arguments):
        return self.o.BRepBuilderAPI.BRepBuilderAPI_MakeFace(*arguments).Face()

    def polygon(self, *corners):
        points = [self.o.gp.gp_Pnt(*corner) for corner in corners]
        return self.face(self.o.BRepBuilderAPI.BRepBuilderAPI_MakePolygon(*points, True).Wire())

    def as_nurbs(self, shape):
        return self.o.BRepBuilderAPI.BRepBuilderAPI_NurbsConvert(shape).Shape()

    @pytest.mark.parametrize("as_brep", [0, 1])
    @pytest.mark.parametrize("as_nurbs", [False, True])
    def test_a_cylinder(self, as_brep, as_nurbs):
        face = self.o.BRepPrimAPI.BRepPrimAPI_MakeCylinder(2, 5).Face()
        file = self.written(self.as_nurbs(face) if as_nurbs else face, as_brep=as_brep)
        assert mp_geo_load(file).measure == pytest.approx(20 * np.pi, rel=ROUNDED)

    @pytest.mark.parametrize("as_brep", [0, 1])
    def test_a_sphere(self, as_brep):
        file = self.written(self.o.BRepPrimAPI.BRepPrimAPI_MakeSphere(3).Shape(), as_brep=as_brep)
        assert mp_geo_load(file).measure == pytest.approx(36 * np.pi, rel=ROUNDED)

    @pytest.mark.parametrize("as_brep", [0, 1])
    def test_a_torus(self, as_brep):
        file = self.written(self.o.BRepPrimAPI.BRepPrimAPI_MakeTorus(3, 1).Shape(), as_brep=as_brep)
        assert mp_geo_load(file).measure == pytest.approx(12 * np.pi**2, rel=ROUNDED)

    @pytest.mark.parametrize("lost", [1, 3, 4, 5, -1])
    def test_a_lost_line_is_noticed(self, lost):
        lines = iges((SQUARE, 0, False)).splitlines()
        del lines[lost]
        self.file.write_text("\n".join(lines))
        with pytest.raises(gp.InputError, match=r"out of sequence|cut short"):
            gp.geo_load(self.file)

    @pytest.mark.parametrize("as_brep", [0, 1])
    def test_two_faces_are_joined(self, as_brep):
        floor = self.polygon((0, 0, 0), (3, 0, 0), (2, 1, 0), (0, 1, 0))
        wall = self.as_nurbs(self.polygon((0, 0, 0), (3, 0, 0), (3, 0, 2), (0, 0, 2)))
        geometry = mp_geo_load(self.written(floor, wall, as_brep=as_brep))
        assert (geometry.measure, len(geometry.interfaces)) == pytest.approx((8.5, 1), rel=ROUNDED)

    def test_units(self, caplog):
        file = self.written(self.o.BRepPrimAPI.BRepPrimAPI_MakeBox(25.4, 50.8, 76.2).Shape(), unit="IN")
        assert mp_geo_load(file).measure == pytest.approx(22, rel=ROUNDED)
        assert "are in in" in caplog.text
        assert mp_geo_load(file, unit="m").measure == pytest.approx(22 * 0.0254**2, rel=ROUNDED)
        assert gp.geo_load(self.by_hand((SQUARE, 0, False), scale=2)).measure == pytest.approx(1 / 4)

    @pytest.mark.parametrize("as_brep", [0, 1])
    def test_trimmed_faces_are_refused(self, as_brep):
        can = self.o.BRepPrimAPI.BRepPrimAPI_MakeCylinder(2, 5).Shape()
        triangle = self.polygon((0, 0, 0), (1, 0, 0), (0, 1, 0))
        dart = self.polygon((0, 0, 0), (4, 0, 0), (1, 1, 0), (0, 4, 0))
        plate = self.polygon((-4, -4, 1), (4, -4, 1), (4, 4, 1), (-4, 4, 1))
        pierced = self.o.BRepAlgoAPI.BRepAlgoAPI_Cut(plate, can).Shape()
        for shape in (can, triangle, dart, pierced):
            for form in (shape, self.as_nurbs(shape)):
                with pytest.raises(gp.InputError, match=r"face \d of entity D\d+ \(type \d+.*\) is trimmed"):
                    mp_geo_load(self.written(form, as_brep=as_brep))

    def test_a_circle(self):
        circle = self.o.gp.gp_Circ(self.o.gp.gp_Ax2(self.o.gp.gp_Pnt(1, 2, 3), self.o.gp.gp_Dir(1, 1, 0)), 2)
        curve = gp.geo_load(self.written(self.o.BRepBuilderAPI.BRepBuilderAPI_MakeEdge(circle).Edge()))
        assert curve.measure == pytest.approx(4 * np.pi, rel=ROUNDED)
        assert np.linalg.norm(curve.map(0.3) - [1, 2, 3]) == pytest.approx(2, rel=ROUNDED)

    def test_matrices_and_subfigures_are_applied(self):
        turned = gp.geo_load(self.by_hand((TURN, 0, False), (SQUARE, 1, False), unit="6,1HM"))
        np.testing.assert_allclose(turned.bounds, [[4, 0, 1], [5, 1, 1]], atol=EXACT)

        entities = [(TURN, 0, False), (SQUARE, 0, True), ("308,0,1Ha,1,3", 0, True)]
        placed = gp.geo_load(self.by_hand(*entities, ("408,5,0.,0.,0.,2.", 1, False), unit="6,1HM"))
        np.testing.assert_allclose(placed.bounds, [[3, 0, 2], [5, 2, 2]], atol=EXACT)
        shifted = gp.geo_load(self.by_hand(*entities, ("408,5,1.,0.,0.,2.", 0, False), unit="6,1HM"))
        np.testing.assert_allclose(shifted.bounds, [[1, 0, 2], [3, 2, 2]], atol=EXACT)
        with pytest.raises(gp.InputError, match="both a matrix and an offset"):
            gp.geo_load(self.by_hand(*entities, ("408,5,1.,0.,0.,2.", 1, False)))

    def test_what_is_left_out_is_counted(self):
        others = [(text, 0, False) for text in ("5001,1", "116,1.,2.,3.,0", "110,0.,0.,0.,1.,0.,0.")]
        with pytest.warns(gp.GeopyWarning, match="1 x unknown entity of type 5001, 1 x point, 1 x curve"):
            gp.geo_load(self.by_hand((SQUARE, 0, False), *others))

    def test_in_a_process_of_its_own(self, monkeypatch):
        monkeypatch.setattr(cad, "read_apart", read_apart)
        assert gp.geo_load(self.by_hand((SQUARE, 0, False)), unit="cm").measure == pytest.approx(0.01)

        contains_itself = [
            ("308,0,1Ha,1,3", 0, True),
            ("408,1,0.,0.,0.,1.", 0, False),
            ("408,1,0.,0.,0.,1.", 0, False),
        ]
        wrong_count = [(SQUARE.replace("128,1,1,", "128,1,-5,"), 0, False)]
        for entities in (contains_itself, wrong_count):
            with pytest.raises(gp.InputError, match=r"shape\.igs"):
                gp.geo_load(self.by_hand(*entities))

    def test_a_mirror_is_applied(self):
        mirror = "124,-1.,0.,0.,0.,0.,1.,0.,0.,0.,0.,1.,0."
        patch = gp.geo_load(self.by_hand((mirror, 0, False), (SQUARE, 1, False)))
        np.testing.assert_allclose(patch.bounds, [[-1, 0, 1], [0, 1, 1]], atol=EXACT)

    @pytest.mark.parametrize(
        ("entities", "message"),
        [
            ([(TURN.replace("-1.", "-2."), 0, False), (SQUARE, 1, False)], "matrix of entity D3 .* distorts"),
            ([(SQUARE, 0, False), ("158,1.,0.,0.,0.", 0, False)], r"D3 \(type 158\) is not read"),
            ([(SQUARE, 0, False), (SQUARE[:50], 0, False)], r"D3 \(type 128\) cannot be read"),
            ([(TURN, 0, False), (TURN, 1, False), (SQUARE, 3, False)], "D5 .* chain of matrices"),
            ([(SQUARE.removesuffix("1.") + ".5", 0, False)], "D1 .* is trimmed"),
            ([(SQUARE, 0, True), ("142,0,1,0,0,1", 0, True), ("144,1,1,0,3", 0, False)], "D5 .* cannot"),
            ([(SQUARE, 0, True), ("308,0,1Ha,1,1", 0, False)], "only 1 x subfigure that is placed nowhere"),
            ([(SQUARE, 0, True), ("144,1,1,0,99", 0, False)], r"D3 \(type 144\)"),
            ([(SQUARE, 0, True), ("144,1,0,1,0,5", 0, False), ("142,0,1,0,0,0", 0, True)], "type 14"),
        ],
    )
    def test_nothing_is_passed_over(self, entities, message):
        with pytest.raises(gp.InputError, match=message):
            mp_geo_load(self.by_hand(*entities))

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
    def test_encodings(self, encoding):
        text = iges((SQUARE, 0, False)).replace("a test", "a tést").replace("\n", "  \r\n")
        self.file.write_bytes(text.encode(encoding))
        assert gp.geo_load(self.file).measure == pytest.approx(1)

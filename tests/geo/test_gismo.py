"""G+Smo's XML. Its own files are not ours to ship, and are found through GEOPDES_GEOMETRY."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from geometry_samples import assert_same_geometry, assert_same_map, random_patch, reoriented

import geopy as gp
from geopy import geo
from geopy_cli import load_case
from geopy_cli._check import check
from geopy_multipatch import MultipatchGeometry, mp_geo_load, shapes

# The numbers of patches and of interfaces, and the measure, which a separate reader gave.
FILES = {
    "two_squares": (2, 1, 2),
    "hexagon_5p": (5, 6, 2.598076211),
    "unitdisk": (1, 0, np.pi),
    "square_with_disk": (5, 8, 16),
    "yeti_mp2": (21, 24, 6.191070496),
    "scordelis_lo_roof": (1, 0, 1745.329252),
    "cylinder": (1, 0, 1102.744244),
    "cylinder_solid": (1, 0, 3 * np.pi),
    "twisted_fichera": (7, 9, 2.151759411),
    "quarter_circle": (1, 0, np.pi / 2),
}


def square(key, x):
    basis = '<Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>'
    return (
        f'<Geometry type="TensorBSpline2" id="{key}"><Basis type="TensorBSplineBasis2">{basis * 2}</Basis>\n'
        f'<coefs geoDim="2">{x} 0 {x + 1} 0 {x} 1 {x + 1} 1</coefs></Geometry>\n'
    )


TWO = f"""<?xml version="1.0" encoding="UTF-8"?>
<xml>
{square(7, 1)}{square(500, 0)}<MultiPatch parDim="2"><patches type="id_index">500 7</patches>
<interfaces>500 2 7 1 0 1 1 1</interfaces>
<boundary name="entrée">500 1</boundary><boundary>7 2</boundary><boundary name="entrée">7 3</boundary>
</MultiPatch></xml>
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "shape.xml").write_bytes(text.encode(encoding))
        return mp_geo_load(tmp_path / "shape.xml")

    return load


@pytest.fixture
def folder():
    path = Path(os.environ.get("GEOPDES_GEOMETRY", ""), "gismo")
    if not os.environ.get("GEOPDES_GEOMETRY") or not path.is_dir():
        pytest.skip("GEOPDES_GEOMETRY names no folder with G+Smo's files in gismo/")
    return path


@pytest.mark.parametrize("name", FILES)
def test_the_files_of_gismo(folder, load, name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        geometry = mp_geo_load(folder / f"{name}.xml")
        from_windows = load((folder / f"{name}.xml").read_text().replace("\n", "\r\n"), "utf-16")
    assert bool(caught) == (name == "hexagon_5p")  # its interfaces are those of another domain

    found = (len(geometry.patches), len(geometry.interfaces), geometry.measure)
    assert found == pytest.approx(FILES[name], rel=1e-9)
    assert_same_geometry(from_windows, geometry)


@pytest.mark.parametrize("name", ["square_with_disk", "twisted_fichera", "yeti_mp2"])
def test_interfaces_are_written_as_gismo_writes_them(folder, tmp_path, name):
    def interfaces(file):
        return file.read_text().partition("<interfaces>")[2].partition("<")[0].split()

    gp.geo_save(mp_geo_load(folder / f"{name}.xml"), tmp_path / "again.xml")
    assert interfaces(tmp_path / "again.xml") == interfaces(folder / f"{name}.xml")


def test_a_hierarchical_map_is_refused(folder):
    with pytest.raises(gp.InputError, match="line 3: a THBSpline2 is a hierarchical map"):
        gp.geo_load(folder / "squareTHB.xml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16-be", "cp1252"])
def test_ids_and_names(load, encoding):
    other = '<Function type="FunctionExpr">x>0 && y>0</Function></xml>'
    geometry = load("\n<!-- a -- b -->\n" + TWO.replace("</xml>", other).replace("\n", "\r"), encoding)
    assert geometry.patches[0].map(0, 0).tolist() == [0, 0]
    assert geometry.scaled(2).boundary_names == {"entrée": 1}
    assert geometry.boundaries[1] == ((0, 1), (1, 3))
    assert geometry.boundaries[2] == ((1, 2),)
    assert len(geometry.boundaries) == 5


def test_the_command_takes_it(load, tmp_path, capsys):
    load(TWO)
    check(str(tmp_path / "shape.xml"), None)
    assert "boundary 1 ('entrée'): patch 1 side 1, patch 2 side 3" in capsys.readouterr().out

    text = '[geometry]\nfile = "shape.xml"\n[space]\nnsub = 3\ndegree = 3\n[model]\nlambda = 0.1\n'
    (tmp_path / "case.toml").write_text(text + '[initial]\nu = "x"\n[time]\ndt = 0.1\nend = 0.1\n')
    assert load_case(tmp_path / "case.toml").geometry.measure == pytest.approx(2)


def test_stale_interfaces_are_replaced_with_a_warning(load):
    with pytest.warns(gp.GeopyWarning, match="line 8 .*not in the declared orientation.* taken instead"):
        geometry = load(TWO.replace("0 1 1 1</int", "0 1 1 0</int"))
    assert_same_geometry(geometry, load(TWO))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<xml>", '<!DOCTYPE xml [<!ENTITY one "1">]><xml>', "line 2: entities"),
        ("<xml>", '<!DOCTYPE xml SYSTEM "other.dtd"><xml>', "line 2: entities"),
        ("1 0 2 0", "&one; 0 2 0", "line 4: the XML is damaged: undefined entity"),
        ("</xml>", "", "the XML is damaged"),
        ("1 0 2 0", "1,0 0 2 0", "line 4: .*write decimal points"),
        ("1 0 2 0", "2 0", "line 3: the knots and degrees ask for 2 x 2"),
        ("1 0 2 0", "1.1 0 2 0", "has a gap"),
        ("TensorBSpline2", "TensorNurbs2", "line 5: this Geometry needs 1 <weights>, but has 0"),
        ("</coefs>", "</coefs><transform/>", "line 6: <transform> in a Geometry is not read"),
        (">500 7<", ">500 8<", "the id 8 is that of 0"),
        ('"id_index">500 7', '"id_range">7 99999999999', "the id 8 is that of 0"),
        (">7 2<", ">7 5<", "line 9: <boundary> names side 5"),
    ],
)
def test_faults_are_named_with_their_line(load, old, new, message):
    with pytest.raises(gp.InputError, match=f"shape.xml, .*{message}"):
        load(TWO.replace(old, new))


@pytest.mark.parametrize(("ndim", "rdim"), [(1, 1), (1, 3), (2, 2), (2, 3), (3, 3)])
@pytest.mark.parametrize("rational", [False, True])
def test_saving_a_patch_loses_nothing(tmp_path, ndim, rdim, rational):
    patch = random_patch(7, ndim, rdim, rational).scaled(1e-15)
    gp.geo_save(patch, tmp_path / "patch.xml")
    assert_same_map(gp.geo_load(tmp_path / "patch.xml"), patch, tolerance=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("patches", [shapes.fichera().patches, [geo.interval(), geo.line(1, 2)]])
def test_saving_keeps_orientations_and_labels(tmp_path, patches):
    rng = np.random.default_rng(0)
    turned = [reoriented(patch, rng) for patch in patches]
    geometry = MultipatchGeometry(turned, subdomains=[[1], [0]], boundary_names={'a "<wall>" & é': 2})
    gp.geo_save(geometry, tmp_path / "domain.xml")
    loaded = mp_geo_load(tmp_path / "domain.xml")
    assert_same_geometry(loaded, geometry)
    assert (loaded.subdomains, loaded.boundary_names) == (geometry.subdomains, geometry.boundary_names)

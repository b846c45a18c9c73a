import codecs
import re

import numpy as np
import pytest
from geometry_samples import assert_same_map, random_patch
from scipy.io import loadmat, savemat

import geopy as gp
from geopy import geo
from geopy._base.text import read_text
from geopy.errors import GeopyWarning, InputError

BODY = "1 1\n2 2\n0 0 1 1\n0 0 1 1\n0 2.5 0 2.5\n0 0 1 1\n1 1 1 1\n"
CLEAN = f"# nurbs mesh v.2.1\n# Vázquez' format\n2 2 1 0 1\nPATCH 1\n{BODY}SUBDOMAIN 1\n1\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "shape.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        return gp.geo_load(tmp_path / "shape.dat")

    return load


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [("", "latin-1"), *((m, e) for m in ("", "\ufeff") for e in ["utf-8", *WIDE])]
)
def test_encodings(tmp_path, mark, encoding, newline):
    (tmp_path / "text").write_bytes((mark + CLEAN.replace("\n", newline)).encode(encoding))
    assert read_text(tmp_path / "text") == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-16"),
        CLEAN.replace(" ", "\t").replace("\n", " \n\n"),
        CLEAN.replace("2.5", "0.25D+01"),
        CLEAN.replace("2.5", "25.0-001"),
        CLEAN.replace("\n2 2\n", "\n2.0 2.0  # control points\n  # knots\n"),
        CLEAN.replace("PATCH 1", "1 nice patch") + "\x1a",
        f"# nurbs mesh v.0.6\n2 1\n{BODY}",
        f"# nurbs geometry v.0.7\n2\nPATCH\n{BODY}",
        *(f"{counts}\n{BODY}" for counts in ["2", "2 1", "2 1 0", "2 1 0 0", "2 2", "2 2 1", "2 2 1 0 1"]),
        "2 3\n" + BODY.replace("1 1 1 1", "0 1e-17 0 0\n1 1 1 1"),
    ],
)
def test_spellings_of_one_rectangle(load, text):
    assert_same_map(load(text), geo.rectangle(2.5, 1))


def test_a_stale_version_comment_is_reported(load):
    with pytest.warns(GeopyWarning, match="fits only 2.1") as caught:
        assert_same_map(load(CLEAN.replace("v.2.1", "v.0.7")), geo.rectangle(2.5, 1))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 2 1 0 1", "2 1 1 0 1", "line 3: the counts ask for 2 parameters and 1 coordinates"),
        ("2 2 1 0 1", "2 2 999999999999 0 1", "line 13: expected 2 numbers for the degrees of patch 2"),
        ("\n2 2\n", "\n2 999999999999\n", "line 8: expected 1000000000001 numbers for the knots"),
        ("\n2 2\n", "\n2 2.5\n", "line 6: expected whole numbers"),
        ("2 2\n0 0 1 1", "2 2\n0 1 0 1", "line 7: knots must be finite and must not decrease"),
        ("2.5", "2,5", "line 9: .*'2,5' is not a number; write decimal points"),
        ("2.5", "NaN", "line 9: .*'NaN' is not a number"),
        ("2.5", "1e999", "line 9: 1e999 is too large"),
        ("1 1 1 1", "1 0 1 1", "line 11: weights must be positive"),
        ("1 1 1 1\nSUBDOMAIN 1\n1\n", "", "line 10: the file ends here, before the weights of patch 1"),
        ("1\n1\n", "1\n1\nBOUNDARY\n1\n1 5\n", "line 16: boundary 1 names side 5 of patch 1"),
    ],
)
def test_faults_are_named_with_file_and_line(load, old, new, message):
    with pytest.raises(InputError, match=f"shape.dat, {message}"):
        load(CLEAN.replace(old, new))


def test_a_file_that_fits_two_versions_is_refused(load):
    with pytest.raises(InputError, match="fit both"):
        load(f"2 2 2 2\n{BODY}{BODY}" + "1 1\n2 2\n1\n" * 2 + "1\n1 2\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no geometry"),
        (bytes(range(256)), "not a text file"),
        (codecs.BOM_UTF16_LE + b"2\x00 ", "damaged"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"# Created by Octave 9\n# name: geo", "-v7"),
        (b"MATLAB 5.0 MAT-file", "damaged"),
        (f"2 2 2 0\n{BODY}{BODY}", "has 2 patches: use geopy_multipatch.mp_geo_load"),
    ],
)
def test_files_that_are_no_patch(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_missing_files_and_folders(tmp_path):
    gp.geo_save(geo.ring(), tmp_path / "ring.txt")
    with pytest.raises(InputError, match=re.escape("does not exist; did you mean 'ring.txt'")):
        gp.geo_load(tmp_path / "rign.txt")
    with pytest.raises(InputError, match="is a folder"):
        gp.geo_load(tmp_path)
    with pytest.raises(InputError, match="cannot write"):
        gp.geo_save(geo.ring(), tmp_path / "missing" / "ring.txt")


@pytest.mark.parametrize("ending", [".txt", ".mat"])
@pytest.mark.parametrize(("ndim", "rdim"), [(1, 1), (1, 3), (2, 2), (2, 3), (3, 3)])
def test_saving_loses_nothing(tmp_path, ending, ndim, rdim):
    patch = random_patch(7, ndim, rdim).scaled(1e-15)
    gp.geo_save(patch, tmp_path / f"patch{ending}")
    loaded = gp.geo_load((tmp_path / f"patch{ending}").rename(tmp_path / "no ending"))
    np.testing.assert_allclose(loaded.points, patch.points, rtol=3e-16)
    assert all(map(np.array_equal, (*loaded.knots, loaded.weights), (*patch.knots, patch.weights)))


def test_compressed_matlab_files_with_other_variables(tmp_path):
    gp.geo_save(geo.ring(), tmp_path / "a.mat")
    ring = loadmat(tmp_path / "a.mat")["geo"]
    assert ring["coefs"][0, 0][:, 1, 0].tolist() == [2, 0, 0, 1]
    savemat(tmp_path / "a.mat", {"note": "text", "z": 1j, "srf": ring, "empty": {}}, do_compression=True)
    assert_same_map(gp.geo_load(tmp_path / "a.mat"), geo.ring())
    savemat(tmp_path / "a.mat", {"one": ring, "two": ring})
    with pytest.raises(InputError, match="several NURBS, one, two"):
        gp.geo_load(tmp_path / "a.mat")


def test_affine_matrices():
    assert gp.geo_load([[2, 1, 5], [0, 3, 0], [0, 0, 1]]).map(1, 1).tolist() == [8, 3]
    with pytest.raises(InputError, match="last row"):
        gp.geo_load(np.ones((4, 4)))
    with pytest.raises(InputError, match="cannot make a geometry of this int"):
        gp.geo_load(3)

"""Other people's files, and damaged ones."""

import json
from math import pi
from pathlib import Path

import numpy as np
import pytest
from geometry_samples import assert_same_geometry, joined_sides, reoriented
from hypothesis import given, settings
from hypothesis import strategies as st

import geopy as gp
from geopy import geo
from geopy.errors import InputError
from geopy_multipatch import MultipatchGeometry, mp_geo_load, shapes

HEXAGON = Path(__file__).parents[1] / "data" / "three_patch_bilinear.txt"
LINES = HEXAGON.read_text().splitlines()


def assert_as_listed(geometry, listed):
    assert listed == {
        "ndim": geometry.ndim,
        "rdim": geometry.rdim,
        "npatch": len(geometry.patches),
        "ninterfaces": len(geometry.interfaces),
        "nboundaries": len(geometry.boundaries),
        "measure": pytest.approx(geometry.measure, rel=1e-11),
        "negative_patches": [k for k, patch in enumerate(geometry.patches, 1) if patch.orientation < 0],
        "point": pytest.approx(
            geometry.patches[0].map(*[0.3, 0.65, 0.4][: geometry.ndim]).tolist(), abs=1e-12
        ),
    }


@pytest.mark.slow
def test_geopdes_files_and_their_interfaces(geopdes_geometry):
    expected = json.loads((geopdes_geometry / "expected.json").read_text())
    assert len(expected) == 46
    for name in sorted(expected.keys() - {"geo_tesla.txt"}):
        geometry = mp_geo_load(geopdes_geometry / name)
        assert_as_listed(geometry, expected[name])
        assert joined_sides(mp_geo_load(geometry.patches)) == joined_sides(geometry), name


@pytest.mark.slow
def test_the_cavity_with_gaps_needs_a_larger_tolerance(geopdes_geometry):
    file = geopdes_geometry / "geo_tesla.txt"
    with pytest.raises(InputError, match=r"line \d+ \(interface \d+\).* has a gap of"):
        mp_geo_load(file)
    expected = json.loads((geopdes_geometry / "expected.json").read_text())
    assert_as_listed(mp_geo_load(file, tolerance=1e-2), expected[file.name])


@pytest.mark.parametrize(
    ("name", "measure", "rdim", "ninterfaces"),
    [
        ("bembel_square_screen.dat", 1, 2, 0),
        ("bembel_sphere.dat", 4 * pi, 3, 12),
        ("kratos_infinite_plate.txt", 15.21201219, 2, 0),
        ("am_geo_3DPrintingLayer_Patil.txt", 1.2e-10, 3, 0),
        ("v06_geo_pacman.txt", 3 * pi / 4, 2, 0),
        ("v07_geo_2cubesf.txt", 1, 3, 1),
    ],
)
def test_files_of_other_projects(geopdes_geometry, tmp_path, name, measure, rdim, ninterfaces):
    file = geopdes_geometry / "others" / name
    geometry = mp_geo_load(file)
    assert geometry.measure == pytest.approx(measure, rel=1e-9, abs=0)
    assert (geometry.rdim, len(geometry.interfaces)) == (rdim, ninterfaces)
    (tmp_path / name).write_bytes(file.read_bytes().split(b"\n", 1)[1])
    assert_same_geometry(mp_geo_load(tmp_path / name), geometry)  # also without the version comment


def test_the_inconsistent_file(geopdes_geometry):
    with pytest.raises(InputError, match="line 5: the counts ask for 2 parameters and 1 coordinates"):
        mp_geo_load(geopdes_geometry / "others" / "am_geo_1D.txt")


@pytest.mark.parametrize(
    "patches",
    [
        [geo.interval(0, 1), geo.interval(1, 3)],
        [geo.ring(angle=2 * pi)],
        shapes.hexagon().patches,
        shapes.fichera().patches,
    ],
)
def test_saving_keeps_the_topology(tmp_path, patches):
    rng = np.random.default_rng(0)
    geometry = MultipatchGeometry([reoriented(patch, rng) for patch in patches], subdomains=[[0]])
    gp.geo_save(geometry, tmp_path / "saved.txt")
    assert_same_geometry(mp_geo_load(tmp_path / "saved.txt"), geometry)
    assert mp_geo_load(tmp_path / "saved.txt").subdomains == {1: (0,)}


def test_a_crack_survives_saving(tmp_path):
    gp.geo_save(MultipatchGeometry(shapes.l_shape().patches, interfaces=[]), tmp_path / "cracked.txt")
    assert mp_geo_load(tmp_path / "cracked.txt").interfaces == ()


def test_a_wrong_interface_is_named_in_the_numbering_of_the_file(tmp_path):
    (tmp_path / "wrong.txt").write_text(HEXAGON.read_text().replace("3 1\n1\n", "3 1\n-1\n"))
    with pytest.raises(InputError, match=r"line 33 \(interface 2\).*side 1 of patch 3.*declared orientation"):
        mp_geo_load(tmp_path / "wrong.txt")


def test_the_warning_of_a_stale_version_points_to_the_caller(tmp_path):
    file = tmp_path / "stale.txt"
    gp.geo_save(shapes.l_shape(), file)
    file.write_text(file.read_text().replace("v.2.1", "v.0.7"))
    with pytest.warns(gp.GeopyWarning, match="fits only 2.1") as caught:
        mp_geo_load(file)
    assert caught[0].filename == __file__


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """The geometry in some bytes, or None after a clear refusal."""
    file = tmp_path_factory.mktemp("mutants") / "mutant"

    def load(data):
        file.write_bytes(data)
        try:
            return mp_geo_load(file)
        except InputError as error:
            assert str(file) in str(error)
            return None

    return load


@settings(max_examples=100)
@given(st.integers(0, len(LINES) - 1), st.integers(0, 2))
def test_a_lost_or_doubled_line_never_changes_the_domain(load, line, copies):
    geometry = load("\n".join(LINES[:line] + [LINES[line]] * copies + LINES[line + 1 :]).encode())
    if geometry or copies == 1:
        assert_same_geometry(geometry, mp_geo_load(HEXAGON))


WORDS = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "7",
    "1 1",
    "0.5",
    "1e40",
    "1e-300",
    "9" * 5000,
    "nan",
    "x",
    "#",
    "\n",
    "²",
]


@pytest.mark.filterwarnings("ignore:.*fits only")
@settings(max_examples=150)
@given(st.integers(2, len(LINES) - 1), st.integers(0, 4), st.sampled_from(WORDS))
def test_a_changed_word_gives_an_error_or_the_domain_that_the_file_now_states(load, line, place, word):
    rows = [text.split() for text in LINES]
    rows[line][place % len(rows[line])] = word
    geometry = load("\n".join(map(" ".join, rows)).encode())
    if geometry:
        for patch, first in zip(geometry.patches, (8, 16, 24), strict=True):
            x, y, w = np.array(rows[first : first + 3], dtype=float)
            np.testing.assert_allclose(patch.map([0, 1, 0, 1], [0, 0, 1, 1]), [x / w, y / w], atol=1e-15)


@settings(max_examples=150)
@given(
    st.sampled_from([".txt", ".mat"]),
    st.floats(0, 1),
    st.binary(max_size=3),
    st.sampled_from([0, 1, 3, 9999]),
)
def test_damaged_bytes_give_an_error_or_a_patch(load, tmp_path, ending, where, noise, lost):
    gp.geo_save(geo.ring(), tmp_path / f"ring{ending}")
    data = (tmp_path / f"ring{ending}").read_bytes()
    start = int(where * len(data))
    geometry = load(data[:start] + noise + data[start + lost :])
    if geometry:
        assert geometry.patches[0].degree == (1, 2)
        assert np.isfinite(geometry.size)

"""Images and arrays as functions of the position."""

import pickle
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

import geopy as gp

BOX = gp.geo.rectangle(3, 2).translated([10, -1])
LEVELS = np.array([[0, 51, 102], [153, 204, 255]], dtype=np.uint8)
TABLE = np.array([[0.5, -1.25, 2], [1e-3, 0, 7.5]])


def seen(source, **options):
    """The values at the centres of 2 × 3 pixels, with the top row first."""
    return gp.raster(source, BOX, **options)(*np.meshgrid([10.5, 11.5, 12.5], [0.5, -0.5]))


def test_an_array_lies_as_it_is_printed_and_keeps_its_mean():
    assert np.allclose(seen(TABLE), TABLE)
    assert np.allclose(seen(TABLE[::-1].T, layout="xyz"), TABLE)
    assert np.allclose(seen(LEVELS, between=(0.7, 0.3)), 0.7 - 0.4 * (LEVELS / 255))

    space = gp.BSplineSpace(gp.CartesianMesh(BOX, nsub=(6, 4), nquad=3), degree=2)
    copy = pickle.loads(pickle.dumps(gp.raster(TABLE, BOX)))
    assert gp.l2_projection(space, copy).integral() == pytest.approx(TABLE.sum())


def test_lines_volumes_and_surfaces(tmp_path):
    (tmp_path / "column.csv").write_text("0,5\n1\n2,5\n")
    line = gp.raster(tmp_path / "column.csv", gp.geo.interval(0, 3))
    assert np.allclose(line([0, 0.5, 2, 3]), [0.5, 0.5, 1.75, 2.5])

    stack = np.arange(8, dtype=np.uint8).reshape(2, 2, 2)
    np.save(tmp_path / "stack.npy", np.asfortranarray(stack))
    first, second = map(Image.fromarray, stack)
    first.save(tmp_path / "stack.tif", save_all=True, append_images=[second])
    for name in ("stack.npy", "stack.tif"):
        volume = gp.raster(tmp_path / name, gp.geo.cube(), between=(0, 7))
        assert np.allclose(volume([0, 1, 0, 0], [1, 1, 0, 1], [0, 0, 0, 1]), [0, 1, 2, 4])

    wall = gp.geo.square().transformed([[1, 0], [0, 0], [0, 1]])
    assert gp.raster(TABLE, wall)(0, 0, 1) == TABLE[0, 0]


@pytest.mark.parametrize("suffix", [".png", ".TIF"])
@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P", "I;16"])
@pytest.mark.parametrize("turned", [False, True])
def test_every_kind_of_image_gives_the_same_greys(tmp_path, suffix, mode, turned):
    levels = np.rot90(LEVELS) if turned else LEVELS
    if mode == "I;16":
        image = Image.fromarray(levels.astype(np.uint16) * 257)
    elif mode == "P":
        image = Image.fromarray(levels).convert("RGB").quantize(6)
    else:
        image = Image.fromarray(levels).convert(mode)
    exif = Image.Exif()
    exif[0x0112] = 6 if turned else 1  # 6 tells a viewer to turn it clockwise
    image.save(tmp_path / f"image{suffix}", exif=exif)
    assert np.allclose(seen(tmp_path / f"image{suffix}"), LEVELS / 255)


def test_colours_transparency_and_fine_levels(tmp_path):
    colours = [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255]]
    blacks = [[0, 0, 0, 0], [0, 0, 0, 51], [0, 0, 0, 255]]
    Image.fromarray(np.array([colours, blacks], dtype=np.uint8)).save(tmp_path / "colour.png")
    assert np.allclose(seen(tmp_path / "colour.png"), [[0.299, 0.587, 0.114], [1, 0.8, 0]])

    fine = 1000 + LEVELS.astype(np.uint16)
    Image.fromarray(fine).save(tmp_path / "fine.png", transparency=1000)
    assert np.allclose(seen(tmp_path / "fine.png"), np.where(fine == 1000, 1, fine / 65535))

    Image.fromarray(TABLE.astype(np.float32)).save(tmp_path / "floats.tif")
    assert np.allclose(seen(tmp_path / "floats.tif"), TABLE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25,2\n1e-3,0,7.5",
        "0.5, -1.25, 2,\r\n1e-3, 0, 7.5,\r\n,,,\r\n",
        "0,5;-1,25;2\r\n1,00E-03;0;7,5\r\n",
        "sep=;\nRun 3, top view;;;\n;a;b;c\n;0,5;−1,25;2\n;0,001;0;7,5\n",
        '"0,5","-1,25",2\n"0,001",0,"7,5"\n',
        "0,5\t-1,25\t2\n0,001\t0\t7,5\n",
        "# 2 3\n 5.0e-01 -1.25e+00  2\n 1e-3 0 7.5\n",
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text, encoding):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    assert np.allclose(seen(tmp_path / "table.csv"), TABLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n", "no numbers"),
        ("1,2\n3\n", "line 2: there are 1 values"),
        ("1,2,3\n4,,6\n", "line 2: a cell is empty"),
        (",0,1\n0,4,5\n", "line 1: a cell is empty"),
        ("nan,nan\n3,4\n", "line 1: 'nan'"),
        ("1,2\n#N/A,4\n", "line 2: '#N/A'"),
        ("1.234;0,5\n1;2\n", "both points and commas"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(gp.InputError, match=message):
        seen(tmp_path / "table.csv")


@pytest.mark.parametrize("side", [5000, 10_000, 100_000])
def test_large_files_are_refused_by_their_headers(tmp_path, side):
    Image.fromarray(LEVELS).save(tmp_path / "large.png")
    png = (tmp_path / "large.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + png[24:29]
    (tmp_path / "large.png").write_bytes(png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:])
    with (tmp_path / "large.npy").open("wb") as file:
        description = {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
        np.lib.format.write_array_header_1_0(file, description)
    for name in ("large.png", "large.npy"):
        with pytest.raises(gp.InputError, match=r"too large.*16,777,216"):
            seen(tmp_path / name)


def test_bad_sources(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}]))
    for name in ("text.npy", "text.png"):
        (tmp_path / name).write_text("no array")
    with (tmp_path / "long.csv").open("wb") as file:
        file.truncate(2**25 + 1)
    for source, message in [
        (tmp_path / "objects.npy", "real numbers"),
        (tmp_path / "text.npy", "cannot read"),
        (tmp_path / "text.png", "cannot read"),
        (tmp_path / "long.csv", "32 MiB"),
        (tmp_path / "test.png", "does not exist; did you mean"),
        (tmp_path / "photo.jpg", "must end in"),
        ([1, 2, 3], "needs 2 axes"),
        ([[1, np.nan]], r"nan at the index \[0, 1\]"),
        ([[1, 1]], "cannot be mapped"),
    ]:
        with pytest.raises(gp.InputError, match=message):
            seen(source, between=(-1, 1))

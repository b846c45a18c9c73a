"""The values in an image, a NumPy file or a CSV file. Their number is checked before they are decoded."""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy._base.text import read_bytes, read_text
from geopy.errors import InputError
from geopy.io.tables import parse_table

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_VALUES = 2**24  # 4096² or 256³
MOST_CSV_BYTES = 2**25  # with two bytes for the shortest cell, such a file stays within MOST_VALUES

_IMAGES = (".png", ".tif", ".tiff")
_LUMA = np.array([299, 587, 114])  # thousandths of red, green and blue in the brightness, by ITU-R BT.601
_WHITE = 255
_TIFF_BITS = 258
_TIFF_PHOTOMETRIC = 262
_WHITE_IS_ZERO = 0


def read_raster(file: Path, *, one_dimensional: bool) -> np.ndarray:
    """The array in a file. That of an image is ([pages,] rows, columns), from 0 for black to 1."""
    suffix = file.suffix.lower()
    if suffix not in (".npy", ".csv", *_IMAGES):
        raise InputError(f"the name of the file must end in .npy, .csv, .png or .tif, and {file} does not")
    if not file.is_file():
        if file.is_fifo():
            raise InputError(f"{file} is a pipe, not a file")
        read_bytes(file)  # it says what is there instead

    if suffix in _IMAGES:
        return _read_image(file)
    if suffix == ".npy":
        return _read_npy(file)
    if file.stat().st_size > MOST_CSV_BYTES:
        raise InputError(f"{file} is larger than {MOST_CSV_BYTES >> 20} MiB: save the values as .npy")
    return parse_table(read_text(file), str(file), one_dimensional=one_dimensional)


def _require_size(shape: tuple[int, ...], file: Path) -> None:
    if math.prod(shape) > MOST_VALUES:
        size = " × ".join(map(str, shape))
        raise InputError(f"{file} is too large: it has {size} values, and the limit is {MOST_VALUES:,}")


def _read_npy(file: Path) -> np.ndarray:
    npy = np.lib.format
    try:
        with file.open("rb") as stream:
            is_first_version = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, _, dtype = read_header(stream)
            _require_size(shape, file)
            if dtype.kind not in "biuf":
                raise InputError(f"{file} must hold real numbers, not values of the type {dtype}")
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # a damaged header fails in Python's own parser, in many ways
        raise InputError(f"cannot read {file} as an array of numpy.save: {error}") from None


def _read_image(file: Path) -> Array:
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            # Given a path, Pillow maps a TIFF file into memory, and then scrambles one that is turned.
            with file.open("rb") as stream, Image.open(stream, formats=["PNG", "TIFF"]) as image:
                return _pages(image, file)
    except InputError:
        raise
    except Image.UnidentifiedImageError:
        raise InputError(
            f"cannot read {file}: it is no PNG or TIFF image of a kind that Pillow knows"
        ) from None
    except Image.DecompressionBombError:
        raise InputError(f"{file} is too large: the limit is {MOST_VALUES:,} values") from None
    except Exception as error:  # Pillow's decoders share no class of errors
        raise InputError(f"cannot read {file} as a PNG or TIFF image: {error}") from None


def _pages(image: "Image", file: Path) -> Array:
    from PIL import ImageSequence

    count = getattr(image, "n_frames", 1)
    pages: list[Array] = []
    for page in ImageSequence.Iterator(image):
        _require_size(page.size if count == 1 else (*page.size, count), file)
        pages.append(_brightness(page))
        if pages[-1].shape != pages[0].shape:
            raise InputError(f"the pages of {file} differ in size")
    return pages[0] if count == 1 else np.array(pages)


def _brightness(page: "Image") -> Array:
    """As a viewer shows the page: upright, and on a white ground."""
    from PIL import ImageOps

    tags = dict(getattr(page, "tag_v2", {}))
    upright = ImageOps.exif_transpose(page) or page
    if page.mode in ("F", "I"):  # floats and signed or long integers are measurements, and have no white
        return np.asarray(upright, dtype=float)

    if page.mode.startswith("I;16"):  # Pillow's conversions would clip these at 255
        levels = np.asarray(upright, dtype=float)
        (bits,) = tags.get(_TIFF_BITS, (16,))
        grey = levels / (2**bits - 1)
        if tags.get(_TIFF_PHOTOMETRIC) == _WHITE_IS_ZERO:
            grey = 1 - grey
        return np.where(levels == page.info.get("transparency", -1), 1.0, grey)

    channels = np.asarray(upright.convert("RGBA"))
    grey = channels[..., :3] @ _LUMA / (_WHITE * _LUMA.sum())
    opacity = channels[..., 3] / _WHITE
    return opacity * grey + (1 - opacity)

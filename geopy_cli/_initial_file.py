"""The image or the array from which a case starts."""

import hashlib
from pathlib import Path

from geopy import InputError, raster
from geopy.extend import Coefficient
from geopy.geo import Geometry
from geopy_cli._settings import Settings, about

INITIAL_DIGEST = "initial.sha256"  # no key of a case file, but kept with the settings, for resuming


def read_initial_file(
    settings: Settings, folder: Path, geometry: Geometry, wells: tuple[float, float] | None
) -> tuple[Coefficient, str]:
    """The field, and the SHA-256 of its file."""
    between = settings["initial.between"]
    if between == "wells" and wells is None:
        raise InputError('initial.between = "wells" needs a potential with two wells: give two numbers')

    file = folder / settings["initial.file"]
    with about("initial.file"):
        ends = wells if between == "wells" else between
        u = raster(file, geometry, between=ends, layout=settings["initial.layout"])
    with file.open("rb") as stream:
        return u, hashlib.file_digest(stream, "sha256").hexdigest()

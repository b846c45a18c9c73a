"""Draws the pictures of the manual's gallery: ``python gallery.py [NAME...]``, by default all of them.

A name is that of a script in this folder, or of a shipped case. The cases take some minutes.
"""

import runpy
import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from PIL import Image

from geopy_cli import load_case, run_case

EXAMPLES = Path(__file__).resolve().parent
PICTURES = EXAMPLES.parent / "docs" / "images" / "gallery"
LARGEST = (900, 600)  # pixels


def picture_of_script(script):
    """The last figure that it draws."""
    runpy.run_path(str(script))["main"]()
    drawn = BytesIO()
    plt.savefig(drawn, format="png", bbox_inches="tight")
    plt.close("all")
    return Image.open(drawn)


def picture_of_case(name):
    with TemporaryDirectory() as folder:
        run_case(load_case(name), folder)
        return Image.open(BytesIO(Path(folder, "final.png").read_bytes()))


def save(picture, name):
    """Small, but in full colour: a palette would draw bands that are not there."""
    picture.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    picture.convert("RGB").save(PICTURES / f"{name}.png", optimize=True)


def main(names=()):
    for name in names or sorted(path.stem for path in PICTURES.glob("*.png")):
        script = EXAMPLES / f"{name}.py"
        save(picture_of_script(script) if script.exists() else picture_of_case(name), name)


if __name__ == "__main__":
    main(sys.argv[1:])

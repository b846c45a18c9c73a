"""What the readers of CAD files share: their libraries, units of length, and the choice of patches."""

from collections import Counter
from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple

from geopy._base.checks import checked_choice
from geopy._base.notices import announce, warn
from geopy.errors import InputError
from geopy.geo.child_process import read_apart
from geopy.geo.contents import Contents, Unit
from geopy.geo.nurbs import NurbsPatch

METERS = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "in": 0.0254, "ft": 0.3048}


class Drawing(NamedTuple):
    """The curves and surfaces of a file. ``others`` counts what else it holds, by kind."""

    patches: list[NurbsPatch]
    others: Counter[str]
    unit: Unit | None


class Format(NamedTuple):
    """A format, the ``library`` that reads it, its ``module``, and our function that uses it."""

    name: str
    library: str
    module: str
    read: Callable[[bytes], Drawing]

    def parse(self, data: bytes, name: str) -> Contents:
        """The untrimmed surfaces, or else the curves, of the file ``name``."""
        if find_spec(self.module) is None:
            raise InputError(
                f"{name} has the {self.name} format, which needs the extra 'cad': "
                'pip install "geopy-iga[cad]", or ".[cad]" in the folder of the source'
            )
        try:
            drawing = read_apart(self.read, data, self.library)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        return _domain(drawing, name)


def trimmed(face: str) -> InputError:
    """The error for a face that is only a part of its surface."""
    return InputError(
        f"{face} is trimmed, and a patch is a whole surface: "
        "in the CAD program, shrink the surface to the face, or rebuild it from untrimmed four-sided surfaces"
    )


def _domain(drawing: Drawing, name: str) -> Contents:
    """The surfaces of a file, or its curves if it has none. A warning counts all that is left out."""
    patches, others, unit = drawing
    curves = [patch for patch in patches if patch.ndim == 1]
    surfaces = [patch for patch in patches if patch.ndim == 2]
    others = others + Counter({"curve": len(curves) if surfaces else 0})  # the sum drops counts of zero

    listed = ", ".join(f"{count} x {kind}" for kind, count in others.items())
    if not patches:
        raise InputError(f"{name} holds no curve and no surface" + (f", only {listed}" if listed else ""))
    if others:
        warn(f"of {name}, only the {'surfaces' if surfaces else 'curves'} are read; left out: {listed}")
    return Contents(surfaces or curves, unit=unit)


def convert(contents: Contents, unit: str | None, name: str) -> None:
    """Bring the lengths of the source ``name`` into ``unit``. Without one, say which unit they have."""
    if unit is None:
        if contents.unit:
            announce(f"The lengths of {name} are in {contents.unit.name}.")
        return

    wanted = Unit(checked_choice("unit", unit, METERS), METERS[unit])
    if contents.unit is None:
        raise InputError(f"{name} states no unit of length to convert from: leave out unit, and use scaled")
    factor = contents.unit.meters / wanted.meters
    contents.patches = [patch.scaled(factor) for patch in contents.patches]
    contents.unit = wanted

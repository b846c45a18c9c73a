"""``geopy check``: a geometry in words, and as a picture."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from geopy import GeopyWarning, InputError
from geopy.geo import Geometry, Side
from geopy_cli._case import load_case
from geopy_cli._domain import SHAPES, folded_patches, is_glued, kinks, read_geometry
from geopy_cli._shipped import shipped_cases
from geopy_multipatch import gluing_data, mp_geo_load

_LARGEST_GAP = 5e-3  # of the size: beyond it, an interface is wrong rather than inexact


def check(source: str, plot: str | None) -> None:
    """Describe a geometry file, a named shape, or the geometry of a case, which is checked as a whole."""
    path, lines = Path(source), []
    if source in SHAPES and not path.is_file():
        geometry = SHAPES[source]()
    elif path.suffix.lower() == ".toml" or (source in shipped_cases() and not path.is_file()):
        case = load_case(source)
        geometry, lines = case.geometry, [f"case: valid, {repr(case)[9:-1]}"]
    else:
        geometry = _read_despite_gaps(path)
    print(source, *lines, *describe(geometry), sep="\n")
    if plot is not None:
        _draw(geometry, plot, path.name)


def _read_despite_gaps(path: Path) -> Geometry:
    try:
        return read_geometry(path)
    except InputError as error:
        with suppress(InputError):
            geometry = mp_geo_load(path, tolerance=_LARGEST_GAP)
            warnings.warn(f"{error}. It is described as if the gaps were closed", GeopyWarning, stacklevel=1)
            return geometry
        raise


def describe(geometry: Geometry) -> Iterator[str]:
    ndim, corners = geometry.ndim, np.vstack([patch.bounds for patch in geometry.patches])
    yield f"dimension: {ndim}, in {geometry.rdim}D space"
    yield f"measure: {geometry.measure:.12g} ({('length', 'area', 'volume')[ndim - 1]})"
    ends = np.where(np.abs(corners) < 1e-6 * geometry.size, 0, corners).T
    yield "extent: " + ", ".join(
        f"{name} from {x.min():.4g} to {x.max():.4g}" for name, x in zip("xyz", ends)
    )
    yield f"patches: {len(geometry.patches)}"
    yield from _patches(geometry)
    yield f"interfaces: {len(geometry.interfaces)}"
    glued = gluing_data(geometry) if ndim == 2 and not folded_patches(geometry) else ()
    for number, interface in enumerate(geometry.interfaces, 1):
        faulty = glued and not glued[number - 1].suitable
        defect = f"; defect {glued[number - 1].defect:.2g}" if faulty else ""
        yield f"  interface {number}: {_sides([interface.first, interface.second])}{defect}"
    yield f"boundaries: {len(geometry.boundaries)}"
    for label, sides in geometry.boundaries.items():
        yield f"  boundary {label}: {_sides(sides)}"
    for label, patches in geometry.subdomains.items():
        yield f"subdomain {label}: patches {_listed(k + 1 for k in patches)}"
    yield f"folded patches: {_listed(folded_patches(geometry)) or 'none'}"
    yield f"analysis-suitable: {_verdict(geometry, [data.defect for data in glued if not data.suitable])}"


def _patches(geometry: Geometry) -> Iterator[str]:
    for number, patch in enumerate(geometry.patches, 1):
        facts = [
            f"degree {' x '.join(map(str, getattr(patch, 'degree', '?')))}",
            f"{' x '.join(str(len(ends) - 1) for ends in patch.breaks)} knot spans",
            "rational" if getattr(patch, "rational", False) else "polynomial",
            {1: "", -1: "negative Jacobian", 0: "folded: its Jacobian changes sign"}[patch.orientation],
            *(f"side {side} is collapsed" for side in sorted(patch.collapsed_sides)),
        ]
        yield f"  patch {number}: {_listed(filter(None, facts))}"


def _verdict(geometry: Geometry, defects: list[float]) -> str:
    """Whether there are C¹ splines on the geometry."""
    if folded_patches(geometry):
        return "no, it is folded"
    if kink := next(kinks(geometry), None):
        return f"no, {kink}; C0 splines work"
    if is_glued(geometry) and geometry.ndim != 2:
        return "no, C1 splines join only patches with 2 parameters; C0 splines work"
    if defects:
        return (
            f"no, at {len(defects)} of {len(geometry.interfaces)} interfaces, with a defect of up to "
            f"{max(defects):.2g}; C0 splines work, and in the plane "
            "geopy_multipatch.fit_analysis_suitable finds a nearby geometry for C1 splines"
        )
    return "yes"


def _sides(sides: Iterable[Side]) -> str:
    return _listed(f"patch {side.patch + 1} side {side.side}" for side in sides)


def _listed(entries: Iterable[object]) -> str:
    return ", ".join(map(str, entries))


def _draw(geometry: Geometry, path: str, title: str) -> None:
    from matplotlib.figure import Figure

    from geopy import plot_geometry
    from geopy.extend import saving, with_suffix

    figure = Figure(figsize=(8, 7), dpi=120, layout="constrained")
    ax = figure.add_subplot(projection="3d" if geometry.rdim == 3 else None)
    plot_geometry(geometry, ax, title=title.replace("$", r"\$"))
    for text in ax.texts:  # patches count from 1 here, as in the file and in the description
        if (name := text.get_text()).startswith("patch "):
            text.set_text(f"patch {int(name.split()[1]) + 1}")
    with saving(with_suffix(path, ".png", ".pdf", ".svg")) as draft:
        figure.savefig(draft)

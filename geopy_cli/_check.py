"""``geopy check``: a geometry in words, and as a picture."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from geopy import GeopyWarning, InputError, plot_geometry
from geopy.extend import saving, touching_sides, with_suffix
from geopy.geo import Geometry, NurbsPatch, Side
from geopy_cli._case import load_case
from geopy_cli._domain import (
    SHAPES,
    folded_patches,
    is_glued,
    kinks,
    nurbs_patches,
    unsuitable_interfaces,
)
from geopy_cli._formulation import flaw_of_domain, lack_of_c1_splines
from geopy_cli._seams import describe_pair
from geopy_cli._shipped import shipped_cases
from geopy_multipatch import mp_geo_load

_LARGEST_GAP = 5e-3  # of the size: beyond it, an interface is wrong rather than inexact
_SHOWN_AS_ZERO = 1e-6  # of the size: a smaller coordinate would be printed as a distracting 1.2e-17
_MEASURES = {1: "length", 2: "area", 3: "volume"}


def check(source: str, plot: str | None) -> None:
    """Describe a geometry file, a named shape, or the geometry of a case, which is checked as a whole."""
    path = Path(source)
    lines = [source]
    formulation = None
    if source in SHAPES and not path.is_file():
        geometry = SHAPES[source]()
    elif path.suffix.lower() == ".toml" or (source in shipped_cases() and not path.is_file()):
        case = load_case(source)
        geometry = case.geometry
        summary = repr(case).removeprefix("<Case of ").removesuffix(">")
        lines.append(f"case: valid, {summary}")
        formulation = f"{case.formulation}, because {case.reason}"
    else:
        geometry = _read_despite_gaps(path)

    lines.extend(describe(geometry))
    lines.append(f"formulation: {formulation or _formulation(geometry)}")
    print("\n".join(lines))
    if plot is not None:
        _draw(geometry, plot, path.name)


def _read_despite_gaps(path: Path) -> Geometry:
    try:
        return mp_geo_load(path)
    except InputError as error:
        with suppress(InputError):
            geometry = mp_geo_load(path, tolerance=_LARGEST_GAP)
            warnings.warn(f"{error}. It is described as if the gaps were closed", GeopyWarning, stacklevel=1)
            return geometry
        raise


def describe(geometry: Geometry) -> Iterator[str]:
    """The lines of the description. Patches and interfaces count from 1, as in a file."""
    yield f"dimension: {geometry.ndim}, in {geometry.rdim}D space"
    yield f"measure: {geometry.measure:.12g} ({_MEASURES[geometry.ndim]})"
    yield f"extent: {_extent(geometry)}"

    yield f"patches: {len(geometry.patches)}"
    for number, patch in enumerate(nurbs_patches(geometry), 1):
        yield f"  patch {number}: {_listed(_facts(patch))}"

    yield f"interfaces: {len(geometry.interfaces)}"
    defects = unsuitable_interfaces(geometry)
    for number, interface in enumerate(geometry.interfaces, 1):
        remark = f"; defect {defects[number]:.2g}" if number in defects else ""
        yield f"  interface {number}: {_sides([interface.first, interface.second])}{remark}"

    yield f"boundaries: {len(geometry.boundaries)}"
    names = {label: f" ({name!r})" for name, label in geometry.boundary_names.items()}
    for label, sides in geometry.boundaries.items():
        yield f"  boundary {label}{names.get(label, '')}: {_sides(sides)}"
    on_boundary = [side for sides in geometry.boundaries.values() for side in sides]
    for pair in touching_sides(geometry.patches, on_boundary):
        yield f"sides that touch: {describe_pair(pair)}, with no interface between them"
    for label, patches in geometry.subdomains.items():
        yield f"subdomain {label}: patches {_listed(k + 1 for k in patches)}"

    yield f"folded patches: {_listed(folded_patches(geometry)) or 'none'}"
    yield f"analysis-suitable: {_verdict(geometry, list(defects.values()))}"


def _extent(geometry: Geometry) -> str:
    negligible = np.abs(geometry.bounds) < _SHOWN_AS_ZERO * geometry.size
    lower, upper = np.where(negligible, 0, geometry.bounds)
    return _listed(f"{name} from {low:.4g} to {high:.4g}" for name, low, high in zip("xyz", lower, upper))


def _facts(patch: NurbsPatch) -> Iterator[str]:
    yield "degree " + " x ".join(str(degree) for degree in patch.degree)
    yield " x ".join(str(len(ends) - 1) for ends in patch.breaks) + " knot spans"
    yield "rational" if patch.rational else "polynomial"
    if patch.orientation < 0:
        yield "negative Jacobian"
    if patch.orientation == 0:
        yield "folded: its Jacobian changes sign"
    for side in sorted(patch.collapsed_sides):
        yield f"side {side} is collapsed"


def _formulation(geometry: Geometry) -> str:
    """The form of the Cahn-Hilliard equation that a case on the geometry takes by default."""
    if folded_patches(geometry):
        return "none, because the geometry is folded"
    if reason := flaw_of_domain(geometry) or lack_of_c1_splines(geometry):
        return f"mixed, because {reason}"
    needs = "degree 3 and 3 elements along each side" if is_glued(geometry) else "degree 2"
    return f"primal, because the domain is regular and has C1 splines, from {needs}; mixed on other spaces"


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

    figure = Figure(figsize=(8, 7), dpi=120, layout="constrained")
    ax = figure.add_subplot(projection="3d" if geometry.rdim == 3 else None)
    plot_geometry(geometry, ax, title=title.replace("$", r"\$"))  # Matplotlib takes $ to begin a formula

    for text in ax.texts:  # patches count from 1 here, as in the file and in the description
        label = text.get_text()
        if label.startswith("patch "):
            number = int(label.split()[1])
            text.set_text(f"patch {number + 1}")

    with saving(with_suffix(path, ".png", ".pdf", ".svg")) as draft:
        figure.savefig(draft)

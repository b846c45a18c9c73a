"""A case: its file, read and checked, as the objects that run it."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from geopy import InputError
from geopy.extend import Coefficient, checked_per_direction, did_you_mean, read_text
from geopy.geo import Geometry
from geopy.problems import State
from geopy.solvers import AutoSolver, DirectSolver, GeneralizedAlpha, IterativeSolver, LinearSolver, Newton
from geopy_cli import _limits as limits
from geopy_cli._domain import SHAPES, SpaceRecipe, folded_patches, is_glued, read_geometry
from geopy_cli._history import Columns, Row
from geopy_cli._model import build_model, formula_in_space
from geopy_cli._results import load_field
from geopy_cli._settings import Settings, about, checked, overridden, parse
from geopy_cli._shipped import shipped_cases
from geopy_hierarchical import InterfaceTracking

_SOLVERS: dict[str, type[LinearSolver]] = {
    "auto": AutoSolver,
    "direct": DirectSolver,
    "iterative": IterativeSolver,
}


def load_case(source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> "Case":
    """The case in a file, or the shipped one of that name.

    ``overrides`` has new values by dotted key. None removes a key, or a whole table.

    >>> load_case("nucleation", {"space.levels": 6, "adaptivity": None}).space
    <BSplineSpace of degree 2: 1156 functions on 1024 elements>
    """
    path = _case_file(source)
    text = read_text(path)
    with about(os.fspath(source)):
        return Case(overridden(parse(text), overrides or {}), path.parent)


class Case:
    """A simulation, from the ``tables`` of a case file. Its paths are relative to ``folder``.

    Attributes
    ----------
    settings
        The value of every key, defaults included: ``settings["time.dt"]``.
    geometry, model
        The scaled domain, and the :class:`geopy.problems.CahnHilliard` equation.
    space, adaptivity
        The coarsest space and its :class:`geopy_hierarchical.InterfaceTracking`; or the finest, and None.
    """

    def __init__(self, tables: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> None:
        settings, self._folder = checked(tables), Path(folder).absolute()
        limits.require_few_steps(settings)
        self.geometry = _geometry(settings, Path(folder))
        if folded := folded_patches(self.geometry):
            raise InputError(f"the geometry is folded: the Jacobian of patch {folded[0]} changes its sign")
        self.settings: Settings = MappingProxyType(_with_defaults(settings, self.geometry))
        self._recipe = SpaceRecipe(
            *(settings[f"space.{k}"] for k in ("degree", "regularity", "nsub", "periodic"))
        )
        self._recipe.require_c1(self.geometry)
        limits.require_small_mesh(settings, self.geometry)
        self.adaptivity = _adaptivity(settings)
        if self.adaptivity is None:
            finest = [cuts << (settings["space.levels"] - 1) for cuts in self._recipe.nsub]
            self._recipe = replace(self._recipe, nsub=finest)
        self._columns = Columns(settings["output.integrals"], self.geometry.rdim)
        text = settings["initial.u"]
        self._u = None if text is None else formula_in_space("initial.u", text, self.geometry.rdim)
        self.space = self._recipe.build(self.geometry)
        self.model = build_model(settings, self.space)
        if self.adaptivity and self.adaptivity.indicator == "field" and not self.model.potential.wells:
            raise InputError(
                "the field indicator needs a potential with two wells: "
                'give model.wells, or set adaptivity.indicator = "gradient"'
            )

    def __repr__(self) -> str:
        mesh = (
            f"{self.adaptivity.levels} adaptive levels"
            if self.adaptivity
            else f"{self.space.msh.nel} elements"
        )
        return f"<Case of degree {self.space.degree} on {mesh}, until t = {self.settings['time.end']:g}>"

    def initial_state(self) -> State:
        """The state at t = 0."""
        settings, wells = self.settings, self.model.potential.wells
        with about("initial.u" if self._u else "initial.from"):
            u: Coefficient = self._u or load_field(self._folder / settings["initial.from"])
            if self.adaptivity and self.adaptivity.start == "adapted" and wells:
                limits.require_small_adapted_start(settings, self.space.msh, self.adaptivity, u, wells)
        options = {key: settings[f"initial.{key}"] for key in ("noise", "seed", "velocity")}
        with about("the initial state"):
            return self.model.initial_state(self.space, u, adaptivity=self.adaptivity, **options)

    def states(self, after: State | None = None) -> Iterator[State]:
        """The states from the initial one, or after a given one, until ``time.end``. Nothing is written."""
        if after is None:
            after = self.initial_state()
            yield after
        settings, end = self.settings, self.settings["time.end"]
        stepper = GeneralizedAlpha(newton=Newton(linear_solver=_SOLVERS[settings["solver.linear"]]()))
        options = {
            "dt": settings["time.dt"],
            "tolerance": settings["time.tolerance"],
            "every": settings["output.every"],
        }
        for stop in [time for time in settings["output.times"] if after.time < time < end] + [end]:
            steps = self.model.evolve(after, end=stop, adaptivity=self.adaptivity, stepper=stepper, **options)
            for after in steps:
                yield after

    def _row(self, state: State) -> Row:
        return self._columns.row(self.model, state)


def _geometry(settings: Settings, folder: Path) -> Geometry:
    name, scale = settings["geometry.name"], settings["geometry.scale"]
    with about("geometry.file"):
        geometry = SHAPES[name]() if name else read_geometry(folder / settings["geometry.file"])
    if not 1e-40 < scale * geometry.size < 1e40:  # the square of a volume must be a floating-point number
        raise InputError(f"geometry.scale = {scale:g} takes the size past the limit of 1e-40 or 1e40")
    return geometry if scale == 1 else geometry.scaled(scale)


def _case_file(source: str | os.PathLike[str]) -> Path:
    """A file comes before a shipped case of the same name; a folder, as of the results, does not."""
    path, shipped, text = Path(source), shipped_cases(), os.fspath(source)
    if text in shipped and not path.is_file():
        return shipped[text]
    if re.fullmatch(r"[\w-]*", text) and not path.is_file():
        advice = did_you_mean(text, [*shipped, *map(str, Path().glob("*.toml"))])
        raise InputError(
            f"{text!r} is neither a file nor a shipped case{advice or '; those are ' + ', '.join(shipped)}"
        )
    return path


def _with_defaults(settings: dict[str, Any], geometry: Geometry) -> dict[str, Any]:
    """Fill in the defaults that depend on the geometry or on other keys."""
    degree = settings["space.degree"]
    settings["space.nsub"] = list(
        checked_per_direction("space.nsub", settings["space.nsub"], geometry.ndim, 1)
    )
    if settings["space.regularity"] is None:
        settings["space.regularity"] = degree - (2 if is_glued(geometry) else 1)
    if settings["adaptivity.admissibility"] is None:
        settings["adaptivity.admissibility"] = degree
    return settings


def _adaptivity(settings: Settings) -> InterfaceTracking | None:
    if settings["adaptivity.threshold"] is None:
        return None
    options = {
        key.partition(".")[2]: value for key, value in settings.items() if key.startswith("adaptivity.")
    }
    with about("adaptivity"):
        return InterfaceTracking(settings["space.levels"], **options)

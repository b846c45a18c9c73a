"""A case: its file, read and checked, as the objects that run it."""

import logging
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType

from geopy import GeopyWarning, InputError
from geopy.extend import checked_per_direction, current_ranks, did_you_mean, read_text
from geopy.geo import Geometry
from geopy.problems import State
from geopy.solvers import (
    AutoSolver,
    DirectSolver,
    GeneralizedAlpha,
    IterativeSolver,
    LinearSolver,
    Newton,
    PetscSolver,
)
from geopy_cli._domain import SHAPES, as_declared, folded_patches
from geopy_cli._formulation import choose
from geopy_cli._history import Columns
from geopy_cli._initial_file import (
    INITIAL_DIGEST,
    earlier_fields,
    initial_formulas,
    key_of_initial_field,
    read_initial_file,
)
from geopy_cli._limits import require_few_steps, require_small_adapted_start
from geopy_cli._model import build_model, wells_of
from geopy_cli._recipe import MIXED, PRIMAL, require_continuous
from geopy_cli._seams import kinked_seam, warn_of_slits
from geopy_cli._settings import Settings, about, checked, is_fourth_order, overridden
from geopy_cli._shipped import shipped_cases
from geopy_cli._side_names import with_labels
from geopy_cli._toml import parse
from geopy_cli._tracking import following, tracking_of
from geopy_multipatch import mp_geo_load

_SOLVERS: dict[str, type[LinearSolver]] = {
    "auto": AutoSolver,
    "direct": DirectSolver,
    "iterative": IterativeSolver,
}

_LEAST_ADMISSIBILITY = 2  # with functions of one level alone, no mesh could be graded

# The square of a volume must be a floating-point number.
_SMALLEST_SIZE = 1e-40
_LARGEST_SIZE = 1e40


def load_case(source: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> "Case":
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
    geometry, model
        The scaled domain, and the :class:`geopy.problems.CahnHilliard` equation, or the
        :class:`geopy.problems.CoupledFields`.
    formulation, reason
        ``"primal"`` or ``"mixed"``, and in words why the case takes that form.
    space, adaptivity
        The coarsest space and its :class:`geopy_hierarchical.InterfaceTracking`; or the finest, and None.
    """

    def __init__(self, tables: Mapping[str, object], folder: str | os.PathLike[str] = ".") -> None:
        self._folder = Path(folder).absolute()
        self._tables = overridden(tables, {})  # a copy
        given = checked(tables)
        require_few_steps(given)
        if given["solver.petsc_options"] and given["solver.linear"] == "direct":
            raise InputError('solver.petsc_options has no effect with solver.linear = "direct"')
        loaded = _loaded_geometry(given, Path(folder))
        given = with_labels(given, loaded)
        self.geometry = _geometry(given, loaded)
        settings = _with_defaults(given, self.geometry)

        # What can be refused without the space comes first, as that may take long to build.
        require_continuous(settings, self.geometry)
        self.adaptivity = tracking_of(settings)
        columns = Columns.of(settings, self.geometry)  # only for its refusals: a run has its own
        if name := next((name for name in settings["fields"] if name in columns.names), None):
            raise InputError(f"the field {name} needs another name, since {name} is a column of history.csv")
        self._initial = initial_formulas(settings, self.geometry.rdim)

        choice = choose(settings, self.geometry)
        self.formulation = choice.formulation
        self.reason = choice.reason
        self.space = choice.space
        self._settings = {**settings, "space.regularity": choice.recipe.regularity}

        self.model = build_model(self.settings, self.space, self.formulation)
        if settings["initial.file"] is not None:
            wells = wells_of(self.model)["u"]
            self._initial["u"], digest = read_initial_file(settings, Path(folder), self.geometry, wells)
            self._settings[INITIAL_DIGEST] = digest
        if self.adaptivity:
            self.adaptivity = following(self.adaptivity, settings, self.model)

    @property
    def settings(self) -> Settings:
        """The value of every key, defaults included: ``settings["time.dt"]``."""
        return MappingProxyType(self._settings)  # made here, since such a view cannot be pickled

    def __repr__(self) -> str:
        if self.adaptivity:
            mesh = f"{self.adaptivity.levels} adaptive levels"
        else:
            mesh = f"{self.space.msh.nel} elements"
        return f"<Case of degree {self.space.degree} on {mesh}, until t = {self.settings['time.end']:g}>"

    def initial_state(self) -> State:
        """The state at ``time.start``."""
        settings = self.settings
        has_a_form = is_fourth_order(settings)
        if has_a_form and self.formulation == PRIMAL and kinked_seam(self.space):
            raise InputError(f"{self.reason}; without that key, the mixed form needs only C0")

        data = {**self._initial, **earlier_fields(settings, self._folder)}
        if self.adaptivity and self.adaptivity.start == "adapted":
            for name, wells in wells_of(self.model).items():
                if wells and name in (self.adaptivity.fields or data):
                    with about(key_of_initial_field(settings, name)):
                        require_small_adapted_start(
                            settings, self.formulation, self.space, self.adaptivity, data[name], wells
                        )

        noise = {name: table["noise"] for name, table in settings["fields"].items()}
        with about("the initial state"):
            state = self.model.initial_state(
                self.space,
                data,
                noise=noise or settings["initial.noise"],
                seed=settings["initial.seed"],
                velocity=settings["initial.velocity"],
                adaptivity=self.adaptivity,
                start=settings["time.start"],
                stepper=self._stepper(),
            )

        # The model would blame the space, but only the case knows why it has chosen that space.
        if self.formulation == MIXED and settings["model.formulation"] == "auto":
            logging.getLogger("geopy").warning("Cahn-Hilliard takes the mixed form, because %s", self.reason)
        return state

    def continuing(self, formulation: str | None) -> "Case":
        """The case that goes on with a run of that form: ``"auto"`` gives way to it, with its defaults."""
        if formulation in (None, self.formulation) or self.settings["model.formulation"] != "auto":
            return self
        return Case(overridden(self._tables, {"model.formulation": formulation}), self._folder)

    def states(self, after: State | None = None) -> Iterator[State]:
        """The states from the initial one, or after a given one, until ``time.end``. Nothing is written."""
        if after is None:
            after = self.initial_state()
            yield after

        case = self.continuing(after.formulation)
        if after.u.space.continuity >= 1 and (kink := kinked_seam(case.space)):
            warnings.warn(
                f"{kink}, but this run has splines that are smooth there in the parameter, which gives "
                "wrong results. It goes on with them; start it anew to get a right seam",
                GeopyWarning,
                stacklevel=2,
            )

        settings = self.settings
        steps = case.model.evolve(
            after,
            dt=settings["time.dt"],
            end=settings["time.end"],
            tolerance=settings["time.tolerance"],
            every=settings["output.every"],
            adaptivity=self.adaptivity,
            stepper=self._stepper(),
            times=settings["output.times"],
        )
        del after  # or its mesh would stay in memory
        yield from steps

    def _stepper(self) -> GeneralizedAlpha:
        newton = Newton(self.settings["solver.tolerance"], linear_solver=self._linear_solver())
        return GeneralizedAlpha(newton=newton)

    def _linear_solver(self) -> LinearSolver:
        kind = self.settings["solver.linear"]
        if kind == "petsc" or (kind != "direct" and current_ranks().comm is not None):
            with about("solver"):
                return PetscSolver(self.settings["solver.petsc_options"])
        return _SOLVERS[kind]()


def _case_file(source: str | os.PathLike[str]) -> Path:
    """A file comes before a shipped case of the same name; a folder, as of the results, does not."""
    path = Path(source)
    name = os.fspath(source)
    is_bare_name = re.fullmatch(r"[\w-]*", name)
    if not is_bare_name or path.is_file():
        return path

    shipped = shipped_cases()
    if name in shipped:
        return shipped[name]
    files_here = [str(file) for file in Path().glob("*.toml")]
    advice = did_you_mean(name, [*shipped, *files_here]) or f"; those are {', '.join(shipped)}"
    raise InputError(f"{name!r} is neither a file nor a shipped case{advice}")


def _loaded_geometry(settings: Settings, folder: Path) -> Geometry:
    if name := settings["geometry.name"]:
        return SHAPES[name]()
    with about("geometry.file"):
        return mp_geo_load(folder / settings["geometry.file"])


def _geometry(settings: Settings, geometry: Geometry) -> Geometry:
    if not settings["geometry.name"]:
        warn_of_slits(settings, geometry)
        geometry = as_declared(geometry)

    scale = settings["geometry.scale"]
    if isinstance(scale, list) and len(scale) != geometry.rdim:
        raise InputError(f"geometry.scale is one factor, or one for each of the {geometry.rdim} coordinates")
    for factor in scale if isinstance(scale, list) else [scale]:
        if not _SMALLEST_SIZE < factor * geometry.size < _LARGEST_SIZE:
            raise InputError(f"geometry.scale = {factor:g} takes the size past the limit of 1e-40 or 1e40")
    if scale != 1:
        geometry = geometry.scaled(scale)

    if folded := folded_patches(geometry):
        raise InputError(f"the geometry is folded: the Jacobian of patch {folded[0]} changes its sign")
    return geometry


def _with_defaults(given: Settings, geometry: Geometry) -> Settings:
    """Fill in the defaults that depend on the geometry or on other keys. The regularity awaits the form."""
    settings = dict(given)
    nsub = checked_per_direction("space.nsub", given["space.nsub"], geometry.ndim, minimum=1)
    settings["space.nsub"] = list(nsub)
    if given["adaptivity.admissibility"] is None:
        settings["adaptivity.admissibility"] = max(given["space.degree"], _LEAST_ADMISSIBILITY)
    return settings

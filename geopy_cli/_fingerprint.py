"""Whether a saved state belongs to a case."""

import numpy as np

from geopy import Formula
from geopy.extend import Array
from geopy.geo import Geometry, NurbsPatch
from geopy_cli._checkpoint import Checkpoint
from geopy_cli._domain import nurbs_patches
from geopy_cli._initial_file import INITIAL_DIGEST
from geopy_cli._keys import KEYS
from geopy_cli._settings import Settings, is_adaptive, with_formulas

_GEOMETRY_KEYS = ("geometry.name", "geometry.file", "geometry.scale")
# These may change: the geometry itself is compared, and so are the contents of the initial file, and the
# formulas with their definitions written out.
_FREE_KEYS = ("time.end", "initial.file", "definitions", "solver.petsc_options", *_GEOMETRY_KEYS)

# A fitted shape may differ by round-off from one machine to another.
_ABSOLUTE_TOLERANCE = 1e-10  # for numbers that are scaled to be of order one
_RELATIVE_TOLERANCE = 1e-14  # for coordinates far from the origin


def differences(saved: Checkpoint, now: Settings, geometry: Geometry) -> list[str]:
    """In words, all that keeps the case with these settings and this geometry from continuing a run."""
    then = {**saved.settings, "model.formulation": saved.formulation}
    if now["model.formulation"] == "auto":  # a run goes on in the form that it has
        now = {**now, "model.formulation": saved.formulation}

    found = []
    if not _same_domain(saved.geometry(), geometry):
        causes = [f"{key} was {_shown(then[key])}" for key in _GEOMETRY_KEYS if then[key] != now[key]]
        cause = ", ".join(causes) or "geometry.file has other contents"
        found.append(f"the geometry differs ({cause})")
    if then.get(INITIAL_DIGEST) != now.get(INITIAL_DIGEST):
        found.append(f"initial.file has other contents (it was {_shown(then['initial.file'])})")

    meant_then = _meanings(then, saved.time)
    meant_now = _meanings(now, saved.time)
    given_then = _by_dotted_key(then)
    given_now = _by_dotted_key(now)
    for key in _compared_keys(given_then, given_now):
        if meant_then[key] != meant_now[key]:
            found.append(f"{key} was {_shown(given_then[key])} and is now {_shown(given_now[key])}")
    return found


def _compared_keys(then: Settings, now: Settings) -> list[str]:
    of_fields = [key for key in now if key.startswith("fields.") and key in then]
    keys = [key for key in [*KEYS, *of_fields] if key not in _FREE_KEYS]
    if is_adaptive(then) or is_adaptive(now):
        return keys
    return [key for key in keys if not key.startswith("adaptivity.")]


def _by_dotted_key(settings: Settings) -> Settings:
    """Each key of each field on its own. Of ``fields``, the names remain, whose order counts."""
    fields = settings["fields"]
    own = {f"fields.{name}.{key}": value for name, table in fields.items() for key, value in table.items()}
    return {**settings, "fields": list(fields), **own}


def _meanings(settings: Settings, time: float) -> Settings:
    """The values, without what has made no difference to a run up to some time."""
    variables = (*(settings["fields"] or ["u"]), "x", "y", "z", "t")
    meanings = with_formulas(settings, lambda _, text: _formula_meaning(text, variables))
    if settings["solver.linear"] == "petsc":  # as "auto" is on several ranks, and a run may go on without MPI
        meanings["solver.linear"] = "auto"
    meanings["output.times"] = [asked for asked in settings["output.times"] if asked < time]
    meanings["output.integrals"] = list(meanings["output.integrals"].items())  # columns have an order
    return _by_dotted_key(meanings)


def _formula_meaning(text: str, variables: tuple[str, ...]) -> float | str:
    """The number of a constant formula, and the text without spaces of any other."""
    if text.strip() != "logarithmic":
        constant = Formula(text, variables).constant
        if constant is not None:
            return constant
    return "".join(text.split())


def _shown(value: object) -> str:
    return "not given" if value is None else repr(value)


def _same_domain(a: Geometry, b: Geometry) -> bool:
    if len(a.patches) != len(b.patches) or a.interfaces != b.interfaces or a.boundaries != b.boundaries:
        return False
    return all(_same_patch(p, q, a.size) for p, q in zip(nurbs_patches(a), nurbs_patches(b)))


def _same_patch(p: NurbsPatch, q: NurbsPatch, size: float) -> bool:
    return (
        p.degree == q.degree
        and p.points.shape == q.points.shape
        and _close(p.points / size, q.points / size)
        and all(_close(ours, theirs) for ours, theirs in zip(p.knots, q.knots))
        and _close(p.weights / p.weights.max(), q.weights / q.weights.max())  # a common factor cancels
    )


def _close(ours: Array, theirs: Array) -> bool:
    return np.allclose(ours, theirs, rtol=_RELATIVE_TOLERANCE, atol=_ABSOLUTE_TOLERANCE)

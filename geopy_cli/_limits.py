"""The limits on the size of a case, checked by counting, before anything large is built."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from geopy import CartesianMesh, InputError
from geopy.extend import HIGHEST_DEGREE, MOST_ELEMENTS, MOST_ELEMENTS_PER_DIRECTION, Coefficient
from geopy.geo import Geometry
from geopy_cli._settings import Settings
from geopy_hierarchical import InterfaceTracking
from geopy_hierarchical._adapted_start import _SCANNED_ELEMENTS, _with_interface

MOST_LEVELS = MOST_ELEMENTS_PER_DIRECTION.bit_length()
MOST_STEPS = 10**8
MOST_SNAPSHOTS = 10**5
SMALLEST_TOLERANCE = 1e-9

_BYTES_PER_MATRIX_ENTRY = 80
_BYTES_PER_QUADRATURE_POINT = 135
_SAMPLED_ELEMENTS = 2048


def require_few_steps(settings: Settings) -> None:
    end, every, tolerance = settings["time.end"], settings["output.every"], settings["time.tolerance"]
    if tolerance is None and (steps := end / settings["time.dt"]) > MOST_STEPS:
        raise InputError(
            f"time.end / time.dt gives {steps:.3g} steps, past the limit of {MOST_STEPS:.0e}: "
            "use a larger dt, or a tolerance for adaptive steps"
        )
    if tolerance is not None and tolerance < SMALLEST_TOLERANCE:
        raise InputError(f"time.tolerance = {tolerance:g} is below the limit of {SMALLEST_TOLERANCE:g}")
    if (snapshots := (end / every if every else 0) + len(settings["output.times"])) > MOST_SNAPSHOTS:
        raise InputError(
            f"output.every and output.times give {snapshots:.3g} snapshots, "
            f"past the limit of {MOST_SNAPSHOTS}"
        )


def require_small_mesh(settings: Settings, geometry: Geometry) -> None:
    """The limits that hold whatever the initial field is."""
    for key, most in (("space.degree", HIGHEST_DEGREE), ("space.levels", MOST_LEVELS)):
        if settings[key] > most:
            raise InputError(f"{key} = {settings[key]} is past the limit of {most}")
    halvings = settings["space.levels"] - 1
    grids = [
        [(len(ends) - 1) * cuts for ends, cuts in zip(patch.breaks, settings["space.nsub"])]
        for patch in geometry.patches
    ]
    if (longest := max(map(max, grids)) << halvings) > MOST_ELEMENTS_PER_DIRECTION:
        raise InputError(
            f"space.nsub and space.levels give {longest} elements in one direction, "
            f"past the limit of {MOST_ELEMENTS_PER_DIRECTION}"
        )
    coarsest = sum(map(math.prod, grids))
    if (finest := coarsest << (halvings * geometry.ndim)) >= 2**60:  # their numbers must fit into 64 bits
        raise InputError(
            f"the finest level has {finest:.3g} elements, past the limit of 2^60: lower space.levels"
        )
    if settings["adaptivity.start"] == "adapted":
        _require_room("the coarsest mesh has", coarsest, settings, geometry.ndim, "lower space.nsub")
    else:
        cure = 'lower space.nsub or space.levels, or set adaptivity.start = "adapted"'
        _require_room("the finest mesh has", finest, settings, geometry.ndim, cure)


def require_small_adapted_start(
    settings: Settings,
    msh: CartesianMesh,
    adaptivity: InterfaceTracking,
    u: Coefficient,
    wells: tuple[float, float],
) -> None:
    """Estimate the elements at the interfaces of u, by following a sample of them from level to level."""
    finest = msh.nel << ((adaptivity.levels - 1) * msh.ndim)
    if _shortage(finest, settings, msh.ndim) is None:
        return
    threshold = adaptivity.threshold if adaptivity.indicator == "field" else 0.1
    left, rng = adaptivity.levels - 1, np.random.default_rng(0)
    while left and msh.finer.nel <= _SCANNED_ELEMENTS:
        msh, left = msh.finer, left - 1
    found = _with_interface(msh, msh.all_elements(), u, wells, threshold)
    count = float(len(found))
    while left and len(found):
        children = np.sort(msh.children(rng.permutation(found)[:_SAMPLED_ELEMENTS]), axis=None)
        msh, left = msh.finer, left - 1
        found = _with_interface(msh, children, u, wells, threshold)
        count *= 2**msh.ndim * len(found) / len(children)
    subject = "the interfaces of the initial field take about"
    _require_room(subject, round(count), settings, msh.ndim, "lower space.levels")


def estimated_memory(elements: int, degree: int, regularity: int, ndim: int) -> float:
    """The bytes that a run on so many elements needs at least."""
    local, shared = (degree + 1) ** 2, (regularity + 1) ** 2  # matrix entries of an element in one direction
    entries = (elements ** (1 / ndim) * (local - shared) + shared) ** ndim
    return _BYTES_PER_MATRIX_ENTRY * entries + _BYTES_PER_QUADRATURE_POINT * elements * (degree + 1) ** ndim


def machine_memory() -> float:
    """The bytes of the machine, or of its container. Infinite where the system does not say."""
    memory = math.inf
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(limit).read_text()))
    return memory


def _require_room(subject: str, elements: int, settings: Settings, ndim: int, cure: str) -> None:
    if shortage := _shortage(elements, settings, ndim):
        raise InputError(f"{subject} {elements:,} elements, {shortage}: {cure}")


def _shortage(elements: int, settings: Settings, ndim: int) -> str | None:
    if elements > MOST_ELEMENTS:
        return f"past the limit of {MOST_ELEMENTS:,}"
    degree, memory = settings["space.degree"], machine_memory()
    if (needed := estimated_memory(elements, degree, settings["space.regularity"], ndim)) > memory:
        return (
            f"which at degree {degree} need about {needed / 1e9:.3g} GB of memory, "
            f"past this machine's limit of {memory / 1e9:.3g} GB"
        )
    return None

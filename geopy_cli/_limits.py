"""The limits on the size of a case, checked by counting, before anything large is built."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from geopy import InputError, Space
from geopy.extend import (
    HIGHEST_DEGREE,
    MOST_ELEMENTS,
    MOST_ELEMENTS_PER_DIRECTION,
    Coefficient,
    current_ranks,
)
from geopy.geo import Geometry, Patch
from geopy_cli._recipe import MIXED, PRIMAL
from geopy_cli._settings import Settings, equations_of
from geopy_hierarchical import InterfaceTracking

MOST_LEVELS = MOST_ELEMENTS_PER_DIRECTION.bit_length()  # from a single element to that many
MOST_STEPS = 10**8
MOST_SNAPSHOTS = 10**5
SMALLEST_TOLERANCE = 1e-9

_BITS_OF_AN_ELEMENT = 60  # the numbers of the finest level's elements must fit into 64 bits

# The memory of a run is taken to grow with these two counts alone.
_BYTES_PER_MATRIX_ENTRY = 80
_BYTES_PER_QUADRATURE_POINT = 135
_BLOCKS_OF_THE_MIXED_MATRIX = 4  # u and μ, each with both

# Where Linux gives the limit of a container, with version 2 and with version 1 of its control groups.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_few_steps(settings: Settings) -> None:
    span = settings["time.end"] - settings["time.start"]
    tolerance = settings["time.tolerance"]
    if tolerance is None:
        steps = span / settings["time.dt"]
        if steps > MOST_STEPS:
            raise InputError(
                f"time.end / time.dt gives {steps:.3g} steps, past the limit of {MOST_STEPS:.0e}: "
                "use a larger dt, or a tolerance for adaptive steps"
            )
    elif tolerance < SMALLEST_TOLERANCE:
        raise InputError(f"time.tolerance = {tolerance:g} is below the limit of {SMALLEST_TOLERANCE:g}")

    snapshots = len(settings["output.times"])
    if settings["output.every"]:
        snapshots += span / settings["output.every"]
    if snapshots > MOST_SNAPSHOTS:
        raise InputError(
            f"output.every and output.times give {snapshots:.3g} snapshots, "
            f"past the limit of {MOST_SNAPSHOTS}"
        )


def require_small_mesh(settings: Settings, geometry: Geometry, formulation: str) -> None:
    """The limits that hold whatever the initial field is."""
    for key, most in (("space.degree", HIGHEST_DEGREE), ("space.levels", MOST_LEVELS)):
        if settings[key] > most:
            raise InputError(f"{key} = {settings[key]} is past the limit of {most}")

    shapes = [_coarsest_shape(patch, settings["space.nsub"]) for patch in geometry.patches]
    longest = max(max(shape) for shape in shapes) * _finest_per_direction(settings)
    if longest > MOST_ELEMENTS_PER_DIRECTION:
        raise InputError(
            f"space.nsub and space.levels give {longest} elements in one direction, "
            f"past the limit of {MOST_ELEMENTS_PER_DIRECTION}"
        )

    coarsest = sum(math.prod(shape) for shape in shapes)
    finest = coarsest * _finest_per_direction(settings) ** geometry.ndim
    if finest >= 2**_BITS_OF_AN_ELEMENT:
        raise InputError(
            f"the finest level has {finest:.3g} elements, past the limit of 2^{_BITS_OF_AN_ELEMENT}: "
            "lower space.levels"
        )

    if settings["adaptivity.start"] == "adapted":
        cure = "lower space.nsub"
        _require_room("the coarsest mesh has", coarsest, settings, geometry.ndim, formulation, cure)
    else:
        cure = 'lower space.nsub or space.levels, or set adaptivity.start = "adapted"'
        _require_room("the finest mesh has", finest, settings, geometry.ndim, formulation, cure)


def require_small_adapted_start(
    settings: Settings,
    formulation: str,
    coarsest: Space,
    adaptivity: InterfaceTracking,
    u: Coefficient,
    wells: tuple[float, float],
) -> None:
    """The limit on the elements at the interfaces of the initial field u."""
    ndim = coarsest.msh.ndim
    finest = coarsest.msh.nel * _finest_per_direction(settings) ** ndim
    if _shortage(finest, settings, ndim, formulation) is None:
        return  # the whole finest level would fit, so u need not be scanned
    elements = adaptivity.estimate_initial_elements(coarsest, u, wells)
    subject = "the interfaces of the initial field take about"
    _require_room(subject, elements, settings, ndim, formulation, "lower space.levels")


def estimated_memory(
    elements: int,
    degree: int,
    regularity: int,
    ndim: int,
    formulation: str = PRIMAL,
    equations: Sequence[str] = ("cahn-hilliard",),
) -> float:
    """The bytes that a run on so many elements needs at least. Couplings of several fields need more."""
    # In one direction, each element has a square block of the matrix, which overlaps that of the next.
    block = (degree + 1) ** 2
    overlap = (regularity + 1) ** 2
    elements_per_direction = elements ** (1 / ndim)
    entries = (elements_per_direction * (block - overlap) + overlap) ** ndim
    mixed_fields = equations.count("cahn-hilliard") if formulation == MIXED else 0
    entries *= len(equations) + (_BLOCKS_OF_THE_MIXED_MATRIX - 1) * mixed_fields

    points = elements * (degree + 1) ** ndim
    return _BYTES_PER_MATRIX_ENTRY * entries + _BYTES_PER_QUADRATURE_POINT * points


def machine_memory() -> float:
    """The bytes of the machine, or of its container. Infinite where the system does not say."""
    memory = math.inf
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(limit).read_text()))
    return memory


def _coarsest_shape(patch: Patch, nsub: list[int]) -> list[int]:
    """The number of elements in each direction."""
    return [(len(ends) - 1) * cuts for ends, cuts in zip(patch.breaks, nsub)]


def _finest_per_direction(settings: Settings) -> int:
    """How many elements of the finest level lie along one of the coarsest."""
    return 2 ** (settings["space.levels"] - 1)


def _require_room(
    subject: str, elements: int, settings: Settings, ndim: int, formulation: str, cure: str
) -> None:
    if shortage := _shortage(elements, settings, ndim, formulation):
        raise InputError(f"{subject} {elements:,} elements, {shortage}: {cure}")


def _shortage(elements: int, settings: Settings, ndim: int, formulation: str) -> str | None:
    """In words, why there is no room for so many elements, or None if there is."""
    if elements > MOST_ELEMENTS:
        return f"past the limit of {MOST_ELEMENTS:,}"

    degree = settings["space.degree"]
    needed = estimated_memory(
        elements, degree, settings["space.regularity"], ndim, formulation, equations_of(settings)
    )
    ranks = current_ranks()
    memory = ranks.machines * min(ranks.gathered(machine_memory))
    owner = "this machine's" if ranks.machines == 1 else f"these {ranks.machines} machines'"
    if needed > memory:
        return (
            f"which at degree {degree} need about {needed / 1e9:.3g} GB of memory in the {formulation} form, "
            f"past {owner} limit of {memory / 1e9:.3g} GB"
        )
    return None

"""The file of one saved state. All later releases must read it: see docs/reference/results.md."""

import hashlib
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.npyio import NpzFile

from geopy import Field, InputError, Space, __version__
from geopy.extend import Indices, UniformSpace, read_bytes
from geopy.geo import Geometry
from geopy.problems import State
from geopy_cli._keys import KEYS
from geopy_cli._recipe import PRIMAL, SpaceRecipe
from geopy_cli._settings import Settings, about
from geopy_cli._stored_geometry import Json, described_geometry, rebuilt_geometry, warn_if_inexact
from geopy_cli._stored_space import OF_HIERARCHY, coarsest_of, described_space, rebuilt_space
from geopy_hierarchical import HierarchicalSpace

FORMAT = 3

# What the header holds of a State: names of its attributes, and of the arguments that build it again.
_OF_STATE = (
    "step",
    "time",
    "dt",
    "next_dt",
    "newton_iterations",
    "mesh_iterations",
    "snapshot",
    "resumable",
    "error_estimate",
    "rejected_steps",
    "name",
    "formulation",
)

# The byte order is fixed, so that a file means the same on every machine.
_INTEGER = "<i8"
_REAL = "<f8"


class DamagedError(InputError):
    """A file that is not as it was written."""


class Encoder:
    """Makes the files of one run. Its ``origin`` is the entry ``case`` or ``script`` of their headers."""

    def __init__(self, geometry: Geometry, origin: Json) -> None:
        self._of_run = {"geometry": described_geometry(geometry), "case": None, "script": None, **origin}

    def encode(self, state: State) -> bytes:
        space = state.u.space
        hierarchy = None
        refined: tuple[Indices, ...] = ()
        if isinstance(space, HierarchicalSpace):
            hierarchy = _attributes(space, OF_HIERARCHY)
            refined = space.msh.refined[:-1]  # nothing of the last level is refined

        header = {
            "written_by": f"geopy {__version__}",
            "state": _attributes(state, _OF_STATE),
            "others": list(state.others),
            "other_rates": list(state.other_rates),
            "space": described_space(coarsest_of(space)),
            "hierarchy": hierarchy,
            **self._of_run,
        }
        return _archive(header, state, refined)


def _archive(header: Json, state: State, refined: tuple[Indices, ...]) -> bytes:
    text = json.dumps(header, default=lambda array: array.tolist())
    arrays: dict[str, Any] = {  # keywords of savez, whose own are not arrays
        "format": np.array(FORMAT, _INTEGER),
        "header": np.frombuffer(text.encode(), np.uint8),
        "u": state.u.coefficients.astype(_REAL),
        "udot": state.udot.coefficients.astype(_REAL),
        "refined": np.concatenate([np.zeros(0, int), *refined]).astype(_INTEGER),
        "refined_counts": np.array([len(elements) for elements in refined], _INTEGER),
    }
    for group, fields in (("others", state.others), ("other_rates", state.other_rates)):
        for name, field in fields.items():
            arrays[f"{group}.{name}"] = field.coefficients.astype(_REAL)

    file = io.BytesIO()
    np.savez(file, checksum=_checksum(arrays), **arrays)
    return file.getvalue()


@dataclass(frozen=True)
class Checkpoint:
    """A file that was read and found whole. Its space is built only when the state is asked for."""

    path: Path
    header: Json
    arrays: Mapping[str, np.ndarray]

    @classmethod
    def read(cls, path: Path) -> "Checkpoint":
        data = read_bytes(path)
        with _reading(path):
            version = _format_of(data)
        if version > FORMAT:
            raise InputError(
                f"{path} has the checkpoint format {version}, newer than this geopy's {FORMAT}: upgrade geopy"
            )

        with _reading(path):
            arrays = _arrays_of(data)
            checksum = arrays.pop("checksum")
            is_whole = np.array_equal(checksum, _checksum(arrays)) and _has_our_types(arrays)
        if not is_whole:
            raise DamagedError(f"{path} is a damaged checkpoint: its checksum does not match")

        with _reading(path):
            header = json.loads(arrays["header"].tobytes())
        if version == 1:
            header = _from_format_1(header)
        return cls(path, header, arrays)

    @property
    def step(self) -> int:
        return self.header["state"]["step"]

    @property
    def time(self) -> float:
        return self.header["state"]["time"]

    @property
    def formulation(self) -> str:
        return self.header["state"]["formulation"]

    @property
    def field_names(self) -> list[str]:
        return [self.header["state"]["name"], *self.header["others"]]

    @property
    def script(self) -> Json | None:
        """What is known of the script that wrote the file, unless a case did."""
        return self.header.get("script")

    @property
    def settings(self) -> Settings:
        """Those of the case that wrote the file. A key that came after its release had its default then."""
        defaults = {name: key.default for name, key in KEYS.items()}
        return {**defaults, **self.header["case"]}

    def geometry(self) -> Geometry:
        return rebuilt_geometry(self.header["geometry"])

    def state(self, at_hand: Space | None = None) -> State:
        """The state. It takes the geometry of the space from which its run started, if that is at hand."""
        space = self._space(self._coarsest(at_hand), at_hand)
        return State(
            u=Field(space, self.arrays["u"]).named(self.field_names[0]),
            udot=Field(space, self.arrays["udot"]),
            others=self._fields("others", space),
            other_rates=self._fields("other_rates", space),
            **self.header["state"],
        )

    def _fields(self, group: str, space: Space) -> dict[str, Field]:
        return {name: Field(space, self.arrays[f"{group}.{name}"]).named(name) for name in self.header[group]}

    def _coarsest(self, at_hand: Space | None) -> Space:
        stored = self.header["space"]
        if at_hand is None:
            warn_if_inexact(self.header["geometry"])
        elif described_space(coarsest_of(at_hand)) == stored:
            return coarsest_of(at_hand)

        geometry = self.geometry() if at_hand is None else at_hand.msh.geometry
        if "nsub" in stored:  # the formats 1 and 2
            return SpaceRecipe(**stored).build(geometry)
        with about(str(self.path)):
            return rebuilt_space(stored, geometry)

    def _space(self, coarsest: Space, at_hand: Space | None) -> Space:
        rules = self.header["hierarchy"]
        if rules is None:
            return coarsest
        assert isinstance(coarsest, UniformSpace)
        refined = np.split(self.arrays["refined"], np.cumsum(self.arrays["refined_counts"]))
        space = HierarchicalSpace(coarsest, refined, **rules)
        return at_hand if at_hand is not None and _is_same_hierarchy(at_hand, space) else space


def _is_same_hierarchy(given: Space, space: HierarchicalSpace) -> bool:
    return (
        isinstance(given, HierarchicalSpace)
        and given.coarsest is space.coarsest
        and _attributes(given, OF_HIERARCHY) == _attributes(space, OF_HIERARCHY)
        and len(given.msh.refined) == len(space.msh.refined)
        and all(map(np.array_equal, given.msh.refined, space.msh.refined))
    )


def _from_format_1(header: Json) -> dict[str, Any]:
    """That format knew only the primal form, with its one field. Its seams were as smooth as its knots."""
    geometry = header["geometry"]
    is_glued = len(geometry["patches"]) > 1 or bool(geometry["interfaces"])

    space = {**header["space"], "kind": "C1Space" if is_glued else "BSplineSpace"}
    if periodic := space["periodic"]:
        directions = range(len(space["nsub"]))
        space["seam_regularity"] = [space["regularity"] if k in periodic else -1 for k in directions]
    return {
        **header,
        "state": {**header["state"], "name": "u", "formulation": PRIMAL},
        "others": [],
        "other_rates": [],
        "space": space,
    }


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception:  # zipfile, zlib and NumPy answer damage with errors of a dozen kinds
        raise DamagedError(f"{path} is damaged, or not a checkpoint of geopy: it cannot be read") from None


def _format_of(data: bytes) -> int:
    """It is read alone, because a newer format may have changed all else."""
    with NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
        return int(archive["format"])


def _arrays_of(data: bytes) -> dict[str, np.ndarray]:
    with NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
        return {name: archive[name] for name in archive.files}


def _attributes(owner: object, names: Iterable[str]) -> dict[str, object]:
    return {name: getattr(owner, name) for name in names}


def _has_our_types(arrays: Mapping[str, np.ndarray]) -> bool:
    """The checksum covers the bytes of each array, but not how they are to be read."""
    types = {"format": _INTEGER, "header": "u1", "refined": _INTEGER, "refined_counts": _INTEGER}
    return all(
        array.dtype == types.get(name, _REAL) and array.ndim == (0 if name == "format" else 1)
        for name, array in arrays.items()
    )


def _checksum(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(f"{name} {arrays[name].nbytes}\n".encode())
        digest.update(arrays[name].tobytes())
    return np.frombuffer(digest.digest(), np.uint8)

"""The file of one saved state. All later releases must read it: see docs/reference/results.md."""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geopy import Field, InputError, Space, __version__
from geopy.extend import UniformSpace, read_bytes
from geopy.geo import Geometry, Interface, NurbsPatch, Side
from geopy.problems import State
from geopy_cli._domain import SpaceRecipe, plain
from geopy_cli._settings import Settings
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch.geometry import MultipatchGeometry

FORMAT = 1

_SCALARS = ("step", "time", "dt", "next_dt", "newton_iterations", "mesh_iterations", "snapshot", "resumable")
_RULES = ("truncated", "admissibility", "grading", "simplified")


def encode(state: State, recipe: SpaceRecipe, settings: Settings) -> bytes:
    """The bytes of the file, for a state on the space of the recipe or on a hierarchy over it."""
    space = state.u.space
    hierarchy = None
    refined: tuple[np.ndarray, ...] = ()
    if isinstance(space, HierarchicalSpace):
        hierarchy, refined = {rule: getattr(space, rule) for rule in _RULES}, space.msh.refined[:-1]
    header = {
        "written_by": f"geopy {__version__}",
        "state": {name: getattr(state, name) for name in _SCALARS},
        "geometry": _described(space.msh.geometry),
        "space": asdict(recipe),
        "hierarchy": hierarchy,
        "case": dict(settings),
    }
    arrays: dict[str, Any] = {
        "format": np.array(FORMAT, "<i8"),
        "header": np.frombuffer(json.dumps(header, default=lambda value: value.tolist()).encode(), np.uint8),
        "u": state.u.coefficients.astype("<f8"),
        "udot": state.udot.coefficients.astype("<f8"),
        "refined": np.concatenate([np.zeros(0, int), *refined]).astype("<i8"),
        "refined_counts": np.array([len(elements) for elements in refined], "<i8"),
    }
    file = io.BytesIO()
    np.savez(file, checksum=_checksum(arrays), **arrays)
    return file.getvalue()


@dataclass(frozen=True)
class Checkpoint:
    """A file that was read and found whole. Its space is built only when the state is asked for."""

    path: Path
    header: Mapping[str, Any]
    arrays: Mapping[str, np.ndarray]

    @classmethod
    def read(cls, path: Path) -> "Checkpoint":
        data = read_bytes(path)
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
                version = int(archive["format"])
                arrays = {name: archive[name] for name in archive.files} if version <= FORMAT else {}
            whole = not arrays or np.array_equal(arrays.pop("checksum"), _checksum(arrays))
            header = json.loads(arrays["header"].tobytes()) if arrays and whole else {}
        except Exception:  # zipfile, zlib and NumPy answer damage with errors of a dozen kinds
            raise DamagedError(
                f"{path} is damaged, or not a checkpoint of geopy: it cannot be read"
            ) from None
        if version > FORMAT:
            raise InputError(
                f"{path} has the checkpoint format {version}, newer than this geopy's {FORMAT}: upgrade geopy"
            )
        if not whole:
            raise DamagedError(f"{path} is a damaged checkpoint: its checksum does not match")
        return cls(path, header, arrays)

    @property
    def step(self) -> int:
        return self.header["state"]["step"]

    @property
    def time(self) -> float:
        return self.header["state"]["time"]

    def geometry(self) -> Geometry:
        stored = self.header["geometry"]
        patches = [NurbsPatch(**patch) for patch in stored["patches"]]
        interfaces = [
            Interface(Side(*each["first"]), Side(*each["second"]), tuple(each["flipped"]), each["swapped"])
            for each in stored["interfaces"]
        ]
        boundaries = {int(label): sides for label, sides in stored["boundaries"].items()}
        return plain(
            MultipatchGeometry(patches, interfaces, boundaries, tolerance=1.0)
        )  # checked when it was new

    def state(self, uniform: UniformSpace | None = None) -> State:
        """The state, on the ``uniform`` space of its recipe if that is at hand."""
        uniform = uniform or SpaceRecipe(**self.header["space"]).build(self.geometry())
        space: Space = uniform
        if (rules := self.header["hierarchy"]) is not None:
            refined = np.split(self.arrays["refined"], np.cumsum(self.arrays["refined_counts"]))
            space = HierarchicalSpace(uniform, refined, **rules)
        return State(
            u=Field(space, self.arrays["u"]), udot=Field(space, self.arrays["udot"]), **self.header["state"]
        )


class DamagedError(InputError):
    """A file that is not as it was written."""


def _described(geometry: Geometry) -> dict[str, Any]:
    names = ("degree", "knots", "points", "weights")
    return {
        "patches": [{name: getattr(patch, name) for name in names} for patch in geometry.patches],
        "interfaces": [asdict(interface) for interface in geometry.interfaces],
        "boundaries": dict(geometry.boundaries),
    }


def _checksum(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(f"{name} {arrays[name].nbytes}\n".encode() + arrays[name].tobytes())
    return np.frombuffer(digest.digest(), np.uint8)

"""The file of one saved state. All later releases must read it: see docs/reference/results.md."""

import hashlib
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.npyio import NpzFile

from geopy import Field, InputError, Space, __version__
from geopy.extend import Indices, UniformSpace, read_bytes
from geopy.geo import Geometry, Interface, NurbsPatch, Side
from geopy.problems import State
from geopy_cli._domain import nurbs_patches, plain
from geopy_cli._keys import KEYS
from geopy_cli._recipe import PRIMAL, SpaceRecipe
from geopy_cli._seams import seam_regularity
from geopy_cli._settings import Settings
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import MultipatchGeometry

FORMAT = 2

# What the header holds of a State, of a HierarchicalSpace and of a NurbsPatch: names of their attributes,
# and of the arguments that build them again.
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
_OF_HIERARCHY = ("truncated", "admissibility", "grading", "simplified")
_OF_PATCH = ("degree", "knots", "points", "weights")

# The byte order is fixed, so that a file means the same on every machine.
_INTEGER = "<i8"
_REAL = "<f8"

_ANY_GAP = 1.0  # of the size: the interfaces of a saved geometry were checked when it was new


class DamagedError(InputError):
    """A file that is not as it was written."""


def encode(state: State, settings: Settings) -> bytes:
    """The bytes of the file, for a state of the case with these settings."""
    space = state.u.space
    hierarchy = None
    refined: tuple[Indices, ...] = ()
    if isinstance(space, HierarchicalSpace):
        hierarchy = _attributes(space, _OF_HIERARCHY)
        refined = space.msh.refined[:-1]  # nothing of the last level is refined

    geometry = space.msh.geometry
    recipe = SpaceRecipe.of(settings, geometry, state.formulation or PRIMAL)
    uniform = space.coarsest if isinstance(space, HierarchicalSpace) else space
    if isinstance(uniform, UniformSpace):  # a resumed run may have other seams than its case gives
        recipe = replace(recipe, seam_regularity=seam_regularity(uniform))

    header = {
        "written_by": f"geopy {__version__}",
        "state": _attributes(state, _OF_STATE),
        "others": list(state.others),
        "other_rates": list(state.other_rates),
        "geometry": _described(geometry),
        "space": asdict(recipe),
        "hierarchy": hierarchy,
        "case": dict(settings),
    }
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
    header: Mapping[str, Any]  # JSON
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
    def settings(self) -> Settings:
        """Those of the case that wrote the file. A key that came after its release had its default then."""
        defaults = {name: key.default for name, key in KEYS.items()}
        return {**defaults, **self.header["case"]}

    def geometry(self) -> Geometry:
        stored = self.header["geometry"]
        patches = [NurbsPatch(**patch) for patch in stored["patches"]]
        interfaces = [
            Interface(Side(*each["first"]), Side(*each["second"]), tuple(each["flipped"]), each["swapped"])
            for each in stored["interfaces"]
        ]
        boundaries = {int(label): sides for label, sides in stored["boundaries"].items()}
        return plain(MultipatchGeometry(patches, interfaces, boundaries, tolerance=_ANY_GAP))

    def state(self, uniform: UniformSpace | None = None) -> State:
        """The state, on the ``uniform`` space of its recipe if that is at hand and has the same seams."""
        recipe = SpaceRecipe(**self.header["space"])
        if uniform is None:
            uniform = recipe.build(self.geometry())
        elif seam_regularity(uniform) != recipe.seam_regularity:
            uniform = recipe.build(uniform.msh.geometry)
        space = self._space(uniform)
        return State(
            u=Field(space, self.arrays["u"]),
            udot=Field(space, self.arrays["udot"]),
            others=self._fields("others", space),
            other_rates=self._fields("other_rates", space),
            **self.header["state"],
        )

    def _fields(self, group: str, space: Space) -> dict[str, Field]:
        return {name: Field(space, self.arrays[f"{group}.{name}"]) for name in self.header[group]}

    def _space(self, uniform: UniformSpace) -> Space:
        rules = self.header["hierarchy"]
        if rules is None:
            return uniform
        refined = np.split(self.arrays["refined"], np.cumsum(self.arrays["refined_counts"]))
        return HierarchicalSpace(uniform, refined, **rules)


def _from_format_1(header: Mapping[str, Any]) -> dict[str, Any]:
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


def _described(geometry: Geometry) -> dict[str, object]:
    return {
        "patches": [_attributes(patch, _OF_PATCH) for patch in nurbs_patches(geometry)],
        "interfaces": [asdict(interface) for interface in geometry.interfaces],
        "boundaries": dict(geometry.boundaries),
    }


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

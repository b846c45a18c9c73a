"""A field through time, as a series for ParaView."""

import itertools
import math
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from geopy._base.files import PathLike, saving, with_suffix
from geopy._base.ranks import current_ranks
from geopy._base.text import read_text
from geopy.errors import InputError
from geopy.geo.affine import number
from geopy.io.grids import SampledGrid
from geopy.io.pieces import pieces_of, write_in_pieces
from geopy.io.quantities import mesh_of
from geopy.io.vtk import write_grid
from geopy.msh.mesh import Mesh
from geopy.msh.partition import elements_of_rank
from geopy.sp.field import Field

_PARTS = ("field", "edges")  # each snapshot has a file of each
_WHOLE = ".vtu"
_IN_PIECES = ".pvtu"
_SAME_TIME = 1e-13  # relative; times that are sums of steps differ by round-off


class VtkSeries:
    """An index ``NAME.pvd`` and snapshots in the folder ``NAME``, for ParaView and ``pyvista.get_reader``.

    Each time has two parts: the grid of :func:`to_pyvista`, then the true edges of the elements. The index is
    replaced in one step after the data are written, so it is whole even if the run is killed.

    Within :func:`geopy.distributed`, each rank writes a piece with its own elements, and a .pvtu file joins
    them. A series may go on with another number of ranks.

    Parameters
    ----------
    path
        The index. The first ``write`` replaces a series that is already there.
    resume_at
        Go on with the existing series: keep the snapshots up to this time and drop the later ones.

    >>> import tempfile
    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     series = VtkSeries(f"{folder}/solution.pvd")
    ...     for time in (0.0, 0.5, 1.0):
    ...         series.write(time, msh, samples=2)
    ...     VtkSeries(series.path, resume_at=0.5).times
    (0.0, 0.5)
    """

    def __init__(self, path: PathLike, *, resume_at: float | None = None) -> None:
        self.path = with_suffix(path, ".pvd")
        self._times: list[float] = []
        self._suffixes: list[str] = []  # of each snapshot's files
        if resume_at is not None:
            self._resume(number("resume_at", resume_at))

    def __repr__(self) -> str:
        return f"<VtkSeries {self.path} with {len(self._times)} snapshots>"

    @property
    def times(self) -> tuple[float, ...]:
        """The times of the snapshots, ascending."""
        return tuple(self._times)

    def write(self, time: float, u: Field | Mesh, **options: Any) -> None:
        """Add a snapshot, or replace the last if it has this time. Options are :func:`to_pyvista`'s."""
        time = number("time", time)
        earlier = list(self._times)
        if earlier and _same_time(time, earlier[-1]):
            earlier.pop()
        if earlier and time <= earlier[-1]:
            raise InputError(f"the times of a series must increase, but {time} follows {self._times[-1]}")

        ranks = current_ranks()
        own = elements_of_rank(mesh_of(u), ranks) if ranks.size > 1 else None
        is_idle = own is not None and not len(own)
        sampled = ranks.each(lambda: None if is_idle else SampledGrid.of(u, own, **options))
        if not self._times and ranks.on_first(self.path.exists):
            self._publish([], [])  # the old index must not point to new data

        suffix = _WHOLE if own is None else _IN_PIECES
        for file, grid_of in zip(self._files(len(earlier), suffix), (SampledGrid.cells, SampledGrid.edges)):
            if own is None and sampled:
                write_grid(grid_of(sampled), file)
            else:
                write_in_pieces(grid_of(sampled) if sampled else None, file, ranks)
        self._publish([*earlier, time], [*self._suffixes[: len(earlier)], suffix])

    def _names(self, snapshot: int, suffix: str) -> list[str]:
        """The files of a snapshot as the index names them, relative to its own folder."""
        return [f"{self.path.stem}/{part}_{snapshot:05d}{suffix}" for part in _PARTS]

    def _files(self, snapshot: int, suffix: str) -> list[Path]:
        return [self.path.parent / name for name in self._names(snapshot, suffix)]

    def _resume(self, last: float) -> None:
        ranks = current_ranks()
        if ranks.on_first(self.path.exists):
            times, suffixes = ranks.on_first(self._read_index)
            kept = [time for time in times if time <= last or _same_time(time, last)]
            self._publish(kept, suffixes[: len(kept)])

    def _read_index(self) -> tuple[list[float], list[str]]:
        """The times and the suffixes. The index must list just the files that we would have written."""
        try:
            entries = list(ElementTree.fromstring(read_text(self.path)).iter("DataSet"))
            times = [float(entry.attrib["timestep"]) for entry in entries[:: len(_PARTS)]]
        except (ElementTree.ParseError, KeyError, ValueError) as error:
            raise InputError(f"cannot resume the series {self.path}, which is damaged: {error}") from None

        names = [entry.get("file", "") for entry in entries]
        suffixes = [_IN_PIECES if name.endswith(_IN_PIECES) else _WHOLE for name in names[:: len(_PARTS)]]
        expected = []
        for snapshot, suffix in enumerate(suffixes):
            expected += self._names(snapshot, suffix)
        if names != expected:
            raise InputError(
                f"cannot resume the series {self.path}: it was renamed, or written by something else"
            )
        return times, suffixes

    def _publish(self, times: list[float], suffixes: list[str]) -> None:
        """Replace the index, then remove the snapshots that it no longer lists."""
        ranks = current_ranks()
        ranks.on_first(lambda: self._write_index(times, suffixes))
        self._times = times
        self._suffixes = suffixes
        ranks.on_first(lambda: self._remove_snapshots(first=len(times)))

    def _write_index(self, times: list[float], suffixes: list[str]) -> None:
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        for snapshot, (time, suffix) in enumerate(zip(times, suffixes)):
            for part, file in enumerate(self._names(snapshot, suffix)):
                tags = {"timestep": repr(time), "part": str(part), "name": _PARTS[part], "file": file}
                ElementTree.SubElement(collection, "DataSet", tags)
        ElementTree.indent(root)
        with saving(self.path) as draft:
            ElementTree.ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)

    def _remove_snapshots(self, first: int) -> None:
        """Remove the files of the snapshots from this one on, up to the first that has none."""
        for snapshot in itertools.count(first):
            files = self._files(snapshot, _WHOLE)
            for joining in self._files(snapshot, _IN_PIECES):
                files += [*pieces_of(joining), joining]
            files = [file for file in files if file.is_file()]
            if not files:
                return
            with suppress(OSError):  # a file that stays does no harm, as the index does not list it
                for file in files:
                    file.unlink()


def _same_time(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME_TIME)

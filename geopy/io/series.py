"""A field through time, as a series for ParaView."""

import itertools
import math
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from geopy._base.files import PathLike, saving, with_suffix
from geopy._base.text import read_text
from geopy.errors import InputError
from geopy.geo.affine import number
from geopy.io.grids import SampledGrid
from geopy.io.vtk import write_grid
from geopy.msh.mesh import Mesh
from geopy.sp.field import Field

_PARTS = ("field", "edges")  # each snapshot has a file of each
_SAME_TIME = 1e-13  # relative; times that are sums of steps differ by round-off


class VtkSeries:
    """An index ``NAME.pvd`` and snapshots in the folder ``NAME``, for ParaView and ``pyvista.get_reader``.

    Each time has two parts: the grid of :func:`to_pyvista`, then the true edges of the elements. The index is
    replaced in one step after the data are written, so it is whole even if the run is killed.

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

        sampled = SampledGrid.of(u, **options)
        if not self._times and self.path.exists():
            self._publish([])  # the old index must not point to new data

        field_file, edges_file = self._files(snapshot=len(earlier))
        write_grid(sampled.cells(), field_file)
        write_grid(sampled.edges(), edges_file)
        self._publish([*earlier, time])

    def _names(self, snapshot: int) -> list[str]:
        """The files of a snapshot as the index names them, relative to its own folder."""
        return [f"{self.path.stem}/{part}_{snapshot:05d}.vtu" for part in _PARTS]

    def _files(self, snapshot: int) -> list[Path]:
        return [self.path.parent / name for name in self._names(snapshot)]

    def _resume(self, last: float) -> None:
        if self.path.exists():
            kept = [time for time in self._read_times() if time <= last or _same_time(time, last)]
            self._publish(kept)

    def _read_times(self) -> list[float]:
        """The times in the index, which must list just the files that we would have written."""
        try:
            entries = list(ElementTree.fromstring(read_text(self.path)).iter("DataSet"))
            times = [float(entry.attrib["timestep"]) for entry in entries[:: len(_PARTS)]]
        except (ElementTree.ParseError, KeyError, ValueError) as error:
            raise InputError(f"cannot resume the series {self.path}, which is damaged: {error}") from None

        expected = []
        for snapshot in range(len(times)):
            expected += self._names(snapshot)
        if [entry.get("file") for entry in entries] != expected:
            raise InputError(
                f"cannot resume the series {self.path}: it was renamed, or written by something else"
            )
        return times

    def _publish(self, times: list[float]) -> None:
        """Replace the index, then remove the snapshots that it no longer lists."""
        self._write_index(times)
        self._times = times
        self._remove_snapshots(first=len(times))

    def _write_index(self, times: list[float]) -> None:
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        for snapshot, time in enumerate(times):
            for part, file in enumerate(self._names(snapshot)):
                tags = {"timestep": repr(time), "part": str(part), "name": _PARTS[part], "file": file}
                ElementTree.SubElement(collection, "DataSet", tags)
        ElementTree.indent(root)

        with saving(self.path) as draft:
            ElementTree.ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)

    def _remove_snapshots(self, first: int) -> None:
        """Remove the files of the snapshots from this one on, up to the first that has none."""
        for snapshot in itertools.count(first):
            files = [file for file in self._files(snapshot) if file.is_file()]
            if not files:
                return
            with suppress(OSError):  # a file that stays does no harm, as the index does not list it
                for file in files:
                    file.unlink()


def _same_time(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME_TIME)

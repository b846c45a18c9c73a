"""A field through time, as a series for ParaView."""

import math
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from geopy._base.files import PathLike, saving, with_suffix
from geopy._base.text import read_bytes
from geopy.errors import InputError
from geopy.geo.affine import number
from geopy.io.vtk import SampledGrid, write_grid
from geopy.msh.mesh import Mesh
from geopy.sp.field import Field

_PARTS = ("field", "edges")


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
            last = number("resume_at", resume_at)
            if self.path.exists():
                self._publish([time for time in self._read() if time <= last or _same(time, last)])

    def __repr__(self) -> str:
        return f"<VtkSeries {self.path} with {len(self._times)} snapshots>"

    @property
    def times(self) -> tuple[float, ...]:
        """The times of the snapshots, ascending."""
        return tuple(self._times)

    def write(self, time: float, u: Field | Mesh, **options: Any) -> None:
        """Add a snapshot, or replace the last if it has this time. Options are :func:`to_pyvista`'s."""
        time = float(number("time", time))
        earlier = self._times[:-1] if self._times and _same(time, self._times[-1]) else self._times
        if earlier and time <= earlier[-1]:
            raise InputError(f"the times of a series must increase, but {time} follows {self._times[-1]}")
        sampled = SampledGrid.of(u, **options)
        if not self._times and self.path.exists():
            self._publish([])  # the old index must not point to new data
        for part, grid in zip(_PARTS, (sampled.cells, sampled.edges)):
            write_grid(grid(), self.path.parent / self._file(part, len(earlier)))
        self._publish([*earlier, time])

    def _file(self, part: str, index: int) -> str:
        return f"{self.path.stem}/{part}_{index:05d}.vtu"

    def _read(self) -> list[float]:
        try:
            entries = list(ElementTree.fromstring(read_bytes(self.path)).iter("DataSet"))
            times = [float(entry.attrib["timestep"]) for entry in entries[:: len(_PARTS)]]
            expected = [self._file(part, index) for index in range(len(times)) for part in _PARTS]
            if [entry.get("file") for entry in entries] == expected:
                return times
        except (ElementTree.ParseError, KeyError, ValueError) as error:
            raise InputError(f"cannot resume the series {self.path}, which is damaged: {error}") from None
        raise InputError(
            f"cannot resume the series {self.path}: it was renamed, or written by something else"
        )

    def _publish(self, times: list[float]) -> None:
        """Replace the index, then remove the snapshots that it no longer lists."""
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        for index, time in enumerate(times):
            for k, part in enumerate(_PARTS):
                tags = {"timestep": repr(time), "part": str(k), "name": part, "file": self._file(part, index)}
                ElementTree.SubElement(collection, "DataSet", tags)
        ElementTree.indent(root)
        with saving(self.path) as draft:
            ElementTree.ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)
        self._times, stale = times, len(times)
        while files := [f for part in _PARTS if (f := self.path.parent / self._file(part, stale)).is_file()]:
            with suppress(OSError):
                for file in files:
                    file.unlink()
            stale += 1


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-13)
